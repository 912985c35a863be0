"""The long tail in the retail tier."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from pricing_gym.core import Array, checks
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.splits import (
    Family,
    Pinned,
    Split,
    draw_parameters,
    read_split,
    with_drawn_effects,
)
from pricing_gym.core.streams import Key
from pricing_gym.long_tail import generator
from pricing_gym.long_tail.demand import Demand
from pricing_gym.long_tail.dynamics import LongTailDynamics, LongTailMarket
from pricing_gym.long_tail.env import LongTailEnv
from pricing_gym.long_tail.family import FAMILY
from pricing_gym.long_tail.markups import MAX_HORIZON, MAX_PRODUCTS, PAPER_RANGE, markup_grid
from pricing_gym.long_tail.problem import LongTailRetailProblem


class LongTailRetailEnv(LongTailEnv):
    """The long tail, with a hidden demand law that each reset draws from a wide family.

    The shop is that of [LongTail-v0](long-tail.md), but its price sensitivity and the form of its
    curves differ from one episode to the next. Products of a family take sales from each other,
    customers remember prices, and demand drifts, begins and ends.

    ## Dynamics

    Those of LongTail-v0, under [effects](effects.md). With r = margin / best margin and c the
    product's curvature, demand is in proportion to (1 − c r)^(1/c − 1) for c below 0, and to
    exp(−r^(1 + c) / (1 + c)) for c above 1. The best margin is best for a product alone, at a
    steady price. Where deals lift sales, prices that go up and down earn more. The shifted split
    has every effect at an extreme at once, and there they earn far more than in any real shop.

    Each split has catalogues of its own. The history has no effects, so it tells nothing of the
    episode's law. Nor is the seller told which products are yet to be launched, or have ended: they
    sell nothing, whatever they sold before.

    ## Action

    As in LongTail-v0.

    ## Observation

    As in LongTail-v0. `raw_observations` leaves out `mean_margin`, `mean_sales`, `margin_variance`
    and `covariance`.

    ## Reward and info

    As in LongTail-v0.

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `split` | `"train"` | `"train"`, `"test"` or `"shifted"` |
    | `pinned` | `None` | a dict from a parameter to a number, or to `{"low": a, "high": b}` |
    | `raw_observations` | `False` | `True` or `False` |
    | `n_products` | 1,000 | 1 to 50,000 |
    | `horizon` | 52 | 1 to 1,000 |
    | `catalogue_seed` | 0 | a whole number from 0 |

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("LongTailRetail-v0", n_products=200, split="test", pinned={"drift": 0.1})
    >>> obs, info = env.reset(seed=0)
    >>> drawn = dict(zip(env.unwrapped.family, env.unwrapped.truth()["parameters"][0]))
    >>> float(drawn["drift"])
    0.1
    """

    family: ClassVar[Family] = FAMILY
    calibrator = None

    def __init__(
        self,
        *,
        split: str = "train",
        pinned: Pinned | None = None,
        raw_observations: bool = False,
        n_products: int = 1000,
        horizon: int = 52,
        catalogue_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        chosen = read_split(FAMILY, split, pinned)
        problem, demand = generator.generate(
            chosen.catalogue_seed(catalogue_seed),
            n_products=checks.integer("n_products", n_products, 1, MAX_PRODUCTS),
            horizon=checks.integer("horizon", horizon, 1, MAX_HORIZON),
            margins=markup_grid(PAPER_RANGE),
            history_years=generator.HISTORY_YEARS,
            first_week=1,
            bulk_share=generator.BULK_SHARE,
            shift_rate=generator.SHIFT_RATE,
        )
        market = LongTailRetailMarket(
            LongTailRetailProblem(**vars(problem)),
            demand,
            effects=Effects.off(demand.groups[generator.FAMILY_LEVEL]).with_values(chosen.effects),
            is_raw=checks.flag("raw_observations", raw_observations),
            split=chosen,
        )
        MarketEnv.__init__(self, market, render_mode)


@dataclass(eq=False)
class LongTailRetailMarket(LongTailMarket):
    split: Split = field(kw_only=True)

    def __post_init__(self) -> None:
        self.stream = self.split.stream

    def dynamics(self, n_slots: int) -> "LongTailRetailDynamics":
        return LongTailRetailDynamics(self, n_slots)


class LongTailRetailDynamics(LongTailDynamics):
    def __init__(self, market: LongTailRetailMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._bounds, self._parameters = market.split.bounds, np.zeros((n_slots, len(FAMILY)))
        self._popularity = generator.contested(market.demand.rates) - 0.5

    def _episode_demand(self, slot: int, key: Key) -> Demand:
        draw_parameters(key, self._bounds, self._parameters[slot])
        drawn, usual = dict(zip(FAMILY, self._parameters[slot].tolist(), strict=True)), self._demand
        tilt = np.exp(np.log(generator.COMPETITION) * (drawn["competition"] - 1) * self._popularity)
        told, tidy = drawn["text_share"], FAMILY["text_share"].tidy
        shop_spread, *label_spreads = usual.group_spreads
        return replace(
            usual,
            best_margins=usual.best_margins * tilt / drawn["price_sensitivity"],
            group_spreads=np.append(shop_spread, np.multiply(label_spreads, (told / tidy) ** 0.5)),
            own_spreads=usual.own_spreads * ((1 - told) / (1 - tidy)) ** 0.5,
            curvatures=(drawn["curvature"] - 0.5, drawn["curvature"] + 0.5),
        )

    def truth(self) -> dict[str, Array]:
        truth = super().truth()
        parameters = with_drawn_effects(FAMILY, self._parameters, truth["laws"])
        return truth | {"parameters": parameters.clip(*self._bounds.T)}
