"""The assortment on a shop's real sales, with no demand model."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pricing_gym.assortment.calibration import most_revenue, prior_by_margin, profitable
from pricing_gym.assortment.demand import Substitution
from pricing_gym.assortment.dynamics import AssortmentDynamics, AssortmentMarket, Ledger
from pricing_gym.assortment.env import MAX_HORIZON, MAX_PRODUCTS, check_shelf_size
from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.assortment.rendering import Season
from pricing_gym.core import Array, Field, InputError, checks, frozen
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.errors import AssumptionWarning
from pricing_gym.core.streams import uniform_rows
from pricing_gym.data import EXAMPLE_FILE, FittedMarket, Sales
from pricing_gym.data.calibration import Data
from pricing_gym.data.fitted import is_fitted_file
from pricing_gym.data.notes import DEFAULT_MARGIN, Notes, unit_costs

_MAX_UNITS = 1e12  # the same for every file, so that the spaces tell nothing of later sales
_MAX_HISTORY = 10_000_000  # periods × products
_USUAL_HISTORY = 12
_LARGEST_SHELF, _PRODUCTS_A_PLACE = 30, 5


class AssortmentReplayEnv(MarketEnv):
    """[The assortment](assortment.md) on a shop's real sales, with no demand model.

    Each product on the shelf earns what it really earned in that period. Replay cannot show
    substitution: a product sells what it sold beside the shop's whole range, whatever else is on
    the shelf. The bound is hindsight, which is each period's best shelf.

    ## Dynamics

    Each reset draws a start, and plays the file's next `horizon` periods. There is no other
    randomness. The seller is shown every product's sales in the `history` periods before that
    start, and from then on only those of the shelf.

    All episodes share one problem, so it comes from the periods before the first possible start.
    The catalogue is the products that made a profit in them, and their margins and the prior are
    of those periods too. Products that are launched later are left out, and a note gives their
    share of the profit. A later `start` takes them in.

    ## Action

    The same: one score for each product.

    ## Observation

    The same keys, and `history`. `mean` and `variance` open with the history taken in by rule (2).

    | Key | Meaning |
    |---|---|
    | `history` | Units sold before the start. Reshape it to [period, product]; the oldest period is first. It stays the same all episode, and is left out with `history=0`. |

    ## Reward and info

    The reward is the shelf's real revenue less its real cost. For a file with no cost, it is
    `assumed_margin` times the revenue. `info` is the same.

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `data` | the example file | a [sales file](sales-files.md), but not a fitted market |
    | `horizon` | 20 | 1 to 1,000 |
    | `history` | 12 | from 0, up to 10,000,000 periods × products |
    | `start` | any that fits, from period 12 or `history` on | the number of the file's periods before the first one played, or `{"low": a, "high": b}` |
    | `shelf_size` | a fifth of the products, and at most 30 | 1 to `n_products` |
    | `n_products` | all | 1 to 100,000: those with most revenue before the first start |
    | `assumed_margin` | 0.4 of the price, with a warning | 0.001 to 1; for a file with no cost |
    | `raw_observations` | `False` | `True` leaves out `mean` and `variance` |

    To tune a policy and then test it, give the two runs ranges of `start` that are at least
    `horizon` apart. `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("AssortmentReplay-v0", shelf_size=3, start=52)
    >>> obs, info = env.reset(seed=0)
    >>> profits = obs["margin"] * obs["history"].reshape(12, -1).sum(axis=0)
    >>> obs, reward, terminated, truncated, info = env.step(profits / profits.max())
    >>> info["n_offered"]
    3.0
    """  # noqa: E501

    market: ReplayMarket

    def __init__(
        self,
        *,
        data: Data | None = None,
        horizon: int = 20,
        history: int = _USUAL_HISTORY,
        start: int | Mapping[str, int] | None = None,
        shelf_size: int | None = None,
        n_products: int | None = None,
        assumed_margin: float | None = None,
        raw_observations: bool = False,
        render_mode: str | None = None,
    ) -> None:
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        history = checks.integer("history", history, 0)
        sales, notes = _example() if data is None else _read(data), Notes()
        starts = _read_starts(start, sales, horizon, history)
        profits = _profits(sales, starts.start, notes, assumed_margin)
        for assumption in notes.assumptions:
            if assumption.is_default:
                warning = AssumptionWarning(assumption.line)
                warning.argument = assumption.name
                warnings.warn(warning, stacklevel=2)

        earlier = sales.window(0, starts.start)
        rows, problem = _problem_from(
            earlier, profits[:, : starts.start], n_products, shelf_size, horizon, history, notes
        )
        units = sales.units[rows].T.copy()
        if units.max() > _MAX_UNITS:
            raise InputError(
                f"{sales.source}: a product sells {units.max():.3g} units in a period, and the "
                f"limit is {_MAX_UNITS:g}; count units in larger packs"
            )
        _describe_replay(sales, profits, rows, starts, horizon, notes)
        market = ReplayMarket(
            problem,
            notes=notes.lines(),
            raw_observations=checks.flag("raw_observations", raw_observations),
            units=units,
            margins=np.divide(profits[rows].T, units, out=np.zeros(units.shape), where=units > 0),
            starts=(starts[0], starts[-1]),
        )
        super().__init__(market, render_mode)


@dataclass(frozen=True, eq=False, repr=False)
class ReplayProblem(AssortmentProblem):
    """An assortment problem whose episodes open with this many periods of `history`."""

    history: int

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        scales = super().observation_scales
        return scales | ({"history": scales["sales"]} if self.history else {})


@dataclass(eq=False)
class ReplayMarket(AssortmentMarket):
    problem: ReplayProblem
    #: The whole file's, by [period, product].
    units: Array = field(kw_only=True)
    margins: Array = field(kw_only=True)
    #: The first and the last period at which an episode may start.
    starts: tuple[int, int] = field(kw_only=True)

    @property
    def sales_limit(self) -> float:
        return _MAX_UNITS

    @property
    def fields(self) -> dict[str, Field]:
        fields, size = [*super().fields.items()], self.problem.history * self.problem.n_products
        if size:  # before the shelf's fields, which the kernels find from the end
            fields.insert([*dict(fields)].index("sales"), ("history", Field(size, 0, _MAX_UNITS)))
        return dict(fields)

    def dynamics(self, n_slots: int) -> ReplayDynamics:
        return ReplayDynamics(self, n_slots)


class ReplayDynamics(AssortmentDynamics):
    def __init__(self, market: ReplayMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._draws_rates = False
        self._real = Ledger(market.units, market.margins, np.zeros(n_slots, np.int64))
        self._ledger = tuple(self._real)
        self._start_range, self._columns = market.starts, market.columns
        self._lags = np.arange(-market.problem.history, 0)

    def start(self, slots: Array, keys: Array) -> None:
        super().start(slots, keys)
        first, last = self._start_range
        places = uniform_rows(keys[slots], 1)
        starts = first + (places * (last + 1 - first)).astype(np.int64)
        self._real.starts[slots] = starts[:, 0]
        if not len(self._lags):
            return
        history, (shapes, periods) = self._real.units[starts + self._lags], self.beliefs
        shapes[slots] += history.sum(axis=1)
        periods[slots] += len(self._lags)
        mean = shapes[slots] / periods[slots]
        shown = {"history": history, "mean": mean, "variance": mean / periods[slots]}
        for key in shown.keys() & self._columns.keys():
            self.observations[slots, self._columns[key]] = shown[key].reshape(len(slots), -1)

    def truth(self) -> dict[str, Array]:
        units, margins, starts = self._real
        played = starts[:, None] + np.arange(self._problem.horizon)
        return {"start": starts.copy(), "profits": units[played] * margins[played]}

    def snapshot(self, slot: int) -> Season:
        season, start = super().snapshot(slot), self._real.starts[slot]
        return replace(season, margins=self._real.margins[start : start + len(season.sold)])


@cache
def _example() -> Sales:
    return _read(EXAMPLE_FILE)


def _read(data: Data) -> Sales:
    from pricing_gym.data.reader import read_for_market  # loads pandas

    is_path = isinstance(data, str | os.PathLike)
    if isinstance(data, FittedMarket) or (is_path and is_fitted_file(Path(str(data)))):
        raise InputError("a replay needs the sales file as data, and not a market fitted to it")
    return read_for_market(data)


def _profits(sales: Sales, start: int, notes: Notes, assumed_margin: float | None) -> Array:
    """[product, period]. An assumed cost is a share of that period's price, and of no other's."""
    costs = unit_costs(sales, notes, assumed_margin)
    if sales.cost is None:
        return np.asarray(sales.revenue * notes.assumptions[-1].value)
    if (known := sales.cost_known) is not None:
        # The reader fills in early costs from later ones, which the seller cannot know.
        shares = (costs / sales.price)[:, :start][known[:, :start]]
        stand_in = sales.price * (np.median(shares) if len(shares) else 1 - DEFAULT_MARGIN)
        costs = np.where(np.maximum.accumulate(known, axis=1), costs, stand_in)
    return np.asarray(sales.revenue - sales.units * costs)


def _read_starts(start: Any, sales: Sales, horizon: int, history: int) -> range:
    first, last = max(history, 1), sales.n_periods - horizon
    if first > last:
        raise InputError(
            f"{sales.source} has {checks.counted(sales.n_periods, sales.period)}, but a replay "
            f"needs {first + horizon:,}: {horizon:,} to play and {first:,} before them. "
            "Lower horizon or history."
        )
    if start is None:  # a shorter history still leaves as many periods to find the catalogue in
        return range(max(first, min(_USUAL_HISTORY, last)), last + 1)
    ends = start if isinstance(start, Mapping) else {"low": start, "high": start}
    checks.known("key of start:", ends, ("low", "high"))
    low = checks.integer("start", ends.get("low", first), first, last)
    return range(low, checks.integer("start", ends.get("high", last), low, last) + 1)


def _problem_from(
    earlier: Sales,
    profits: Array,
    n_products: int | None,
    shelf_size: int | None,
    horizon: int,
    history: int,
    notes: Notes,
) -> tuple[Array, ReplayProblem]:
    """The catalogue's rows and the problem. It is given nothing from the periods to be played."""
    units, profit = earlier.units.sum(axis=1), profits.sum(axis=1)
    rows = profitable(units, profit)
    if not len(rows):
        raise InputError(
            f"{earlier.source}: no product was sold at a profit before the first start; "
            "set a later start"
        )
    if n_products is not None:
        limit = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
        rows = rows[most_revenue(earlier.revenue[rows].sum(axis=1), limit, notes)]
    if len(rows) > (most := min(MAX_PRODUCTS, _MAX_HISTORY // max(history, 1))):
        raise InputError(
            f"data has {len(rows):,} products: with history={history}, "
            f"set n_products to at most {most:,}"
        )
    if shelf_size is None:
        shelf_size = min(-(-len(rows) // _PRODUCTS_A_PLACE), _LARGEST_SHELF)
    margins, n_periods, names = profit[rows] / units[rows], earlier.n_periods, earlier.names
    means, variances = prior_by_margin(margins, units[rows] / n_periods, 1, n_periods, notes)
    return rows, ReplayProblem(
        shelf_size=check_shelf_size(shelf_size, len(rows), from_file=True),
        horizon=horizon,
        lead_time=0,
        margins=frozen(margins),
        prior_mean=frozen(means),
        prior_variance=frozen(variances),
        switching_cost=frozen(np.zeros(len(rows))),
        substitution=Substitution.from_links(len(rows)),
        product_names=tuple(names[row] for row in rows),
        history=history,
    )


def _describe_replay(
    sales: Sales, profits: Array, rows: Array, starts: range, horizon: int, notes: Notes
) -> None:
    earned = profits[:, starts.start : starts[-1] + horizon].clip(min=0).sum(axis=1)
    first, last = sales.periods[starts[0]], sales.periods[starts[-1]]
    notes.say(
        f"Replays {checks.counted(horizon, sales.period)} of real sales from "
        + (f"one of {len(starts):,} starts, {first} to {last}." if len(starts) > 1 else f"{first}.")
        + " Intervals cover only the draw of the start, and say nothing of other years."
    )
    notes.say(
        f"The catalogue is {checks.counted(len(rows), 'product')} sold before {first}, which made "
        f"{earned[rows].sum() / (earned.sum() or 1):.0%} of the profit in the periods played. "
        "Replay cannot show substitution."
    )
