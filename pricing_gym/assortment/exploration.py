"""The constant in the paper's index, which the stores of a chain use too."""

import math
from functools import lru_cache


@lru_cache(maxsize=4096)
def exploration_factor(future_weight: float) -> float:
    """Table 2's z, which solves z = weight × Ψ(z) for the normal loss function Ψ."""
    from scipy.optimize import brentq

    def excess(z: float) -> float:
        loss = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
        return future_weight * loss - z

    return float(brentq(excess, 0, 10))
