"""Shows a season as the seller sees it, so a frame gives away nothing hidden."""

from dataclasses import dataclass

import numpy as np

from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.core import Array, Axes, Figure, one_line, panels, time_axis
from pricing_gym.core.style import BLUE, ORANGE

_SHELF, _DROPPED, _GREY = BLUE, ORANGE, "#b9bec4"
_MOST_LINES = 40


@dataclass(frozen=True)
class Season:
    """The shelves decided so far, the sales of those already offered, and the beliefs."""

    problem: AssortmentProblem
    shelves: Array
    sold: Array
    shape: Array
    periods: Array
    #: The real margins so far by [period, product], where they differ from the problem's.
    margins: Array | None = None

    @property
    def offered(self) -> Array:
        return self.shelves[: len(self.sold)]

    @property
    def on_shelf(self) -> Array:
        last = self.offered[-1:].ravel()
        return last[last >= 0]

    @property
    def product_profits(self) -> Array:
        if self.margins is None:
            return np.asarray(self.sold * self.problem.margins[self.offered])
        return np.asarray(self.sold * np.take_along_axis(self.margins, self.offered, axis=1))

    @property
    def profits(self) -> Array:
        """Each period's profit, net of switching costs."""
        profits = self.product_profits.sum(axis=1)
        previous = np.empty(0, int)
        for period, shelf in enumerate(self.offered):
            new = np.setdiff1d(shelf[shelf >= 0], previous)
            profits[period] -= self.problem.switching_cost[new].sum()
            previous = shelf
        return np.asarray(profits)

    @property
    def title(self) -> str:
        if len(self.sold) == 0:
            return f"Before the season: {len(self.shelves)} assortments ordered"
        period = f"Period {len(self.sold)} of {self.problem.horizon}"
        return f"{period}: profit so far {self.profits.sum():,.0f}"


def describe(season: Season) -> str:
    problem, shelf = season.problem, season.on_shelf
    mean = season.shape / season.periods
    lines = [season.title]
    if len(shelf):
        lines.append(f"{'margin':>9} {'sold':>8} {'demand estimate':>20}  product")
    for place in np.argsort(-(problem.margins * mean)[shelf], kind="stable")[:_MOST_LINES]:
        product = shelf[place]
        estimate = f"{mean[product]:.1f} ± {np.sqrt(mean[product] / season.periods[product]):.1f}"
        name = one_line(problem.product_names[product])
        lines.append(
            f"{problem.margins[product]:9.2f} {season.sold[-1, place]:8.0f} {estimate:>20}  {name}"
        )
    if len(shelf) > _MOST_LINES:
        lines.append(f"and {len(shelf) - _MOST_LINES} more")
    return "\n".join(lines)


def draw(season: Season, figure: Figure) -> None:
    layout = [["shelf", "beliefs"], ["shelf", "profit"]]
    axes = panels(figure, season.title, layout, height_ratios=[3, 2])
    _draw_shelves(season, axes["shelf"])
    _draw_beliefs(season, axes["beliefs"])
    _draw_profits(season, axes["profit"])
    for name in ("shelf", "profit"):
        time_axis(axes[name], "period", season.problem.horizon)


def _draw_shelves(season: Season, axes: Axes) -> None:
    """A row for each product in the order first chosen: trials are dashes, keepers are lines."""
    periods, places = np.nonzero(season.shelves >= 0)
    chosen = season.shelves[periods, places]
    _, first_seen, which = np.unique(chosen, return_index=True, return_inverse=True)
    rows = np.argsort(np.argsort(first_seen))[which]
    n_rows = max(len(first_seen), season.problem.shelf_size)

    profit, ordered = np.full((2, n_rows, season.problem.horizon), np.nan)
    past = periods < len(season.sold)
    profit[rows[past], periods[past]] = season.product_profits[periods[past], places[past]]
    ordered[rows[~past], periods[~past]] = 0.3
    extent = (0.5, season.problem.horizon + 0.5, n_rows + 0.5, 0.5)
    top = max(np.nanmax(profit, initial=0), season.problem.place_value)
    axes.imshow(
        ordered, "Greys", vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="none"
    )
    image = axes.imshow(
        profit, "viridis", vmin=0, vmax=top, extent=extent, aspect="auto", interpolation="none"
    )
    axes.figure.colorbar(image, ax=axes, label="profit from the product", shrink=0.7)
    on_order = " (grey: on order)" if season.problem.lead_time else ""
    axes.set(title=f"What was on the shelf{on_order}", ylabel="products, in the order first chosen")
    axes.locator_params(axis="y", integer=True)


def _draw_beliefs(season: Season, axes: Axes) -> None:
    margins, mean = season.problem.margins, season.shape / season.periods
    products = np.arange(len(margins))
    tried, on_shelf = np.isin(products, season.offered), np.isin(products, season.on_shelf)
    for label, group, colour, size in [
        ("never tried", ~tried, _GREY, 6),
        ("tried and dropped", tried & ~on_shelf, _DROPPED, 12),
        ("on the shelf, ± 1 sd", on_shelf, _SHELF, 20),
    ]:
        axes.scatter(margins[group], mean[group], size, colour, label=label, linewidths=0)
    deviation = np.sqrt(mean / season.periods)[on_shelf]
    axes.errorbar(margins[on_shelf], mean[on_shelf], deviation, fmt="none", color=_SHELF, lw=0.8)
    if margins.max() > 30 * margins.min():  # real catalogues span orders of magnitude
        axes.set(xscale="log", yscale="symlog")
    axes.set(title="What the seller believes", xlabel="margin", ylabel="demand a period")
    plausible = season.problem.prior_mean + 2 * np.sqrt(season.problem.prior_variance)
    axes.set_ylim(0, max(axes.get_ylim()[1], plausible.max()))
    axes.legend(loc="upper left", fontsize="small", frameon=False)


def _draw_profits(season: Season, axes: Axes) -> None:
    axes.bar(np.arange(1, len(season.sold) + 1), season.profits, color=_SHELF)
    top = max(axes.get_ylim()[1], season.problem.reward_scale)
    axes.set(title="Profit a period", ylim=(1.1 * season.profits.min(initial=0), top))
