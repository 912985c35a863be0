"""Policies and bounds for dynamic assortment. Equation numbers are Caro and Gallien's (2007)."""

from pricing_baselines.assortment import bounds, formulas, ginebra_clayton, programs, yardsticks
from pricing_baselines.registry import Baselines
from pricing_gym.assortment import AssortmentProblem

BASELINES = {
    AssortmentProblem: Baselines(
        policies={
            "random": yardsticks.Random,
            "greedy": formulas.Greedy,
            "caro-gallien": formulas.CaroGallien,
            "caro-gallien-regression": formulas.CaroGallienRegression,
            "caro-gallien-negbin": formulas.CaroGallienNegativeBinomial,
            "ginebra-clayton": ginebra_clayton.GinebraClayton,
            "brezzi-lai": formulas.BrezziLai,
            "thompson": formulas.Thompson,
            "whittle": programs.Whittle,
            "lagrangian": programs.Lagrangian,
            "oracle": yardsticks.FullInformation,
        },
        bound=bounds.tightest_bound,
        default_episodes=200,
    )
}
