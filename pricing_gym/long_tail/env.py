"""The environment, and the market that its arguments build."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.effects_family import EffectsArgument, with_effects
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.user_demand import MeanDemand
from pricing_gym.data.calibration import Data, load_fit
from pricing_gym.long_tail import generator
from pricing_gym.long_tail.calibration import CALIBRATOR, Shop
from pricing_gym.long_tail.dynamics import LongTailMarket
from pricing_gym.long_tail.markups import MAX_HORIZON, MAX_PRODUCTS, PAPER_RANGE, markup_grid

MAX_HISTORY_YEARS = 10


class LongTailEnv(MarketEnv):
    """Weekly prices for a catalogue in which most products rarely sell.

    A shop sets a margin for each of 1,000 products, every week for a year. About 3% of them sell
    weekly, and half sell nothing in a year, so most prices must be learnt from similar products. The
    shop follows that of Genalti, Mussi, Nuara and Gatti's DynaLT paper (2022). The paper has no
    simulator of it, so the [generator](#the-generator) is ours.

    ## Dynamics

    The paper's margin m is a markup on cost: price = cost × (1 + m). With r = m / best margin, a product's
    expected units in week t are

    level × season × exp(trend × t) × exp(−(1 − curvature) r − curvature r² / 2)

    Profit peaks at the best margin, whatever the curvature. Units are whole, stock never runs out, and
    without `effects` no product's price affects another product or a later week.

    `catalogue_seed` fixes the products, their popularity, seasons, trends and history. Each reset draws
    new best margins, curvatures and shifts, with levels set so that demand at the usual margin still
    agrees with the history. So the history tells what sells and when, and nothing of price response,
    which no agent can learn by heart.

    ## Action

    One number in [-1, 1] for each product, mapped onto the range of margins and snapped to the nearest
    of 50 evenly spaced ones.

    ## Observation

    Each key has one entry a product, except the last three.

    | Key | Meaning |
    |---|---|
    | `margin` | Last week's margin |
    | `sales` | Units sold last week |
    | `mean_margin` | The mean margin over the weeks played |
    | `mean_sales` | The mean of sales / `season` over those weeks |
    | `margin_variance` | The variance of the margin over those weeks |
    | `covariance` | Of the margin with sales / `season`. Divided by the variance, it is the least-squares slope. |
    | `cost` | Of one unit |
    | `usual_margin` | The margin under the shop's manual rule |
    | `usual_sales` | Units a week in the history's last year |
    | `week` | The coming week of the year, from 1 |
    | `season` | The whole shop's past sales in that week of the year, relative to an average week |
    | `periods_left` | Weeks left, from `horizon` down to 0 |

    The four running moments let a network with no memory see how a product has answered to price. They
    weigh each week by its `season`, and after week 52 older weeks fade by 1/52 a week. At reset the two
    means hold the usual figures. To keep bounds finite, weekly sales are capped at a power of ten at
    least 1,000 times the history's busiest week, or 100,000 times with `effects`.

    ## Reward and info

    The reward is profit: cost × margin × units, over all products.

    | Key | Meaning |
    |---|---|
    | `reward_popular` | From products that sold at least a unit a week in the history's last year |
    | `reward_tail` | From the rest |
    | `units_sold` | Over all products |
    | `products_sold` | How many sold anything. `compare` gives its mean a week. |

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `n_products` | 1,000, or all of a file's | 1 to 50,000 |
    | `horizon` | 52 | 1 to 1,000 |
    | `margin_range` | `[0.05, 1.5]` | the lowest and highest margin, from 0.001 to 100 |
    | `shift_rate` | 0.5, or 0 with `data` | 0 to 52: shifts a year for the most popular products |
    | `catalogue_seed` | 0 | a whole number from 0 |
    | `history_years` | 5 | 1 to 10 |
    | `first_week` | 1 | 1 to 52 |
    | `bulk_share` | 0.15 | 0 to 1: the share of units sold in bulk orders |
    | `true_demand` | `None` | A function from an array of prices, one a product, to their mean weekly units, in place of the generator's demand, seasons, trends and shifts. Each product's must depend on its own price alone. |
    | `effects` | `None` | a dict of [effects](effects.md): substitution within a family, reference prices, drift, launches and more |
    | `data` | `None` | a sales file or a fitted market, in place of `catalogue_seed`, `history_years`, `first_week`, `bulk_share` and `true_demand`. It turns effects on. |
    | `assumed_margin` | 0.4 of the price, with a warning | 0.001 to 0.99; for a file with no cost |
    | `assumed_elasticity` | fitted, or −2.62 with a warning | −20 to 0 |

    `env.unwrapped.problem` holds what the seller knows: `n_products`, `horizon`, `margins` (the grid),
    `costs`, `usual_margins`, `usual_sales`, `popular`, `product_names`, `descriptions`, `seasonality`,
    `first_week`, `year_length`, and `history_sales`, `history_margins` and `history_on_sale`, with a
    row a week.

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("LongTail-v0", n_products=200)
    >>> obs, info = env.reset(seed=0)
    >>> action = env.unwrapped.problem.to_action(0.5)  # every price is about 1.5 times its cost
    >>> obs, reward, terminated, truncated, info = env.step(action)
    >>> round(float(obs["margin"][0]), 2)
    0.49
    """

    market: LongTailMarket
    calibrator: ClassVar[Any] = CALIBRATOR

    def __init__(
        self,
        *,
        n_products: int | None = None,
        horizon: int = 52,
        margin_range: ArrayLike | None = None,
        shift_rate: float | None = None,
        catalogue_seed: int | None = None,
        history_years: int | None = None,
        first_week: int | None = None,
        bulk_share: float | None = None,
        true_demand: MeanDemand | None = None,
        effects: EffectsArgument | None = None,
        data: Data | None = None,
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        if n_products is not None:
            n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
        if shift_rate is not None:
            shift_rate = checks.number("shift_rate", shift_rate, 0, 52)
        fit_options = {"assumed_margin": assumed_margin, "assumed_elasticity": assumed_elasticity}

        if data is not None:
            generated = {
                "catalogue_seed": catalogue_seed,
                "history_years": history_years,
                "first_week": first_week,
                "bulk_share": bulk_share,
                "true_demand": true_demand,
            }
            checks.absent(generated, "shapes a generated catalogue, so it cannot go with data")
            shop = Shop.best_sellers(load_fit(data, CALIBRATOR, **fit_options), n_products)
            problem = shop.problem(horizon, margin_range)
            played = with_effects(shop.effects(), effects, np.zeros(problem.n_products))
            market = LongTailMarket(problem, shop.demand(shift_rate or 0.0), shop.notes, played)
            super().__init__(market, render_mode)
            return

        checks.need_data(fit_options)
        if true_demand is not None:
            checks.absent(
                {"shift_rate": shift_rate}, "cannot go with true_demand, which never shifts"
            )
        problem, demand = generator.generate(
            checks.integer("catalogue_seed", _or(catalogue_seed, 0), 0),
            n_products=_or(n_products, 1000),
            horizon=horizon,
            margins=markup_grid(_or(margin_range, PAPER_RANGE)),
            history_years=checks.integer(
                "history_years", _or(history_years, generator.HISTORY_YEARS), 1, MAX_HISTORY_YEARS
            ),
            first_week=checks.integer("first_week", _or(first_week, 1), 1, generator.YEAR),
            bulk_share=checks.number("bulk_share", _or(bulk_share, generator.BULK_SHARE), 0, 1),
            shift_rate=_or(shift_rate, generator.SHIFT_RATE),
            true_demand=true_demand,
        )
        played = with_effects(None, effects, demand.groups[generator.FAMILY_LEVEL])
        super().__init__(LongTailMarket(problem, demand, effects=played), render_mode)


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
