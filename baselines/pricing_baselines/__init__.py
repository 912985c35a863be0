"""The papers' policies, better ones, upper bounds, and a fair way to compare them."""

from pricing_baselines.evaluation import compare
from pricing_baselines.policy import Policy
from pricing_baselines.recommendation import Recommendation, recommend
from pricing_baselines.registry import make_policy, policy_names
from pricing_baselines.results import Comparison, PolicyResult

__all__ = [
    "Comparison",
    "Policy",
    "PolicyResult",
    "Recommendation",
    "compare",
    "make_policy",
    "policy_names",
    "recommend",
]
