"""The Lagrangian dual of a store whose fellow stores scout for it.

In the relaxed season, one period on any shelf reveals a product's common part. Places on the
store's shelf and on the others are rented, so each product solves a program of its own.
docs/store-chain-baselines.md proves that this is a bound.
"""

import numpy as np
from scipy import special

from pricing_baselines.assortment.solvers.columns import choose_columns
from pricing_baselines.assortment.solvers.dual import describe
from pricing_baselines.assortment.solvers.grid import contention
from pricing_baselines.chain.trials import N_BELIEFS, LocalLearning
from pricing_baselines.core.cache import cached
from pricing_gym.core import Array, TooLargeError
from pricing_gym.multi_agent.chain.problem import ChainProblem

# (margins, nodes). Any prices give a bound, so they are sought on a coarse grid.
_COARSE, _FINE = (16, 24), (48, 96)
MAX_STATES = 200_000  # on the coarse grid
_MOST_NOISY_STATES, _MOST_NOISY_PRIORS, _MOST_NOISY_DISPERSION = 400_000_000, 2, 100
_SMOOTHING, _SHARP = (0.1, 0.02, 0.004), 1e-300  # as shares of a typical price
_DISCOUNTS = (1, 0.98, 0.96, 0.94)  # noise makes a place worth a little less
_STATES_VISITED = 5_000_000  # by each search; counted, not timed, so results repeat
_TAIL = 1e-6


def scouting_bound(problem: ChainProblem) -> float:
    """The dual's value at the best prices found."""
    inputs = [*describe(problem), [problem.n_stores, problem.common_share]]
    return float(cached("chain-scouts-1", inputs, 1, lambda: np.array([_least_value(problem)]))[0])


def _least_value(problem: ChainProblem) -> float:
    coarse = ScoutingRelaxation(problem, *_COARSE)
    if coarse.n_states > MAX_STATES:
        raise TooLargeError(
            f"the dual would need over {MAX_STATES:,} states; shorten horizon, "
            "or use fewer distinct priors and switching costs"
        )
    prices, fine = _minimise(coarse), ScoutingRelaxation(problem, *_FINE)
    value = fine.solve(prices)[0]
    if fine.affords_noise:
        prices = min((discount * prices for discount in _DISCOUNTS), key=coarse.solve_with_noise)
        value = min(value, fine.solve_with_noise(prices))
    return value


