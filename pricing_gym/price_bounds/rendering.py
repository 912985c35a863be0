"""Shows an episode as the seller sees it, so a frame gives away nothing hidden."""

from dataclasses import dataclass

import numpy as np

from pricing_gym.core import Array, Axes, Figure, one_line, panels, time_axis
from pricing_gym.core.style import BLUE, ORANGE
from pricing_gym.price_bounds.problem import PriceBoundsProblem

_CHOSEN, _PLUG_IN, _GREY = BLUE, ORANGE, "#8d949c"
_MOST_ITEMS = 20
_MOST_DOTS = 400
_LONGEST_LABEL = 18
_WIDEST_LINEAR = 8  # the highest price over the lowest


@dataclass(frozen=True)
class Episode:
    """The history and its fit, the last round's bounds and prices, and each round's reward."""

    problem: PriceBoundsProblem
    past_prices: Array
    summaries: dict[str, Array]
    slopes: Array
    bounds: Array
    prices: Array
    rewards: Array

    @property
    def goal(self) -> str:
        return "profit" if self.problem.unit_costs.any() else "revenue"

    @property
    def names(self) -> list[str]:
        """Of the items that there is room to show."""
        return [one_line(name) for name in self.problem.item_names[:_MOST_ITEMS]]

    @property
    def title(self) -> str:
        if len(self.rewards) == 0:
            return f"Before the first round: {len(self.past_prices):,} periods of history"
        rounds = f"Round {len(self.rewards)} of {self.problem.horizon}"
        return f"{rounds}: expected {self.goal} so far {self.rewards.sum():,.2f}"


def describe(episode: Episode) -> str:
    summaries = episode.summaries
    columns = {
        "usual": summaries["mean_price"],
        "own slope": summaries["own_slope"],
        "its error": summaries["slope_error"],
        "R²": summaries["r_squared"],
        "plug-in": summaries["plug_in_price"],
    }
    if len(episode.rewards):
        columns |= {"lower": episode.bounds[0], "price": episode.prices, "upper": episode.bounds[1]}
    lines = [episode.title, " ".join(f"{heading:>10}" for heading in columns) + "  item"]
    for item, name in enumerate(episode.names):
        lines.append(" ".join(f"{values[item]:10.4g}" for values in columns.values()) + f"  {name}")
    if episode.problem.n_items > _MOST_ITEMS:
        lines.append(f"and {episode.problem.n_items - _MOST_ITEMS} more")
    return "\n".join(lines)


def draw(episode: Episode, figure: Figure) -> None:
    lower_right = "rewards" if episode.problem.horizon > 1 else "slopes"
    layout = [["prices", "slopes"], ["prices", lower_right]]
    axes = panels(figure, episode.title, layout, width_ratios=[3, 2], height_ratios=[3, 2])
    _draw_prices(episode, axes["prices"])
    _draw_slopes(episode, axes["slopes"])
    if "rewards" in axes:
        _draw_rewards(episode, axes["rewards"])


def _draw_prices(episode: Episode, axes: Axes) -> None:
    """A row an item: where its price has been, where the fit points, and where it was let go."""
    n_shown = len(episode.names)
    rows, past = np.arange(n_shown), episode.past_prices[-_MOST_DOTS:, :n_shown]
    low, high = episode.problem.limits[:, :n_shown]
    axes.barh(rows, high - low, 0.7, low, color="#eef0f2", label="prices allowed")
    heights = rows + np.linspace(-0.3, 0.3, len(past))[:, None]
    axes.scatter(past, heights, 4, _GREY, linewidths=0, label="past prices")
    plug_in = episode.summaries["plug_in_price"][:n_shown]
    axes.scatter(plug_in, rows, 90, _PLUG_IN, marker="D", label="the fit's best price", zorder=3)
    if len(episode.rewards):
        lower, upper = episode.bounds[:, :n_shown]
        fill = (_CHOSEN, 0.25)
        axes.barh(rows, upper - lower, 0.7, lower, color=fill, edgecolor=_CHOSEN, label="bounds")
        axes.scatter(episode.prices[:n_shown], rows, 50, _CHOSEN, label="price set", zorder=4)

    labels = [
        f"{name[:_LONGEST_LABEL]}  (R² {r_squared:.2f})"
        for name, r_squared in zip(episode.names, episode.summaries["r_squared"], strict=False)
    ]
    axes.set_yticks(rows, labels, parse_math=False)
    some = f", first {n_shown} items" if n_shown < episode.problem.n_items else ""
    axes.use_sticky_edges = False
    if high.max() > _WIDEST_LINEAR * low.min() > 0:  # or cheap items' ranges would be slivers
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.locator_params(axis="x", subs=(1, 2, 5))
    axes.set(title=f"Bounds and prices{some}", xlabel="price", ylim=(n_shown - 0.5, -0.5))
    axes.figure.legend(loc="outside lower center", ncols=5, frameon=False)


def _draw_slopes(episode: Episode, axes: Axes) -> None:
    n_shown = len(episode.names)
    slopes = episode.slopes[:n_shown, :n_shown]
    steepest = np.abs(slopes).max() or 1
    image = axes.imshow(slopes, "RdBu", vmin=-steepest, vmax=steepest)
    axes.figure.colorbar(image, ax=axes, label="units per unit of price", shrink=0.6)
    labels = [name[:_LONGEST_LABEL] for name in episode.names]
    turn = 90 if max(map(len, labels)) > 1 else 0
    axes.set_xticks(range(n_shown), labels, parse_math=False, rotation=turn, fontsize="small")
    axes.set_yticks(range(n_shown), labels, parse_math=False, fontsize="small")
    axes.set(title="Fitted slopes", xlabel="price of", ylabel="demand for")


def _draw_rewards(episode: Episode, axes: Axes) -> None:
    axes.plot(np.arange(1, len(episode.rewards) + 1), episode.rewards, ".-", color=_CHOSEN)
    axes.set(title=f"Expected {episode.goal} a round")
    time_axis(axes, "round", episode.problem.horizon)
