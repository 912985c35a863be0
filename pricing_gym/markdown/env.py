"""The environment, and the market that its arguments build."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import Array, InputError, checks, frozen
from pricing_gym.core.effects_family import EffectsArgument, with_effects
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.user_demand import MeanDemand
from pricing_gym.data.calibration import Data, load_fit
from pricing_gym.markdown import history
from pricing_gym.markdown.calibration import CALIBRATOR, fitted_catalogue
from pricing_gym.markdown.catalogue import Catalogue, make_catalogue, with_demand
from pricing_gym.markdown.dynamics import MarkdownMarket
from pricing_gym.markdown.problem import MarkdownProblem

MAX_PRODUCTS = 200_000
MAX_HORIZON = 52
MAX_RUNGS = 32
MAX_DEPTH = 0.95
MAX_STOCK = 2_000_000  # of one product; the bound's memory grows with it


class MarkdownEnv(MarketEnv):
    """A season of markdown events, each within a limit on the stock value on sale.

    A fashion retailer has bought its stock of 1,000 products, and has 12 weekly events in which to sell
    it. At each event it sets a discount depth for every product, with only so much stock allowed on
    sale. The setting is that of ASOS's *Promotheus* paper (KDD 2022, doi 10.1145/3534678.3539148), and
    equation numbers are the paper's. **The paper has no simulator: all of [demand](#assumptions) is our
    assumption.**

    ## Terms

    | Term | Meaning |
    |---|---|
    | Depth | The share taken off a product's full price |
    | Cover (4) | Stock divided by last week's sales: the weeks it would take to sell out |
    | Stock value (2) | Full price times stock, summed over the products on sale |
    | Stock depth (3) | Their mean depth, weighted by stock value |

    ## Action

    One number for each product, from −1 for full price to 1 for the deepest rung of the `ladder`. It
    snaps to the nearest rung. A price may go back up at the next event.

    **The limit.** Stock value may pass `value_target` by at most 5%, the paper's tolerance. Requests are
    granted a rung at a time, from the deepest. On the first rung that does not fit whole, products are
    taken in order of index wherever they still fit. All other requests are refused, and those products
    stay at full price. A request for a sold-out product is ignored.

    The depth target is only reported, unless `depth_penalty` is set.

    ## Observation

    Each key has one entry a product, except the last three.

    | Key | Meaning |
    |---|---|
    | `stock` | Units on hand |
    | `sales` | Units sold last week. At reset, that is the launch week, at full price. |
    | `cover` | Capped at 1,000, which is also its value with no sales. 0 once sold out. |
    | `depth` | The depth granted last week |
    | `full_price` | For one unit |
    | `unit_cost` | For one unit |
    | `group` | The product's group, from 0 |
    | `full_price_sales` | Mean weekly sales in this season's weeks in stock at full price, the launch included |
    | `markdown_sales` | Mean weekly sales in its weeks on sale, or 0 |
    | `markdown_depth` | Mean depth in those weeks, or 0 |
    | `markdown_weeks` | How many there were |
    | `value_target` | For the coming event: its `value_share` of the full-price value of all stock on hand |
    | `depth_target` | For the coming event |
    | `periods_left` | Events left |

    The four running summaries let a policy with no memory judge a product's demand and its response.

    ## Reward and info

    The reward is gross profit. After the last event, what is left is sold off for `salvage` times its
    cost. That stock was paid for too, so salvage enters net of cost, and a season's return is all
    takings less the cost of the opening stock. A season too short to sell its stock makes a loss.

    | Key | Meaning |
    |---|---|
    | `reward_sales` | Discounted price less cost, times units sold |
    | `reward_salvage` | At the last event, (`salvage` − 1) times the cost of the stock left |
    | `reward_depth` | Minus `depth_penalty` times stock value times the distance of stock depth from its target |
    | `revenue` | Discounted price times units sold |
    | `units_sold` | Over all products |
    | `value_target` | Of the event just played |
    | `stock_value` | Reached in it |
    | `stock_depth` | Reached in it, or 0 with nothing on sale |
    | `n_marked` | Products on sale |
    | `n_refused` | Requests that the limit refused |

    `compare` reports `value_target`, `stock_value`, `stock_depth` and `n_marked` as means over events,
    the others as totals, and `sell_through`, the share of opening units sold.

    ## Arguments

    "Each" means one number for all events, or a list with one for each.

    | Argument | Default | Allowed |
    |---|---|---|
    | `n_products` | 1,000, or all of a file's | 1 to 200,000 |
    | `horizon` | 12 | 1 to 52 |
    | `ladder` | 0.1, 0.2, ..., 0.7 | 1 to 31 rising depths, up to 0.95. Full price is always allowed. |
    | `stock_level` | 1 | 0.01 to 20. It multiplies the opening stock, which is at most 2,000,000 units a product. |
    | `value_share` | rises evenly from 0.2 to 0.35 | each, 0.001 to 1 |
    | `depth_target` | rises evenly from 0.3 to 0.38, kept within the ladder | each, within the ladder |
    | `depth_penalty` | 0 | 0 to 100 |
    | `salvage` | 0.5 | 0 to 1 |
    | `cannibalisation` | 0 | 0 to 10 |
    | `catalogue_seed` | 0 | a whole number from 0. It fixes the catalogue and the history. |
    | `true_demand` | `None` | A function from an array of prices, one a product, to their mean weekly units, in place of the catalogue's demand, seasons and ageing. Each product's must depend on its own price alone. Stock is 16 weeks of it at full price. |
    | `effects` | `None` | a dict of [effects](effects.md): substitution within a group, the dip after a discount, drift and more |
    | `data` | `None` | a [sales file or fitted market](sales-files.md). It turns effects on. |
    | `assumed_margin` | 0.4 | 0.001 to 1; for a file with no cost |
    | `assumed_elasticity` | −2.62 where the file shows none | −20 to 0; if given, it overrides the fit |
    | `assumed_cover` | 12 | 0.1 to 1,000; for a file with no stock |

    `env.unwrapped.problem` holds what the seller knows: `full_price`, `unit_cost`, `opening_stock`,
    `group`, `attributes`, `product_names`, `ladder`, `value_share`, `depth_target`, `salvage`,
    `depth_penalty`, `week_of_year` and `history`.

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("Markdown-v0", n_products=100)
    >>> obs, info = env.reset(seed=0)
    >>> action = env.unwrapped.problem.to_action(0.3 * (obs["cover"] > 50))  # 30% off slow stock
    >>> obs, reward, terminated, truncated, info = env.step(action)
    >>> round(info["stock_depth"], 2)
    0.3
    """

    market: MarkdownMarket
    calibrator = CALIBRATOR

    def __init__(
        self,
        *,
        n_products: int | None = None,
        horizon: int = 12,
        ladder: ArrayLike = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7),
        stock_level: float = 1.0,
        value_share: ArrayLike | None = None,
        depth_target: ArrayLike | None = None,
        depth_penalty: float = 0.0,
        salvage: float = 0.5,
        cannibalisation: float = 0.0,
        catalogue_seed: int = 0,
        true_demand: MeanDemand | None = None,
        effects: EffectsArgument | None = None,
        data: Data | None = None,
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
        assumed_cover: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        if n_products is not None:
            n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
        rules = check_rules(horizon, ladder, value_share, depth_target, depth_penalty, salvage)
        stock_level = checks.number("stock_level", stock_level, 0.01, 20)
        cannibalisation = checks.number("cannibalisation", cannibalisation, 0, 10)
        seed = checks.integer("catalogue_seed", catalogue_seed, 0)

        fit_options = {
            "assumed_margin": assumed_margin,
            "assumed_elasticity": assumed_elasticity,
            "assumed_cover": assumed_cover,
        }
        if data is None:
            checks.need_data(fit_options)
            catalogue = make_catalogue(n_products or 1000, seed)
            if true_demand is not None:
                catalogue = with_demand(catalogue, true_demand, rules["ladder"])
        else:
            checks.absent({"true_demand": true_demand}, "cannot go with data")
            catalogue = fitted_catalogue(load_fit(data, CALIBRATOR, **fit_options), n_products)
            checks.integer("n_products", len(catalogue.names), 1, MAX_PRODUCTS)

        demand = replace(catalogue.demand, cannibalisation=cannibalisation)
        played = with_effects(catalogue.effects, effects, catalogue.group)
        problem = problem_for(catalogue, rules, stock_level)
        market = MarkdownMarket(problem, demand, catalogue.notes, played)
        super().__init__(history.with_history(market, seed), render_mode)


def check_rules(
    horizon: Any, ladder: Any, value_share: Any, depth_target: Any, depth_penalty: Any, salvage: Any
) -> dict[str, Any]:
    """The fields of a problem that do not depend on its catalogue."""
    horizon, ladder = checks.integer("horizon", horizon, 1, MAX_HORIZON), check_ladder(ladder)
    if value_share is None:
        value_share = history.usual_value_shares(horizon)
    if depth_target is None:
        depth_target = history.usual_depth_targets(horizon, ladder)
    return {
        "ladder": ladder,
        "value_share": _per_event("value_share", value_share, horizon, 0.001, 1),
        "depth_target": _per_event("depth_target", depth_target, horizon, ladder[1], ladder[-1]),
        "depth_penalty": checks.number("depth_penalty", depth_penalty, 0, 100),
        "salvage": checks.number("salvage", salvage, 0, 1),
    }


def problem_for(catalogue: Catalogue, rules: dict[str, Any], stock_level: float) -> MarkdownProblem:
    """What the seller knows, but for the history."""
    stock = np.ceil(stock_level * catalogue.stock)
    if stock.max() > MAX_STOCK:
        raise InputError(
            f"product {checks.brief(catalogue.names[stock.argmax()])} has {stock.max():,.0f} units "
            f"of stock, and the limit is {MAX_STOCK:,}; count units in larger packs"
        )
    return MarkdownProblem(
        full_price=frozen(catalogue.full_price),
        unit_cost=frozen(catalogue.unit_cost),
        opening_stock=frozen(stock),
        group=frozen(catalogue.group),
        attributes=frozen(catalogue.attributes),
        product_names=catalogue.names,
        launch_week=catalogue.launch_week,
        history=history.NO_HISTORY,
        **rules,
    )


def check_ladder(ladder: Any) -> Array:
    """The allowed depths in rising order, from full price, which need not be listed."""
    depths = checks.numbers("ladder", ladder, 0, MAX_DEPTH)
    if depths.ndim == 1:
        depths = np.append(0.0, depths[1:] if len(depths) and depths[0] == 0 else depths)
    if depths.ndim != 1 or not 2 <= len(depths) <= MAX_RUNGS or np.diff(depths).min() < 1e-3:
        raise InputError(
            f"ladder must list 1 to {MAX_RUNGS - 1} depths above 0, rising by at least 0.001, "
            f"such as [0.2, 0.3, 0.5], not {checks.brief(ladder)}"
        )
    return frozen(depths)


def _per_event(name: str, value: Any, horizon: int, low: float, high: float) -> Array:
    return frozen(checks.one_or_each(name, value, horizon, low, high, "an event"))
