"""An episode as text and as a picture, showing only what the seller knows."""

from dataclasses import dataclass

import numpy as np

from pricing_gym.censored.problem import CensoredProblem
from pricing_gym.core import Array, Axes, Figure, unbox

_SOLD, _STOCKOUT, _ALIVE, _MUTED = "#2a6fb0", "#d1495b", "#2e8b57", "#b8b8b8"


@dataclass(frozen=True)
class Season:
    problem: CensoredProblem
    played: int
    price: float
    inventory: float
    changes_left: int
    profit: float  # without the cost of lost sales, which the seller cannot see
    #: None with raw observations, which weigh no hypotheses.
    plausible: Array | None
    # One entry for each period shown.
    periods: Array
    prices: Array
    levels: Array
    sales: Array

    @property
    def title(self) -> str:
        return (
            f"Period {self.played:,} of {self.problem.horizon:,}: "
            f"profit {self.profit:,.0f} before lost sales, "
            f"{self.changes_left:,} of {self.problem.max_price_changes:,} price changes left"
        )


def describe(season: Season) -> str:
    lines = [season.title]
    if season.plausible is not None:
        plausible = ", ".join(map(str, np.flatnonzero(season.plausible))) or "none"
        lines.append(f"Plausible hypotheses: {plausible}")
    if season.played:
        lines.append(f"Price {season.price:,.2f}, with {season.inventory:,.1f} units on hand")
    return "\n".join(lines)


def draw(season: Season, figure: Figure) -> None:
    panels = figure.subplot_mosaic("PC;SC", height_ratios=[1, 2], width_ratios=[4, 3])
    figure.suptitle(season.title)
    # Most is learnt in the first few periods, which a linear axis would hide.
    for axes in (panels["P"], panels["S"]):
        axes.set(xscale="log", xlim=(0.9, season.problem.horizon + 1))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.xaxis.set_minor_formatter("")
    _draw_prices(season, panels["P"])
    _draw_stock(season, panels["S"])
    _draw_curves(season, panels["C"])
    for axes in panels.values():
        unbox(axes)


def _draw_prices(season: Season, axes: Axes) -> None:
    axes.step(season.periods, season.prices, ".-", where="mid", color="black", ms=2, lw=1)
    axes.set(ylabel="price", ylim=season.problem.price_range)


def _draw_stock(season: Season, axes: Axes) -> None:
    axes.step(season.periods, season.levels, where="mid", color=_MUTED, label="stock level")
    _scatter_sales(season, axes, season.periods)
    axes.set(xlabel="period", ylabel="units", ylim=(0, 1.05 * season.problem.level_range[1]))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def _draw_curves(season: Season, axes: Axes) -> None:
    problem = season.problem
    prices = np.linspace(*problem.price_range, 200)
    means, lines = problem.mean_demand(prices), {}
    alive = np.zeros(len(means), bool) if season.plausible is None else season.plausible
    others = "hypothesis" if season.plausible is None else "refuted hypothesis"
    for curve, plausible in zip(means, alive, strict=True):
        (line,) = axes.plot(prices, curve, color=_ALIVE if plausible else _MUTED, lw=1.2)
        lines["plausible hypothesis" if plausible else others] = line
    if alive.sum() == 1:
        (curve,), (low, high) = means[alive], problem.noise_range
        axes.fill_between(prices, curve + low, curve + high, color=_ALIVE, alpha=0.15, lw=0)
    _scatter_sales(season, axes, season.prices)
    axes.set(xlabel="price", ylabel="units", xlim=problem.price_range)
    axes.set(ylim=(0, 1.05 * problem.level_range[1]))
    axes.legend(lines.values(), lines, loc="upper right", frameon=False)


def _scatter_sales(season: Season, axes: Axes, places: Array) -> None:
    out = season.sales >= season.levels
    axes.scatter(places[~out], season.sales[~out], 10, _SOLD, label="sales", zorder=3)
    axes.scatter(
        places[out], season.sales[out], 14, _STOCKOUT, marker="^", label="sold out", zorder=3
    )
