"""Poisson demand, and where customers go when their first choice is missing (Figure 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_gym.core import Array, Frozen, InputError, checks, frozen
from pricing_gym.core.effects import draw_units
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, poisson

PATTERNS = ("one_item", "random", "adjacent")
MAX_MATRIX_PRODUCTS = 2_000
RATE_STREAM, _DEMAND_STREAM, _SUBSTITUTION_STREAM = range(3)
#: The fields of a `Substitution`, as kernels take them.
Links = tuple[float, Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Substitution(Frozen):
    """The chance q[i, s] that a customer who misses product i buys product s, if s is offered.

    It is `spread` for every pair, plus the listed links, so no pattern needs a dense matrix. The
    links into product s are `starts[s]:starts[s + 1]` of `sources` and `chances`.
    """

    spread: float
    starts: Array
    sources: Array
    chances: Array

    @classmethod
    def from_links(
        cls,
        n_products: int,
        sources: Any = (),
        targets: Any = (),
        chances: Any = 0.0,
        spread: float = 0.0,
    ) -> "Substitution":
        sources, targets = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
        chances = np.broadcast_to(np.asarray(chances, np.float64), sources.shape)
        order = np.lexsort((sources, targets))
        order = order[chances[order] > 0]
        starts = np.searchsorted(targets[order], np.arange(n_products + 1))
        return cls(spread, frozen(starts), frozen(sources[order]), frozen(chances[order]))

    def __bool__(self) -> bool:
        return self.spread > 0 or len(self.sources) > 0

    @property
    def targets(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def inflow(self, missed: Array) -> Array:
        """Σ_i q[i, s] × missed[i] for every product s, along the last axis."""
        from scipy import sparse

        size = len(self.starts) - 1
        links = sparse.csr_array((self.chances, self.sources, self.starts), shape=(size, size))
        others = missed.sum(axis=-1, keepdims=True) - missed
        inflow: Array = self.spread * others + (links @ missed.T).T
        return inflow

    def matrix(self, products: Array | None = None) -> Array:
        """q as a dense matrix, among the given products or all of them."""
        size = len(self.starts) - 1
        products = np.arange(size) if products is None else products
        place = np.full(size, -1)
        place[products] = np.arange(len(products))
        rows, columns = place[self.sources], place[self.targets]
        among = (rows >= 0) & (columns >= 0)
        matrix = self.spread * (1 - np.eye(len(products)))
        matrix[rows[among], columns[among]] += self.chances[among]
        return matrix


def build_substitution(substitution: Any, probability: Any, margins: Array) -> Substitution:
    """From the environment's arguments `substitution` and `substitution_probability`."""
    if isinstance(substitution, str):
        checks.known("substitution", [substitution], PATTERNS)
        probability = 0.5 if probability is None else probability
        probability = checks.number("substitution_probability", probability, 0, 1)
        return _from_pattern(substitution, probability, margins)
    if probability is not None:
        raise InputError(
            f"substitution_probability needs substitution to be one of: {', '.join(PATTERNS)}"
        )
    if substitution is None:
        return Substitution.from_links(len(margins))
    return _from_matrix(substitution, len(margins))


def _from_pattern(pattern: str, probability: float, margins: Array) -> Substitution:
    size = len(margins)
    by_margin = np.argsort(-margins, kind="stable")
    if size == 1:
        return Substitution.from_links(size)
    if pattern == "random":
        return Substitution.from_links(size, spread=probability / (size - 1))
    if pattern == "one_item":
        rank = round(size * 80 / 144) - 1  # the paper's is the 80th dearest of 144
        sources = np.delete(by_margin, rank)
        return Substitution.from_links(size, sources, [by_margin[rank]] * (size - 1), probability)
    sources = np.concatenate([by_margin[:-1], by_margin[1:]])
    targets = np.concatenate([by_margin[1:], by_margin[:-1]])
    n_neighbours = np.bincount(sources)
    return Substitution.from_links(size, sources, targets, probability / n_neighbours[sources])


def _from_matrix(value: Any, size: int) -> Substitution:
    if size > MAX_MATRIX_PRODUCTS:
        raise InputError(
            f"a substitution matrix may cover at most {MAX_MATRIX_PRODUCTS:,} products, "
            f"not {size:,}; the named patterns have no such limit"
        )
    matrix = checks.numbers("substitution", value, 0, 1)
    if matrix.shape != (size, size):
        raise InputError(
            f"substitution must be one of {', '.join(PATTERNS)}, or a matrix of shape "
            f"({size}, {size}), not of shape {matrix.shape}"
        )
    if matrix.diagonal().any():
        raise InputError("substitution must have a zero diagonal")
    totals = matrix.sum(axis=1)
    if totals.max() > 1 + 1e-6:
        raise InputError(
            f"each row of substitution must add up to at most 1, "
            f"but row {totals.argmax()} adds up to {totals.max():g}"
        )
    sources, targets = matrix.nonzero()
    return Substitution.from_links(size, sources, targets, matrix[sources, targets])


@kernel
def sell(
    key: Key,
    period: int,
    shelf: Array,
    rates: Array,
    offered: Array,
    links: Links,
    scale: float,
    sales: Array,
    law: Any,
) -> None:
    """Each product sells to its own customers, and to those who substitute for a missing one.

    `scale` multiplies every chance of substitution. Noise is Poisson, or with effects it follows
    their `law`.
    """
    spread, starts, sources, chances = links
    own_stream = fold(fold(key, _DEMAND_STREAM), period)
    substitution_stream = fold(fold(key, _SUBSTITUTION_STREAM), period)
    missed = 0.0
    if spread > 0:
        for product in range(len(rates)):
            missed += rates[product] * (1 - offered[product])
    for place, product in enumerate(shelf):
        if product < 0:
            sales[place] = 0
            continue
        inflow = spread * missed
        for link in range(starts[product], starts[product + 1]):
            inflow += chances[link] * rates[sources[link]] * (1 - offered[sources[link]])
        inflow *= scale
        if law is None:
            units = poisson(fold(own_stream, product), rates[product])
            if inflow > 0:
                units += poisson(fold(substitution_stream, product), inflow)
            sales[place] = units
        else:
            mean = rates[product] + inflow
            sales[place] = draw_units(fold(own_stream, product), mean, law, product)
