"""Policies and bounds for the store chain. A store's oracle is the assortment's."""

from pricing_baselines.assortment import oracle
from pricing_baselines.assortment.policies import dynamic_programming, index_policies
from pricing_baselines.chain import bounds
from pricing_baselines.chain.policies import explorer, rules
from pricing_baselines.registry import register_baselines
from pricing_gym.multi_agent.chain.problem import ChainProblem

register_baselines(
    ChainProblem,
    {
        "random": index_policies.Random,
        "greedy": index_policies.Greedy,
        "lagrangian": dynamic_programming.Lagrangian,
        "independent": rules.Independent,
        "pooled": rules.Pooled,
        "coordinated": rules.Coordinated,
        "explorer": explorer.Explorer,
        "oracle": oracle.FullInformation,
    },
    bound=bounds.tightest_bound,
    default_episodes=200,
    inherit=False,
)
