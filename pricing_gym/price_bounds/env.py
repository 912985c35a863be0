"""The environment, and the market that its arguments build."""

from __future__ import annotations  # so that help() shows ArrayLike by name

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import Array, InputError, checks, frozen
from pricing_gym.core.checks import MAX_MONEY
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.user_demand import MeanDemand
from pricing_gym.data.calibration import Data, load_fit
from pricing_gym.price_bounds.calibration import CALIBRATOR, obstacle
from pricing_gym.price_bounds.demand import UserDemand
from pricing_gym.price_bounds.dynamics import PriceBoundsMarket, Recipe, paper_recipe
from pricing_gym.price_bounds.problem import PriceBoundsProblem

MAX_ITEMS = 200
MAX_OBSERVATIONS = 100_000
MAX_HISTORY = 2_000_000  # prices, over all items and periods
MAX_HORIZON = 10_000
MAX_NOISE = 10
_MAX_UNITS = 1e12
_NARROWEST = 1e-5  # as a share of the price: float32 observations cannot resolve much less


@dataclass(frozen=True)
class _Shop:
    """What the paper or a sales file supplies. Arguments may override the prices and costs."""

    recipe: Recipe
    names: tuple[str, ...]
    n_observations: int
    demand_scale: float
    min_price: ArrayLike
    max_price: ArrayLike
    unit_costs: ArrayLike
    real_demands: Array | None = None
    notes: tuple[str, ...] = ()


