"""Censored pricing in the retail tier."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, cast

from numpy.typing import ArrayLike

from pricing_gym.censored.dynamics import CensoredMarket
from pricing_gym.censored.env import CensoredPricingEnv
from pricing_gym.censored.family import FAMILY
from pricing_gym.censored.problem import CensoredRetailProblem
from pricing_gym.censored.retail_dynamics import CensoredRetailMarket
from pricing_gym.core import checks
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.splits import Family, Pinned, read_split


class CensoredPricingRetailEnv(CensoredPricingEnv):
    """Censored pricing where no hypothesis is right, noise is wide and skewed, and demand drifts.

    The seller has the problem of [CensoredPricing-v0](censored-pricing.md), but its eight curves
    and its bounds on the noise are only a rough guide.

    ## Dynamics

    Each reset takes one hypothesis and warps it. The curve is stretched by `price_scale` from the
    lowest price up. Where it then keeps a share s of its highest demand, the true curve keeps
    (1 − c log s)^(−1/c) for a `curvature` c, and less past the threshold.

    A period is a day. Once a week, [drift and a season](effects.md#conditions) move demand at every
    price by the same factor. At a mean demand m, the noise's variance is the paper's plus
    (`noise_cv` × m)². Its law is more skewed the wider it is, and shrinks as under `shrink_noise`.

    ## Action

    [The same](censored-pricing.md#action).

    ## Observation

    [The same](censored-pricing.md#observation), so `plausible` soon refutes every hypothesis.
    `raw_observations=True` leaves out `mean_sales`, `stockout_rate`, `misfit` and `plausible`.

    ## Reward and info

    [The same](censored-pricing.md#reward-and-info).

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `split` | `"train"` | also `"test"` or `"shifted"` |
    | `pinned` | `None` | a number, or a low and a high, for any drawn parameter |
    | `raw_observations` | `False` | true or false |
    | `true_demand` | `None` | the index of the hypothesis to warp |

    It takes [the others](censored-pricing.md#arguments) too, but for those of the noise and of a
    sales file.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("CensoredPricingRetail-v0", split="test", pinned={"drift": 0})
    >>> obs, info = env.reset(seed=0)
    >>> obs, reward, terminated, truncated, info = env.step(env.unwrapped.problem.to_action((8, 5)))
    >>> info["units_sold"] <= 5
    True
    """

    family: ClassVar[Family] = FAMILY
    calibrator = None

    def __init__(
        self,
        *,
        split: str = "train",
        pinned: Pinned | None = None,
        raw_observations: bool = False,
        horizon: int | None = None,
        max_price_changes: int = 3,
        holding_cost: float | None = None,
        lost_sales_cost: float | None = None,
        unit_cost: float | None = None,
        price_range: ArrayLike | None = None,
        level_range: ArrayLike | None = None,
        hypotheses: Sequence[Mapping[str, Any]] | None = None,
        true_demand: int | None = None,
        reward: str = "true",
        render_mode: str | None = None,
    ) -> None:
        chosen = read_split(self.family, split, pinned)
        stated = CensoredPricingEnv(
            horizon=horizon,
            max_price_changes=max_price_changes,
            holding_cost=holding_cost,
            lost_sales_cost=lost_sales_cost,
            unit_cost=unit_cost,
            price_range=price_range,
            level_range=level_range,
            hypotheses=hypotheses,
            shrink_noise=True,
            reward=reward,
        )
        tidy = cast(CensoredMarket, stated.market)
        known = {field.name: getattr(tidy.problem, field.name) for field in fields(tidy.problem)}
        curves = tidy.true_curves
        if true_demand is not None:
            curves = curves[[checks.integer("true_demand", true_demand, 0, len(curves) - 1)]]
        market = CensoredRetailMarket(
            problem=CensoredRetailProblem(**known),
            true_curves=curves,
            noise=tidy.noise,
            raw_observations=checks.flag("raw_observations", raw_observations),
            split=chosen,
        )
        MarketEnv.__init__(self, market, render_mode)
