"""The assortment in the retail tier, where each episode draws a demand law of its own."""

from __future__ import annotations  # so that help() shows ArrayLike by name

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.assortment.demand import RATE_STREAM
from pricing_gym.assortment.dynamics import AssortmentDynamics, AssortmentMarket
from pricing_gym.assortment.env import MAX_PRODUCTS, AssortmentEnv
from pricing_gym.assortment.family import FAMILY
from pricing_gym.assortment.problem import MAX_RATE
from pricing_gym.core import Array, checks
from pricing_gym.core.effects_family import with_effects
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.kernel import kernel
from pricing_gym.core.splits import (
    Family,
    Pinned,
    Split,
    draw_parameters,
    read_split,
    with_drawn_effects,
)
from pricing_gym.core.streams import fold, gamma, uniform_rows

_SUBSTITUTION, _SPREAD, _MARGIN_POWER = (
    list(FAMILY).index(name) for name in ("substitution_probability", "spread", "margin_power")
)
_PRIOR_VARIANCE, _LOWEST_MARGIN, _HIGHEST_MARGIN = 100, 2, 8


class AssortmentRetailEnv(MarketEnv):
    """[The assortment](assortment.md), with demand as messy as a real shop's.

    The shop has room for 30 of 720 products for 20 periods. A shelf opens two periods after it is
    decided, and each product that arrives on it costs 20.

    ## Dynamics

    Each reset draws a demand law, which the seller is never told. Sales are over-dispersed, demand
    drifts, decays and has seasons, and products are launched and die, as in
    [Effects](effects.md). Customers substitute by the `"adjacent"` pattern.

    The seller's prior has mean 10 and variance 100, and is wrong: the true rates have another
    level and spread, and fall with the margin. `problem.substitution` has the middle of the range
    of `substitution_probability`, and not the episode's own draw.

    ## Action

    The same: one score for each product.

    ## Observation

    The same. `mean` and `variance` still take sales to be Poisson at a steady rate, and
    `raw_observations=True` leaves those two out.

    ## Reward and info

    The same: margin times units sold, less switching costs.

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `split` | `"train"` | `"train"`, `"test"` or `"shifted"` |
    | `pinned` | `None` | a dict from a drawn parameter to a number, or to `{"low": a, "high": b}` |
    | `raw_observations` | `False` | `True` for only what a till shows |
    | `catalogue_seed` | 0 | from 0; with the split, it draws the margins from 2 to 8 |
    | `n_products` | 720 | 1 to 100,000 |
    | `shelf_size` | 30 | 1 to `n_products` |
    | `horizon` | 20 | 1 to 1,000 |
    | `lead_time` | 2 | 0 to 1,000 |
    | `switching_cost` | 20 | one number, or one for each product, 0 to 1e9 |

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("AssortmentRetail-v0", split="test", pinned={"drift": 0.3})
    >>> obs, info = env.reset(seed=0)
    >>> dict(zip(env.unwrapped.family, env.unwrapped.truth()["parameters"][0].tolist()))["drift"]
    0.3
    """

    market: RetailMarket
    family: ClassVar[Family] = FAMILY

    def __init__(
        self,
        *,
        split: str = "train",
        pinned: Pinned | None = None,
        raw_observations: bool = False,
        catalogue_seed: int = 0,
        n_products: int = 720,
        shelf_size: int = 30,
        horizon: int = 20,
        lead_time: int = 2,
        switching_cost: ArrayLike = 20,
        render_mode: str | None = None,
    ) -> None:
        drawn = read_split(FAMILY, split, pinned)
        n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
        key = np.array([drawn.catalogue_seed(catalogue_seed)], np.uint64)
        places = uniform_rows(key, n_products)[0]
        problem = AssortmentEnv(
            shelf_size=shelf_size,
            horizon=horizon,
            prior_variance=_PRIOR_VARIANCE,
            margins=_LOWEST_MARGIN + (_HIGHEST_MARGIN - _LOWEST_MARGIN) * places,
            lead_time=lead_time,
            switching_cost=switching_cost,
            substitution="adjacent",
            substitution_probability=drawn.bounds[_SUBSTITUTION].mean(),
        ).market.problem
        market = RetailMarket(
            problem,
            effects=with_effects(None, drawn.effects, np.arange(n_products)),
            raw_observations=checks.flag("raw_observations", raw_observations),
            split=drawn,
        )
        super().__init__(market, render_mode)


@dataclass(eq=False)
class RetailMarket(AssortmentMarket):
    split: Split = field(kw_only=True)

    def __post_init__(self) -> None:
        self.stream = self.split.stream

    def dynamics(self, n_slots: int) -> RetailDynamics:
        return RetailDynamics(self, n_slots)


class RetailDynamics(AssortmentDynamics):
    def __init__(self, market: RetailMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        problem, logs = market.problem, np.log(market.problem.margins)
        self._draws_rates = False  # they are drawn here, and not from the prior
        self._bounds, self._drawn = market.split.bounds, np.zeros((n_slots, len(FAMILY)))
        self._prior = np.stack([problem.prior_mean, problem.prior_shape, logs - logs.mean()])

    def start(self, slots: Array, keys: Array) -> None:
        super().start(slots, keys)
        scales = self._substitution_scales
        _draw_laws(slots, keys, self._bounds, self._prior, self._drawn, self.rates, scales)

    def truth(self) -> dict[str, Array]:
        assert self.effects
        parameters = with_drawn_effects(FAMILY, self._drawn, self.effects.laws)
        scales = self._substitution_scales.copy()
        return super().truth() | {"parameters": parameters, "substitution_scales": scales}


@kernel
def _draw_laws(
    slots: Array,
    keys: Array,
    bounds: Array,
    prior: Array,
    drawn: Array,
    rates: Array,
    substitution_scales: Array,
) -> None:
    """Each episode's own chance of substitution, and rates that the prior gets wrong."""
    means, shapes, log_margins = prior[0], prior[1], prior[2]
    believed = (bounds[_SUBSTITUTION, 0] + bounds[_SUBSTITUTION, 1]) / 2
    for slot in slots:
        law, stream = drawn[slot], fold(keys[slot], RATE_STREAM)
        draw_parameters(keys[slot], bounds, law)
        substitution_scales[slot] = law[_SUBSTITUTION] / believed if believed else 1.0
        for product in range(len(means)):
            mean = means[product] * math.exp(law[_MARGIN_POWER] * log_margins[product])
            shape = shapes[product] / law[_SPREAD] ** 2
            rates[slot, product] = min(mean * gamma(fold(stream, product), shape) / shape, MAX_RATE)
