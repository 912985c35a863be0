"""Expected profit under `effects`, and a search for the best plan of prices when they interact."""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing_baselines.core.episode_notes import digest, episode_notes
from pricing_gym.core import Array
from pricing_gym.core.effects import (
    DEAL_ELASTICITY,
    GROUP_ELASTICITY,
    MEMORY,
    REMEMBERED,
    SUBSTITUTION,
    log_lasting,
    price_index,
    respond,
)
from pricing_gym.core.kernel import kernel
from pricing_gym.core.vector_math import exp, log
from pricing_gym.long_tail.dynamics import felt_prices
from pricing_gym.long_tail.markups import nearest
from pricing_gym.long_tail.problem import LongTailProblem

Truth = dict[str, Array]
#: A product's `deal_elasticity`, `memory` and `remembered`.
Habit = tuple[float, float, float]

_HIDDEN = ("laws", "groups", "conditions", "rates", "responses", "shift_step")
# A group in a week: the three of `price_index`, its profit, and that profit's slope in the index.
_WEIGHT, _CURVATURE, _INDEX, _PROFIT, _SLOPE = range(5)
_TINY = 1e-300
_STARTS = np.exp(np.linspace(-0.4, 0.6, 11))  # multiples of the usual prices
# A product's program is solved at these many remembered prices, and looks ahead to every so many
# prices of the grid. The coarse one takes a third of the time.
_FINE, _COARSE = (17, 1), (9, 4)
# Sweeps are counted, not timed, so that results repeat. Each takes the best sellers that make this
# share of the profit, which in a long tail are few.
_SWEEPS = [(1.0, _COARSE), *[(0.98, _COARSE)] * 3, (1.0, _COARSE), *[(0.9, _FINE)] * 3]


class Forecast(NamedTuple):
    """All that a plan's expected profit depends on, whether it is the truth or an estimate."""

    law: Array
    groups: Array
    #: Mean units at the usual prices, and the factor on `gains`. [step, product]
    weights: Array
    conditions: Array
    #: Which of `gains` holds. [step, product]
    phases: Array
    #: Profit before `conditions` and the effects of prices. [phase, product, position]
    gains: Array
    #: `felt_prices`
    felt: Array


class TrueYear:
    """A batch of episodes' expected profit, week after week, as customers' memories move on."""

    def __init__(self, problem: LongTailProblem, truth: Truth) -> None:
        self._problem, self._truth, self._felt = problem, truth, felt_prices(problem)
        self._remembered = truth["laws"][:, REMEMBERED].copy()

    def profits(self, step: int, positions: Array) -> Array:
        """[episode, product]. Call it once for each step, in order."""
        problem, truth = self._problem, self._truth
        episodes, products = np.arange(len(positions))[:, None], np.arange(problem.n_products)
        phase, conditions = 1 * (step >= truth["shift_step"]), truth["conditions"][:, step]
        means = truth["responses"][episodes, phase, products, positions] * conditions
        weights, felt = truth["rates"] * conditions, self._felt[products, positions]
        for row in np.flatnonzero(truth["has_prices"]):
            law, groups = truth["laws"][row], truth["groups"][row]
            respond(law, groups, weights[row], felt[row], self._remembered[row], means[row])
        return np.asarray(problem.costs * problem.margins[positions] * means)


def search_plans(problem: LongTailProblem, truth: Truth) -> Array:
    """Positions on the grid, as [episode, step, product]. Good ones, not proven to be the best.

    Each group starts from its best common change of prices. Then each product in turn takes its
    best path of prices given the others', counting what it costs them.
    """
    plans = []
    for row in range(len(truth["laws"])):
        episode = {key: truth[key][row] for key in _HIDDEN}
        notes = episode_notes(problem, digest(episode.values()))
        if "plan" not in notes:
            notes["plan"] = _search(problem, episode)
        plans.append(notes["plan"])
    return np.stack(plans)


