"""The papers' policies, better ones, upper bounds, and a fair way to compare them."""

import sys
from typing import TYPE_CHECKING

from pricing_baselines import (  # noqa: F401 (each setting registers its baselines)
    assortment,
    censored,
    chain,
    competition,
    long_tail,
    markdown,
    parallel,
    price_bounds,
)
from pricing_baselines.advice.recommend import recommend
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.core.bound import Bound
from pricing_baselines.core.policy import Policy
from pricing_baselines.evaluation.compare import compare
from pricing_baselines.evaluation.comparison import Comparison
from pricing_baselines.evaluation.results import PolicyResult
from pricing_baselines.registry import make_policy, policy_names, register_baselines
from pricing_gym.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pricing_baselines.advice.experiments.analysis import analyse_experiment
    from pricing_baselines.advice.experiments.plan import ExperimentPlan
    from pricing_baselines.advice.experiments.planning import plan_experiment
    from pricing_baselines.advice.experiments.result import ExperimentResult

__all__ = [
    "Bound",
    "Comparison",
    "ExperimentPlan",
    "ExperimentResult",
    "Policy",
    "PolicyResult",
    "Recommendation",
    "analyse_experiment",
    "compare",
    "make_policy",
    "plan_experiment",
    "policy_names",
    "recommend",
    "register_baselines",
]
# These load pandas.
__getattr__ = lazy_exports(
    __name__, __all__, "advice.experiments.planning", "advice.experiments.analysis"
)

study = sys.modules[f"{__name__}.study"] = parallel  # its name in release 0.1
