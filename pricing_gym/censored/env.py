"""The environment, and the market that its arguments build."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.censored.calibration import CALIBRATOR
from pricing_gym.censored.demand import MAX_DEMAND, read_curve, read_noise, tabulated_curve
from pricing_gym.censored.dynamics import CensoredMarket
from pricing_gym.censored.problem import CensoredProblem
from pricing_gym.core import Array, InputError, checks, frozen
from pricing_gym.core.checks import MAX_MONEY
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.user_demand import MeanDemand
from pricing_gym.data.calibration import Data, load_fit
from pricing_gym.data.fitted import FittedMarket

MAX_HORIZON = 1_000_000
MAX_HYPOTHESES = 256

# Section V-A. The curves are (15) to (22).
_PAPER: dict[str, Any] = {
    "horizon": 750,
    "holding_cost": 2,
    "lost_sales_cost": 4,
    "unit_cost": 0,
    "price_range": (0, 50),
    "level_range": (0, 200),
    "noise": "uniform",
    "shrink_noise": False,
    "hypotheses": [
        {"form": "exponential", "intercept": intercept, "slope": slope}
        for intercept, slope in zip(
            (7.0, 6.0, 6.0, 5.0, 4.0, 5.5, 5.5, 4.5),
            (0.2, 0.2, 0.15, 0.1, 0.2, 0.2, 0.15, 0.2),
            strict=True,
        )
    ],
}


class CensoredPricingEnv(MarketEnv):
    """Pricing and stocking one product, with few price changes and unseen lost sales.

    A seller sets one product's price and stock for 750 periods, and may change the price three times.
    Demand follows one of eight known curves, but the seller does not know which, and sees only sales:
    when the shelf empties, the rest of the demand goes unseen. The model is that of Rhuggenaath,
    de Oliveira da Costa, Akcay, Zhang and Kaymak, *A heuristic policy for dynamic pricing and demand
    learning with limited price changes and censored demand*. Equation numbers are theirs.

    ## Dynamics

    Each period the seller names a price and an order-up-to level. Stock arrives at once. Demand is the
    true curve at that price plus noise, and never below zero. What is left carries over, and stock
    cannot be lowered.

    Clipping demand at zero adds buyers wherever the curve is lower than the noise reaches, at any price.
    With `noise_bound=10, true_demand=4` that makes 50 the best price, where the curve is 0.002, and
    `compare` warns whenever it moves the optimum. With `shrink_noise=True` the noise is instead scaled down
    just enough to keep demand from going negative, so mean demand equals the curve everywhere.

    | `true_demand` | The true curve |
    |---|---|
    | `None` | One of the hypotheses, drawn at each reset, so that an agent cannot memorise it |
    | an index | That hypothesis. `2` is the paper's instance, exp(6 − 0.15p). |
    | `"perturbed"` | A drawn hypothesis whose size and slope are each multiplied by exp(U(−0.3, 0.3)). No hypothesis is then right. |
    | a curve | That curve, whether or not it is in the set |
    | a function | Its value at each price, or 0 if that is less. It is read once, at 10,001 prices, and joined by lines. |

    A curve is `{"form": ..., "intercept": a, "slope": b, "size": s}`, with mean demand s × f(a − b ×
    price). For the form `"exponential"` f is exp, for `"linear"` it is max(x, 0), and for `"logit"` it is
    1 / (1 + exp(−x)). `size` is 1 by default, and a logit curve must give it.

    ## Action

    Three numbers in [-1, 1]: change the price if above 0, the price, and the level. Price and level map
    linearly onto their ranges. The first price is always taken, and is free. Naming the current price
    costs no change. With no changes left the price stays, and `info["change_refused"]` is 1.

    ## Observation

    Nothing here depends on lost demand.

    | Key | Meaning |
    |---|---|
    | `price` | The current price; 0 before the first |
    | `inventory` | Units on hand |
    | `sales` | Units sold in the last period |
    | `stockout` | 1 if the last period sold out |
    | `changes_left` | Price changes still allowed |
    | `periods_at_price` | Periods since the price was set |
    | `mean_sales`, `stockout_rate` | Averages over those periods |
    | `misfit` | For each hypothesis, the mean distance of all sales so far from its curve. A stock-out below the curve counts as 0, as does an empty period above it. |
    | `plausible` | For each hypothesis, 1 while every period has been within the noise's bounds |
    | `periods_left` | From `horizon` down to 0 |

    ## Reward and info

    The reward is the true profit (1). **It charges for lost sales and so reveals them: use it for
    training and scoring, never as an input to a policy.** `reward="observed"` leaves that term out, for
    learners that must live on what a real seller sees.

    | Key | Meaning |
    |---|---|
    | `reward_sales` | (price − `unit_cost`) × units sold |
    | `reward_holding` | −`holding_cost` × units left |
    | `reward_lost_sales` | −`lost_sales_cost` × unmet demand; 0 with `reward="observed"` |
    | `units_sold` | |
    | `excess_stock` | How far the stock on hand was above the level asked for |
    | `price_changed`, `change_refused` | 1 if a change was spent, or was asked for with none left |

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `horizon` | 750 | 1 to 1,000,000 |
    | `max_price_changes` | 3 | 0 to 1,000,000 |
    | `holding_cost` | 2 | 0 to 1e9 |
    | `lost_sales_cost` | 4 | 0 to 1e9 |
    | `unit_cost` | 0 | 0 to 1e9; paid for each unit sold |
    | `price_range` | [0, 50] | within 0 to 1e9 |
    | `level_range` | [0, 200] | within 0 to 1e9 |
    | `hypotheses` | the paper's (15) to (22) | 1 to 256 curves |
    | `true_demand` | `None` | as above |
    | `noise` | `"uniform"` | also `"triangular"`, `"skewed"` (a falling density), or a sample of 2 to 100,000 numbers, which is centred |
    | `noise_bound` | 5 | 0 to 1e9; how far a named law reaches |
    | `shrink_noise` | `False`; `True` in a market fitted by this release | true or false |
    | `reward` | `"true"` | or `"observed"` |
    | `data` | `None` | a [sales file](sales-files.md) or a fitted market |
    | `product`, `assumed_margin`, `assumed_elasticity` | | with `data` only |

    `env.unwrapped.problem` holds what the seller knows: the costs, ranges and limits above,
    `noise_range`, and `mean_demand(prices)`, with a row for each hypothesis. It holds neither the true
    curve nor the noise's law.

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("CensoredPricing-v0", true_demand=lambda price: 120 - 2 * price, noise_bound=0)
    >>> obs, info = env.reset(seed=0)
    >>> action = env.unwrapped.problem.to_action((25, 150))  # a price, and a level of stock
    >>> obs, reward, terminated, truncated, info = env.step(action)
    >>> round(info["units_sold"]), round(reward)
    (70, 1590)
    """

    calibrator: ClassVar[Any] = CALIBRATOR

    def __init__(
        self,
        *,
        horizon: int | None = None,
        max_price_changes: int = 3,
        holding_cost: float | None = None,
        lost_sales_cost: float | None = None,
        unit_cost: float | None = None,
        price_range: ArrayLike | None = None,
        level_range: ArrayLike | None = None,
        hypotheses: Sequence[Mapping[str, Any]] | None = None,
        true_demand: int | str | Mapping[str, Any] | MeanDemand | None = None,
        noise: str | ArrayLike | None = None,
        noise_bound: float | None = None,
        shrink_noise: bool | None = None,
        reward: str = "true",
        data: Data | None = None,
        product: str | None = None,
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        max_price_changes = checks.integer("max_price_changes", max_price_changes, 0, MAX_HORIZON)
        checks.known("reward", [reward], ("true", "observed"))
        fit_options = {
            "product": product,
            "assumed_margin": assumed_margin,
            "assumed_elasticity": assumed_elasticity,
        }
        defaults, notes = _PAPER, tuple[str, ...]()
        if data is None:
            checks.need_data(fit_options)
        else:
            costs = {"holding_cost": holding_cost, "lost_sales_cost": lost_sales_cost}
            fit = load_fit(data, CALIBRATOR, **fit_options, **costs)
            defaults, notes = _fitted(fit), fit.notes.lines()

        def given(name: str, value: Any) -> Any:
            return defaults[name] if value is None else value

        def money(name: str, value: Any) -> float:
            return checks.number(name, given(name, value), 0, MAX_MONEY)

        prices = _range("price_range", given("price_range", price_range), MAX_MONEY)
        law = read_noise(given("noise", noise), noise_bound)
        problem = CensoredProblem(
            horizon=checks.integer("horizon", given("horizon", horizon), 1, MAX_HORIZON),
            max_price_changes=max_price_changes,
            holding_cost=money("holding_cost", holding_cost),
            lost_sales_cost=money("lost_sales_cost", lost_sales_cost),
            unit_cost=money("unit_cost", unit_cost),
            price_range=prices,
            level_range=_range("level_range", given("level_range", level_range), MAX_DEMAND),
            noise_range=(float(law[0]), float(law[-1])),
            reward=reward,
            shrink_noise=checks.flag("shrink_noise", given("shrink_noise", shrink_noise)),
            product=defaults.get("product", ""),
            usual_price=defaults.get("usual_price"),
            hypotheses=frozen(_hypotheses(given("hypotheses", hypotheses), prices[0])),
        )
        curves = _true_curves(true_demand, problem)
        super().__init__(
            CensoredMarket(problem, curves, law, isinstance(true_demand, str), notes), render_mode
        )


def _fitted(fit: FittedMarket) -> dict[str, Any]:
    """The defaults that a sales file puts in place of the paper's."""
    return {
        "horizon": 52,
        "product": str(fit.parameters.get("product", "")),
        **{name: fit.number(name) for name in ("holding_cost", "lost_sales_cost", "unit_cost")},
        "usual_price": fit.number("usual_price") if "usual_price" in fit.parameters else None,
        "price_range": fit.array("price_range", (2,)),
        "level_range": (0, fit.number("highest_level")),
        "noise": fit.array("noise", (-1,)),
        "shrink_noise": fit.parameters.get("shrink_noise", False),
        "hypotheses": [
            {"form": form, "intercept": intercept, "slope": slope}
            for form in ("exponential", "linear")
            for intercept, slope in fit.array(form, (-1, 2)).tolist()
        ],
    }


