"""Policies and bounds for price competition and for the store chain."""

from pricing_baselines.assortment import formulas, programs, yardsticks
from pricing_baselines.multi_agent import chain, competition, q_learning
from pricing_baselines.registry import Baselines
from pricing_baselines.uniform import Uniform
from pricing_gym.multi_agent.chain import ChainProblem
from pricing_gym.multi_agent.competition import CompetitionProblem

BASELINES = {
    CompetitionProblem: Baselines(
        policies={
            "random": Uniform,
            "nash": competition.Nash,
            "monopoly": competition.Monopoly,
            "best-response": competition.BestResponse,
            "tit-for-tat": competition.TitForTat,
            "undercutter": competition.Undercutter,
            "q-learning": q_learning.QLearning,
            "oracle": competition.KnownRivals,
        },
        bound=competition.tightest_bound,
        default_episodes=1000,
    ),
    ChainProblem: Baselines(
        policies={
            "random": yardsticks.Random,
            "greedy": formulas.Greedy,
            "lagrangian": programs.Lagrangian,
            "independent": chain.Independent,
            "pooled": chain.Pooled,
            "coordinated": chain.Coordinated,
            "oracle": yardsticks.FullInformation,
        },
        bound=chain.tightest_bound,
        default_episodes=200,
    ),
}
