"""Lets a policy play by the very rule that an environment's rivals follow."""

from pricing_baselines.policy import Policy
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Problem
from pricing_gym.multi_agent.game import Rule


class RulePolicy(Policy[Problem]):
    rule: Rule

    def act(self, observations: Observation) -> Array:
        return self.rule(self.problem, observations)