def _range(name: str, value: Any, limit: float) -> tuple[float, float]:
    ends = checks.numbers(name, value, 0, limit)
    # Observations are float32, which could not tell apart the points of a narrower range.
    if ends.shape != (2,) or not ends[1] - ends[0] >= max(1e-3 * ends[1], 1e-6):
        raise InputError(
            f"{name} must be [lowest, highest], at least 0.1% apart, not {checks.brief(value)}"
        )
    return float(ends[0]), float(ends[1])


def _hypotheses(specs: Any, lowest_price: float) -> Array:
    if not isinstance(specs, list | tuple | np.ndarray) or not 1 <= len(specs) <= MAX_HYPOTHESES:
        raise InputError(
            f"hypotheses must be a list of 1 to {MAX_HYPOTHESES} curves, not {checks.brief(specs)}"
        )
    return np.array(
        [read_curve(f"hypotheses[{k}]", spec, lowest_price) for k, spec in enumerate(specs)]
    )


def _true_curves(true_demand: Any, problem: CensoredProblem) -> Array:
    if callable(true_demand):
        return tabulated_curve(true_demand, *problem.price_range)[None]
    if isinstance(true_demand, Mapping):
        return read_curve("true_demand", true_demand, problem.price_range[0])[None]
    if true_demand is None or (isinstance(true_demand, str) and true_demand == "perturbed"):
        return problem.hypotheses
    last = len(problem.hypotheses) - 1
    try:
        return problem.hypotheses[[checks.integer("true_demand", true_demand, 0, last)]]
    except InputError:
        raise InputError(
            f"true_demand must be None, a hypothesis's index from 0 to {last}, 'perturbed', a "
            f"curve or a function of the price, not {checks.brief(true_demand)}"
        ) from None
