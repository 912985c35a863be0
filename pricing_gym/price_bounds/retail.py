"""Price bounds in the retail tier: its catalogue and its environment."""

from typing import ClassVar

import numpy as np

from pricing_gym.core import checks, frozen
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.splits import Family, Pinned, read_split
from pricing_gym.core.streams import uniform_rows
from pricing_gym.price_bounds.dynamics import paper_recipe
from pricing_gym.price_bounds.env import (
    MAX_HORIZON,
    MAX_ITEMS,
    MAX_OBSERVATIONS,
    PriceBoundsEnv,
    check_budget,
    check_size,
)
from pricing_gym.price_bounds.family import FAMILY
from pricing_gym.price_bounds.retail_dynamics import (
    USUAL_REVENUE,
    PriceBoundsRetailMarket,
    PriceBoundsRetailProblem,
)
from pricing_gym.price_bounds.summaries import SUMMARIES


class PriceBoundsRetailEnv(PriceBoundsEnv):
    """Price bounds for unlike items with curved demand, whose past prices moved together.

    The optimiser is that of [PriceBounds-v0](price-bounds.md), so it fits a linear model to demand
    that is not linear. Items have costs, and the goal is profit.

    ## Dynamics

    `catalogue_seed` and the split fix the catalogue. Usual prices are from 2 to 50, and costs are
    30% to 50% of them. The allowed prices reach 15% to 40% below the usual one, and 15% to 40%
    above. Each reset draws the family's parameters, and from them the items and their history.

    With r an item's price over its usual one, E the elasticities and
    b = `bend` max(log r, 0)² / 2, mean demand is the item's usual level times

    (1 − `convexity`) max(1 + E (r − 1) − b, 0) + `convexity` exp(E log r − b)

    An item's own elasticity is never below −8. The others' elasticities to its price grow with
    its own elasticity and its share of revenue, and each is scattered by a uniform factor from 0
    to 2. Past prices are log-normal, from half the usual price to twice it. Noise is normal.

    ## Action

    As in PriceBounds-v0.

    ## Observation

    As in PriceBounds-v0. With `raw_observations`, it has only `price_history`, `demand_history`,
    `last_price`, `history_length` and `periods_left`.

    ## Reward and info

    As in PriceBounds-v0. The best prices behind `relative_revenue` come from a local search, so
    it can pass 1.

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `split` | `"train"` | `"train"`, `"test"` or `"shifted"` |
    | `pinned` | `None` | a dict from a parameter to a number, or to a `low` and a `high` |
    | `raw_observations` | `False` | `True` or `False` |
    | `n_items` | 5 | 1 to 200 |
    | `n_observations` | 300 | `n_items` + 2 to 100,000 |
    | `width_budget` | `None` | from 0, in money |
    | `horizon` | 1 | 1 to 10,000 |
    | `catalogue_seed` | 0 | a whole number from 0 |

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("PriceBoundsRetail-v0", split="test", pinned={"complements": 1})
    >>> obs, info = env.reset(seed=0)
    >>> problem = env.unwrapped.problem
    >>> env.step(problem.to_action(problem.limits))[4]["relative_revenue"] < 1
    True
    """

    calibrator = None  # type: ignore[assignment]
    family: ClassVar[Family] = FAMILY

    def __init__(
        self,
        *,
        split: str = "train",
        pinned: Pinned | None = None,
        raw_observations: bool = False,
        n_items: int = 5,
        n_observations: int = 300,
        width_budget: float | None = None,
        horizon: int = 1,
        catalogue_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        drawn_from = read_split(self.family, split, pinned)
        n_items = checks.integer("n_items", n_items, 1, MAX_ITEMS)
        n_observations = checks.integer("n_observations", n_observations, 3, MAX_OBSERVATIONS)
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        check_size(n_items, n_observations, horizon)

        key = np.array([drawn_from.catalogue_seed(catalogue_seed)], np.uint64)
        dearness, cost, below, above = uniform_rows(key, 4 * n_items).reshape(n_items, 4).T
        usual = (2 * 25**dearness).round(2)
        problem = PriceBoundsRetailProblem(
            n_observations=n_observations,
            horizon=horizon,
            width_budget=check_budget(width_budget),
            min_price=frozen((usual * (0.85 - 0.25 * below)).round(2)),
            max_price=frozen((usual * (1.15 + 0.25 * above)).round(2)),
            unit_costs=frozen((usual * (0.3 + 0.2 * cost)).round(2)),
            item_names=tuple(map(str, range(n_items))),
            demand_scale=float(f"{USUAL_REVENUE / usual.mean():.1g}"),
            hidden_keys=SUMMARIES if checks.flag("raw_observations", raw_observations) else (),
        )
        market = PriceBoundsRetailMarket(
            problem,
            paper_recipe(n_items, 0.0)._replace(anchor=usual),
            ranges=drawn_from.bounds,
            stream=drawn_from.stream,
        )
        MarketEnv.__init__(self, market, render_mode)