class PriceBoundsEnv(MarketEnv):
    """Choose the range of prices within which a data-driven optimiser may work.

    A shop fits its items' demand to past prices by least squares, and an optimiser sets the prices that
    the fit likes best. The fit is noisy, so the optimiser can be badly wrong. Your decision is the range
    that it may use for each item. The model is that of Masato Inokuma, Shunnosuke Ikeda and Yuichi
    Takano, *Estimating profitable price bounds for prescriptive price optimization*. Equation numbers
    are theirs.

    ## Dynamics

    With m items, each reset draws a linear market and a history:

    | Quantity | Law |
    |---|---|
    | An item's intercept | Uniform from m to 3m |
    | Its slope in its own price | Uniform from −3m to −2m |
    | Its slope in each other price | Uniform from 0 to 3 |
    | Past prices | Normal, with mean 0.8 and standard deviation 0.1. A few lie outside the prices allowed. |
    | Noise in demand | Normal and independent across items, with `noise_level` times the root mean square of the history's expected demands as its standard deviation |

    Demand is not clipped, so it can be negative. In each round the environment fits every item's demand
    to all prices (2), [finds the fit's best prices](#the-optimiser) within your bounds (3), and pays
    their true expected revenue (1).

    By default there is one round. With a longer `horizon`, each round's prices and noisy sales join the
    history as one row, so bounds also steer what is learnt. That matters most when `n_observations` is
    small. The last round's row is not added, since no decision could use it.

    ## Action

    The m lower bounds and then the m upper bounds, where −1 is `min_price` and 1 is `max_price`. Equal
    bounds set a price outright.

    Illegal bounds move to the nearest legal ones, by Euclidean distance in price. Every midpoint stays
    where it is, and `from_action` returns the result.

    1. Crossed bounds meet at their midpoint.
    2. If the widths then add up to more than `width_budget`, every range loses the same width, or all
       that it has, until they fit.

    ## Observation

    All of it follows from the history. Each key has one entry an item, except the first two and the
    last two. A network shared by the items can work from those per-item keys alone.

    | Key | Meaning |
    |---|---|
    | `price_history` | Past prices, a period after another. There is room for `n_observations + horizon − 1` periods, and those still to come are 0. |
    | `demand_history` | The demands at those prices |
    | `mean_price` | The mean of the item's past prices |
    | `price_spread` | Their standard deviation |
    | `mean_demand` | The mean of its past demands |
    | `own_slope` | The fitted slope of its demand in its own price |
    | `slope_error` | That slope's standard error |
    | `cross_slope_in` | The sum of its demand's slopes in the other prices |
    | `cross_slope_out` | The sum of the other demands' slopes in its price |
    | `marginal_revenue` | The slope of the fitted reward in its price, at the mean prices |
    | `marginal_revenue_error` | That slope's standard error |
    | `r_squared` | The share of its demand's variance that the fit explains |
    | `plug_in_price` | What the optimiser would charge with no bounds but `min_price` and `max_price` |
    | `last_price` | What it charged in the last round, or 0 before the first |
    | `history_length` | Periods in the history so far |
    | `periods_left` | Rounds left |

    To keep the space's bounds finite, drawn prices are kept from 0 to 1.6, and summaries within ±1e20.

    ## Reward and info

    The reward is the true expected revenue, less the expected cost if there are `unit_costs`.

    | Key | Meaning |
    |---|---|
    | `reward_revenue` | Price times expected demand, over all items |
    | `reward_cost` | Minus the cost of that demand |
    | `relative_revenue` | (21): the reward over the best that any allowed prices give. If that best is a loss, 1 less the shortfall over the loss. |
    | `mean_width` | (22): the mean width of the bounds, after mending |
    | `n_crossed` | Items whose bounds were crossed |
    | `excess_width` | How far the widths passed the budget, before mending |

    In the metrics of `compare`, `relative_revenue` and `mean_width` are means over the rounds.

    ## Arguments

    "Each" means one number for all items, or a list with one for each. A history holds at most 2 million
    prices.

    | Argument | Default | Allowed |
    |---|---|---|
    | `n_items` | 5 | 1 to 200 |
    | `n_observations` | 300 | `n_items` + 2 to 100,000 |
    | `noise_level` | 0.5 | 0 to 10; the paper's δ |
    | `width_budget` | `None` | from 0; the paper's Γ |
    | `horizon` | 1 | 1 to 10,000 |
    | `min_price` | 0.5 | each, 0 to 1e9 |
    | `max_price` | 1.1 | each, above `min_price` |
    | `unit_costs` | 0 | each, 0 to 1e9 |
    | `true_demand` | `None` | A function from an array of prices to each item's mean demand, in place of the linear model. The history's prices then scatter over the allowed range. The best prices come from a search, so `compare` has no bound. |
    | `data` | `None` | a [sales file or fitted market](sales-files.md) |
    | `products` | the best sellers | with `data`: a list of product codes |
    | `assumed_margin` | 0.4 of the price, with a warning | 0.001 to 1; for a file with no cost |
    | `assumed_elasticity` | fitted, or else −2.62 with a warning | −20 to 0; with `data` |

    `env.unwrapped.problem` holds what the seller knows: `n_items`, `n_observations`, `horizon`,
    `width_budget` (infinite for none), `min_price`, `max_price`, `unit_costs` and `item_names`.

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("PriceBounds-v0", n_items=2)
    >>> obs, info = env.reset(seed=0)
    >>> action = env.unwrapped.problem.to_action(([0.6, 0.6], [0.9, 0.8]))  # lower, then upper
    >>> obs, reward, terminated, truncated, info = env.step(action)
    >>> round(info["mean_width"], 2), terminated
    (0.25, True)
    """

    market: PriceBoundsMarket
    calibrator = CALIBRATOR

    def __init__(
        self,
        *,
        n_items: int | None = None,
        n_observations: int | None = None,
        noise_level: float | None = None,
        width_budget: float | None = None,
        horizon: int = 1,
        min_price: ArrayLike | None = None,
        max_price: ArrayLike | None = None,
        unit_costs: ArrayLike | None = None,
        true_demand: MeanDemand | None = None,
        data: Data | None = None,
        products: Sequence[str] | None = None,
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        width_budget = check_budget(width_budget)
        if n_items is not None:
            n_items = checks.integer("n_items", n_items, 1, MAX_ITEMS)
        if n_observations is not None:
            n_observations = checks.integer("n_observations", n_observations, 3, MAX_OBSERVATIONS)

        fit_options = {
            "products": products,
            "assumed_margin": assumed_margin,
            "assumed_elasticity": assumed_elasticity,
        }
        if data is not None:
            if noise_level is not None:
                raise InputError("data supplies the noise: leave noise_level out")
            checks.absent({"true_demand": true_demand}, "cannot go with data")
            shop = _from_data(data, n_items=n_items, n_observations=n_observations, **fit_options)
        else:
            checks.need_data(fit_options)
            shop = _from_paper(n_items or 5, n_observations or 300, noise_level)
        check_size(len(shop.names), shop.n_observations, horizon)

        def each(name: str, value: Any) -> Array:
            value = getattr(shop, name) if value is None else value
            return frozen(checks.per_product(name, value, len(shop.names), 0, MAX_MONEY))

        problem = PriceBoundsProblem(
            n_observations=shop.n_observations,
            horizon=horizon,
            width_budget=width_budget,
            min_price=each("min_price", min_price),
            max_price=each("max_price", max_price),
            unit_costs=each("unit_costs", unit_costs),
            item_names=shop.names,
            demand_scale=shop.demand_scale,
        )
        for name, low, high in zip(shop.names, *problem.limits, strict=True):
            if high - low <= _NARROWEST * high:
                raise InputError(
                    f"max_price must be above min_price, but item {name!r} has {high:g} and {low:g}"
                )
        market = PriceBoundsMarket(problem, shop.recipe, shop.real_demands, shop.notes)
        if true_demand is not None:
            market = _with_demand(market, true_demand)
        super().__init__(market, render_mode)


def _with_demand(market: PriceBoundsMarket, function: MeanDemand) -> PriceBoundsMarket:
    """The history's prices scatter over the allowed range as the paper's do over its own."""
    problem, (low, high) = market.problem, market.problem.limits
    size = problem.n_observations, problem.n_items
    prices = (
        np.random.default_rng(0).normal((low + high) / 2, (high - low) / 6, size).clip(low, high)
    )
    demand = UserDemand.of(function, prices, problem.unit_costs, problem.limits)
    problem = replace(problem, demand_scale=float(f"{demand.history.mean():.1g}") or 1.0)
    return replace(
        market, problem=problem, recipe=market.recipe._replace(prices=prices), user_demand=demand
    )


def _from_paper(n_items: int, n_observations: int, noise_level: float | None) -> _Shop:
    level = checks.number("noise_level", 0.5 if noise_level is None else noise_level, 0, MAX_NOISE)
    names = tuple(map(str, range(n_items)))
    return _Shop(paper_recipe(n_items, level), names, n_observations, n_items, 0.5, 1.1, 0)


def _from_data(data: Data, **options: Any) -> _Shop:
    fit = load_fit(data, CALIBRATOR, **options)
    names = fit.texts("products")
    n_items = checks.integer("the fitted market's number of products", len(names), 1, MAX_ITEMS)
    prices = fit.array("prices", (-1, n_items), 0, MAX_MONEY)
    if reason := obstacle(prices, names):
        raise InputError(f"in the fitted market, {reason}")

    shape = (n_items, n_items + 1)
    centre = fit.array("coefficients", shape, -_MAX_UNITS, _MAX_UNITS)
    reach = math.sqrt(3) * fit.array("errors", shape, 0, _MAX_UNITS)  # a uniform of that spread
    noise = fit.array("noise", (n_items,), 0, _MAX_UNITS)
    return _Shop(
        Recipe(centre - reach, centre + reach, prices.mean(axis=0), prices, noise, 0.0),
        names,
        n_observations=len(prices),
        demand_scale=float(f"{np.abs(centre[:, -1]).mean():.1g}") or 1.0,
        min_price=prices.min(axis=0),
        max_price=prices.max(axis=0),
        unit_costs=fit.array("unit_costs", (n_items,), 0, MAX_MONEY),
        real_demands=fit.array("demands", prices.shape, -_MAX_UNITS, _MAX_UNITS),
        notes=fit.notes.lines(),
    )


def check_budget(width_budget: float | None) -> float:
    if width_budget is None:
        return math.inf
    return checks.number("width_budget", width_budget, 0, MAX_ITEMS * MAX_MONEY)


def check_size(n_items: int, n_observations: int, horizon: int) -> None:
    if n_observations < n_items + 2:
        raise InputError(
            f"n_observations must be at least {n_items + 2} to fit {n_items} items' demand, "
            f"not {n_observations}"
        )
    if (size := n_items * (n_observations + horizon - 1)) > MAX_HISTORY:
        raise InputError(
            f"the history would hold {size:,} prices, and the limit is {MAX_HISTORY:,}: "
            "lower n_items, n_observations or horizon"
        )