def _search(problem: LongTailProblem, truth: Truth) -> Array:
    groups, conditions = truth["groups"], truth["conditions"]
    forecast = Forecast(
        truth["laws"],
        groups,
        truth["rates"] * conditions,
        conditions,
        phases=1 * (np.arange(problem.horizon)[:, None] >= truth["shift_step"]),
        gains=truth["responses"] * np.outer(problem.costs, problem.margins),
        felt=felt_prices(problem),
    )
    starts = nearest(problem.margins, np.outer(_STARTS, 1 + problem.usual_margins) - 1)
    plan, totals = np.empty(conditions.shape, np.int8), []
    for start in starts:
        plan[:] = start
        totals.append(np.bincount(groups, _evaluate(tuple(forecast), plan)[0].sum(axis=0)))
    plan[:] = starts[np.argmax(totals, axis=0)[groups], np.arange(len(groups))]
    for share, resolution in _SWEEPS:
        improve(forecast, plan, share, resolution)
    return plan


def improve(
    forecast: Forecast, plan: Array, share: float = 1.0, resolution: tuple[int, int] = _COARSE
) -> None:
    """Give each product in turn its best path of prices, counting what it costs its group.

    `plan` has positions as [step, product]. Only the best sellers that make `share` of its profit
    are moved, or every product if that is 1.
    """
    profits, state = _evaluate(tuple(forecast), plan)
    totals = profits.sum(axis=0)
    products = np.argsort(-totals, kind="stable")
    if share < 1:
        products = products[: 1 + np.searchsorted(totals[products].cumsum(), share * totals.sum())]
    _improve_each(tuple(forecast), plan, products, profits, state, resolution)


@kernel
def _evaluate(forecast: tuple[Any, ...], plan: Array) -> tuple[Array, Array]:
    """Profit as [step, product], and the groups' state as [step, _WEIGHT to _SLOPE, group]."""
    law, groups, weights, conditions, phases, gains, felt = forecast
    profits, state = np.empty(plan.shape), np.zeros((len(plan), 5, groups.max() + 1))
    remembered, prices = law[REMEMBERED].copy(), np.empty(len(groups))
    for step in range(len(plan)):
        for i, position in enumerate(plan[step]):
            profits[step, i] = gains[phases[step, i], i, position] * conditions[step, i]
            prices[i] = felt[i, position]
        respond(law, groups, weights[step], prices, remembered, profits[step])
        for part, values in enumerate(price_index(law, groups, weights[step], prices)):
            for group, value in enumerate(values):
                state[step, part, group] = value
        for i, group in enumerate(groups):
            state[step, _PROFIT, group] += profits[step, i]
            state[step, _SLOPE, group] += profits[step, i] * _index_elasticity(law, i)
    return profits, state


@kernel
def _index_elasticity(law: Array, product: int) -> float:
    return float(law[GROUP_ELASTICITY, product] - law[SUBSTITUTION, product])


