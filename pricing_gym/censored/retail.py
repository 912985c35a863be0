"""Censored pricing in the retail tier: the family of demand laws, and the environment."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, cast

from numpy.typing import ArrayLike

from pricing_gym.censored.dynamics import CensoredMarket
from pricing_gym.censored.env import CensoredPricingEnv
from pricing_gym.censored.problem import CensoredRetailProblem
from pricing_gym.censored.retail_dynamics import CensoredRetailMarket
from pricing_gym.core import checks
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.splits import Family, Pinned, Range, read_split
from pricing_gym.data.calibration import Data

_OURS = "Our choice"
_FITS = "Fits to UCI Online Retail, dunnhumby's Breakfast at the Frat and Dominick's"
_DAYS_A_WEEK = 7

FAMILY: Family = {
    "price_scale": Range(
        "The factor by which the curve is stretched along the prices",
        _OURS,
        tidy=1,
        train=(0.7, 2.7),
        shifted=(2.7, 4),
        allowed=(0.01, 100),
    ),
    "level": Range(
        "The log of the factor on demand", _OURS, tidy=0, train=(-1.5, 0.5), shifted=(-2.5, -1.5)
    ),
    "curvature": Range(
        "The curve's form: -1 is linear, 0 exponential, and above 0 it has a power law's tail",
        "Our choice, which spans the usual forms",
        tidy=0,
        train=(-1, 0.5),
        shifted=(-1.5, -1),
        allowed=(-5, 5),
    ),
    "threshold_drop": Range(
        "The share of demand that is lost past one price, such as a rival's",
        _OURS,
        tidy=0,
        train=(0, 0.4),
        shifted=(0.4, 0.7),
        allowed=(0, 1),
    ),
    "threshold_place": Range(
        "That price is where demand has fallen to this share of its highest",
        _OURS,
        tidy=0.4,
        train=(0.15, 0.65),
        shifted=(0.65, 0.8),
        allowed=(0, 1),
    ),
    "noise_cv": Range(
        "Noise that grows with demand, as a coefficient of variation",
        f"{_FITS} give 0.2 to 0.9 for the median product",
        tidy=0,
        train=(0, 1),
        shifted=(1, 1.3),
        allowed=(0, 3),
    ),
    "noise_tails": Range(
        "The noise's shape: 0 is uniform, 0.5 near normal, and 1 Laplace's",
        _OURS,
        tidy=0,
        train=(0, 0.8),
        shifted=(0.8, 1),
        allowed=(0, 1),
    ),
    "noise_skew": Range(
        "How far the noise leans to rare busy periods, as a log-normal law's σ",
        f"{_FITS} give log-normal shocks of up to 0.3",
        tidy=0,
        train=(0, 0.4),
        shifted=(0.4, 0.6),
        allowed=(0, 2),
    ),
    "drift": Range(
        "The standard deviation of each week's step in log demand",
        f"{_FITS} give 0.11 to 0.23 for the median product",
        tidy=0,
        train=(0, 0.35),
        shifted=(0.35, 0.5),
    ),
    "persistence": Range(
        "The share of drift that a week keeps",
        f"{_FITS} give 0.85 to 0.89 for the median product",
        tidy=0.9,
        train=(0.8, 0.95),
        shifted=(0.6, 0.8),
    ),
    "season": Range(
        "The amplitude in logs of a wave of 52 weeks",
        f"{_FITS} give 0.10 to 0.32",
        tidy=0,
        train=(0, 0.35),
        shifted=(0.35, 0.6),
    ),
}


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

    It takes [the others](censored-pricing.md#arguments) too, but for `noise`, `noise_bound` and
    `shrink_noise`. With `data`, the fitted curves and noise stand in for the paper's, and
    conditions move in every period.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("CensoredPricingRetail-v0", split="test", pinned={"drift": 0})
    >>> obs, info = env.reset(seed=0)
    >>> obs, reward, terminated, truncated, info = env.step(env.unwrapped.problem.to_action((8, 5)))
    >>> info["units_sold"] <= 5
    True
    """

    family: ClassVar[Family] = FAMILY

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
        data: Data | None = None,
        product: str | None = None,
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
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
            data=data,
            product=product,
            assumed_margin=assumed_margin,
            assumed_elasticity=assumed_elasticity,
        )
        tidy = cast(CensoredMarket, stated.market)
        known = {field.name: getattr(tidy.problem, field.name) for field in fields(tidy.problem)}
        curves = tidy.true_curves
        if true_demand is not None:
            curves = curves[[checks.integer("true_demand", true_demand, 0, len(curves) - 1)]]
        market = CensoredRetailMarket(
            CensoredRetailProblem(**known),
            curves,
            tidy.noise,
            notes=tidy.notes,
            raw_observations=checks.flag("raw_observations", raw_observations),
            split=chosen,
            week_length=_DAYS_A_WEEK if data is None else 1,
        )
        MarketEnv.__init__(self, market, render_mode)
