"""Pricing products that rarely sell, after Genalti, Mussi, Nuara and Gatti (2022)."""

from pricing_gym.long_tail.problem import LongTailProblem
from pricing_gym.long_tail.product.problem import LongTailProductProblem

__all__ = ["LongTailProblem", "LongTailProductProblem"]