@kernel
def _improve_each(
    forecast: tuple[Any, ...],
    plan: Array,
    products: Array,
    profits: Array,
    state: Array,
    resolution: tuple[int, int],
) -> None:
    """`state` is kept up to date as paths change."""
    law, groups, weights, conditions, phases, gains, felt = forecast
    # At [step, position]: the product's profit at a lasting price, the change in its group's
    # index, and what the rest of the group gains by that.
    shape = len(plan), felt.shape[1]
    own, moves, others = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for product in products:
        group, prices, elasticity = groups[product], felt[product], _index_elasticity(law, product)
        own_law = law[:, product : product + 1].copy()
        for step in range(len(plan)):
            now, profit = state[step, :, group], profits[step, product]
            now[_PROFIT] = rest = max(now[_PROFIT] - profit, _TINY)
            now[_SLOPE] -= profit * elasticity
            rate, curvature = min(max(now[_SLOPE] / rest, -20.0), 20.0), now[_CURVATURE]
            share, index = weights[step, product] / max(now[_WEIGHT], _TINY), now[_INDEX]
            held = exp(curvature * (prices[plan[step, product]] - index))
            gain, factor = gains[phases[step, product], product], conditions[step, product]
            for i in range(len(prices)):
                moves[step, i] = 1 + share * (exp(curvature * (prices[i] - index)) - held)
            for i in range(len(prices)):
                moves[step, i] = log(max(moves[step, i], _TINY)) / curvature
            for i in range(len(prices)):
                lasting = log_lasting(own_law, 0, prices[i], index + moves[step, i])
                own[step, i] = gain[i] * factor * exp(lasting)
            for i in range(len(prices)):
                others[step, i] = rest * (exp(min(rate * moves[step, i], 50.0)) - 1)

        habit = law[DEAL_ELASTICITY, product], law[MEMORY, product], law[REMEMBERED, product]
        old, new = plan[:, product].copy(), _best_path(habit, prices, own, others, *resolution)
        earned, worth = _follow(habit, prices, own, others, new)
        earned_before, worth_before = _follow(habit, prices, own, others, old)
        if worth <= worth_before * (1 + 1e-9):  # interpolation can mislead
            new, earned = old, earned_before
        for step, position in enumerate(new):
            now, plan[step, product] = state[step, :, group], position
            now[_SLOPE] *= 1 + others[step, position] / now[_PROFIT]
            now[_SLOPE] += earned[step] * elasticity
            now[_PROFIT] += others[step, position] + earned[step]
            now[_INDEX] += moves[step, position]


@kernel
def _follow(
    habit: Habit, felt: Array, own: Array, others: Array, path: Array
) -> tuple[Array, float]:
    """A product's profit in each week of a path, and their total with what its group gains."""
    deal, memory, remembered = habit
    profits, worth = np.zeros(len(path)), 0.0
    for step, position in enumerate(path):
        gap = felt[position] - remembered
        profits[step] = own[step, position] * math.exp(deal * gap)
        worth += profits[step] + others[step, position]
        remembered += memory * gap
    return profits, worth


@kernel
def _best_path(
    habit: Habit, felt: Array, own: Array, others: Array, n_nodes: int, stride: int
) -> Array:
    """Dynamic programming over the remembered price, with values interpolated between nodes."""
    (deal, memory, remembered), n_steps = habit, len(own)
    low, high = min(felt[0], remembered), max(felt[-1], remembered)
    spacing = (high - low) / (n_nodes - 1 - 1e-9)
    fresh, pulls = np.zeros(len(felt)), np.zeros(len(felt))
    for position, price in enumerate(felt):
        fresh[position], pulls[position] = math.exp(deal * price), memory * (price - low) / spacing
    values, path = np.zeros((n_steps + 1, n_nodes)), np.zeros(n_steps, np.int8)

    def worth(step: int, position: Any, node: float, used_to: float) -> float:
        place = max((1 - memory) * node + pulls[position], 0.0)
        below = np.uint32(place)
        left, right = values[step + 1, below], values[step + 1, below + np.uint32(1)]
        now = own[step, position] * fresh[position] * used_to + others[step, position]
        return float(now + left + (place - below) * (right - left))

    habituation = np.exp(-deal * (low + spacing * np.arange(n_nodes)))
    for step in range(n_steps - 1, 0 if deal else n_steps, -1):
        for node in range(n_nodes):
            highest = -np.inf
            for position in range(len(felt) - 1, -1, -stride):
                highest = max(highest, worth(step, np.uint32(position), node, habituation[node]))
            values[step, node] = highest
    for step in range(n_steps):
        highest, used_to = -np.inf, math.exp(-deal * remembered)
        for position in range(len(felt)):
            value = worth(step, position, (remembered - low) / spacing, used_to)
            if value > highest:
                highest, path[step] = value, position
        remembered += memory * (felt[path[step]] - remembered)
    return path