class ScoutingRelaxation:
    """Arrays are [period, product, node], where a node is a value of the common part times α."""

    def __init__(self, problem: ChainProblem, n_margins: int, n_nodes: int) -> None:
        self.problem, columns = problem, choose_columns(problem, n_margins)
        family, _ = used = np.nonzero(columns.weights)
        self._members = members = np.unique(columns.family, return_index=True)[1][family]
        shapes = problem.prior_shape[members, None]
        self._counts = columns.weights[used]
        self._margins = columns.margins[used][:, None] / problem.prior_periods[members, None]
        self._costs = columns.costs[used][:, None] / problem.horizon
        self._local = np.maximum((1 - problem.common_share) * shapes, 1e-12)
        common = np.maximum(problem.common_share * shapes, 1e-12)
        self._nodes, self._chances, excess = _spread_over_nodes(common, n_nodes)
        self._tail_profit = problem.horizon * self._counts @ (self._margins[:, 0] * excess)
        #: The places in a period: on the store's own shelf, and on all the others.
        self.places = problem.shelf_size * np.array([[1], [problem.n_stores - 1]])
        self.n_states = problem.horizon * self._nodes.size

    def solve(self, prices: Array, smoothing: float = _SHARP) -> tuple[float, Array]:
        """The dual's value at prices [own or others', period], and the places used at them.

        The store's first trial reveals the whole rate here, which leaves a stopping problem.
        `smoothing` rounds off each max over that width, which only raises the value.
        """
        rents = prices[0, :, None, None] + self._costs
        surplus, kept = _gamma_loss(self._local, rents / self._margins - self._nodes)
        surplus *= self._margins
        later = np.cumsum(surplus[::-1], axis=0)[::-1] - surplus
        trials = self._margins * (self._nodes + self._local) - rents + later
        value, choices = self._stop(prices, trials, smoothing)
        return value, self._places_used(choices, kept)

    @property
    def affords_noise(self) -> bool:
        """Whether there is a local part to learn, in programs that are small enough."""
        problem = self.problem
        return bool(
            problem.common_share < 1
            and self.n_states * problem.horizon * N_BELIEFS <= _MOST_NOISY_STATES
            and len(np.unique(self._members)) <= _MOST_NOISY_PRIORS
            and (problem.prior_variance <= _MOST_NOISY_DISPERSION * problem.prior_mean).all()
        )

    def solve_with_noise(self, prices: Array) -> float:
        """The lower value that holds when the store's own sales only hint at the local part."""
        problem, trials = self.problem, np.empty((self.problem.horizon, *self._nodes.shape))
        for member in np.unique(self._members):
            rows, periods = self._members == member, problem.prior_periods[member]
            learning = LocalLearning(problem, member, self._nodes[rows][0] / periods)
            rents = prices[0, :, None] + self._costs[rows, 0]
            trials[:, rows] = learning.trials(periods * self._margins[rows, 0], rents)
        return self._stop(prices, trials, _SHARP)[0]

    def _stop(
        self, prices: Array, trials: Array, smoothing: float
    ) -> tuple[float, list[tuple[Array, Array]]]:
        """The dual's value and each period's choices, given what a first trial is worth."""
        scouted, unknown, choices = np.zeros(self._nodes.shape), np.zeros(len(self._nodes)), []
        for trial, fee in zip(trials[::-1], prices[1, ::-1], strict=True):
            blind, scouting = ((self._chances * each).sum(axis=1) for each in (trial, scouted))
            unknown, first = _soft_max([unknown, blind, scouting - fee], smoothing)
            scouted, second = _soft_max([scouted, trial], smoothing)
            choices.append((first, second[1]))
        value = (self.places * prices).sum() + self._counts @ unknown + self._tail_profit
        return float(value), choices[::-1]

    def _places_used(self, choices: list[tuple[Array, Array]], kept: Array) -> Array:
        unknown, (scouted, tried) = self._counts, np.zeros((2, *self._nodes.shape))
        used = np.zeros((2, len(choices)))
        for period, (first, tries) in enumerate(choices):
            unknown, blind, scouting = unknown * first
            new = scouted * tries + blind[:, None] * self._chances
            used[:, period] = (new + tried * kept[period]).sum(), scouting.sum()
            scouted = scouted * (1 - tries) + scouting[:, None] * self._chances
            tried = tried + new
        return used


def _minimise(relaxation: ScoutingRelaxation) -> Array:
    from scipy.optimize import minimize

    problem = relaxation.problem
    unit, shelf = problem.place_value, problem.shelf_size

    def value_and_gradient(scaled: Array, smoothing: float) -> tuple[float, Array]:
        value, used = relaxation.solve(unit * scaled.reshape(2, -1), unit * smoothing)
        return value / (unit * shelf), (relaxation.places - used).ravel() / shelf

    scaled = np.repeat([contention(problem)[0] / unit, 0], problem.horizon)
    for smoothing in _SMOOTHING:
        scaled = minimize(
            value_and_gradient,
            scaled,
            args=(smoothing,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * len(scaled),
            options={"maxfun": min(_STATES_VISITED // relaxation.n_states, 60), "maxcor": 40},
        ).x
    return np.asarray(unit * scaled).reshape(2, -1)


def _gamma_loss(shapes: Array, cuts: Array) -> tuple[Array, Array]:
    """E (X − cut)⁺ and P(X > cut), for Gamma laws with rate 1."""
    above = special.gammaincc(shapes, cuts.clip(min=0))
    return shapes * special.gammaincc(shapes + 1, cuts.clip(min=0)) - cuts * above, above


def _spread_over_nodes(shapes: Array, n_nodes: int) -> tuple[Array, Array, Array]:
    """Nodes for each Gamma law, their chances, and the mean excess over the last.

    A value between two nodes is split so as to keep its mean, which raises a convex function.
    """
    low, high = special.gammaincinv(shapes, _TAIL), special.gammainccinv(shapes, _TAIL) + 1e-3
    nodes = low + (high - low) * np.linspace(0, 1, n_nodes) ** 1.5
    nodes[:, 0] = 0
    losses, _ = _gamma_loss(shapes, nodes)
    chances = np.diff(np.diff(losses) / np.diff(nodes), prepend=-1, append=0)
    return nodes, chances.clip(min=0), losses[:, -1]


def _soft_max(options: list[Array], width: float) -> tuple[Array, Array]:
    """A smooth ceiling on the best option, and the share that takes each."""
    best = np.max(options, axis=0)
    weights = np.exp(np.maximum(options - best, -700 * width) / width)
    totals = weights.sum(axis=0)
    return best + width * np.log(totals), weights / totals
