"""Our policy for the retail tier: track drifting demand, and spend price changes on learning."""

import math

import numpy as np

from pricing_baselines.censored.policies.curve_sample import CurveSample
from pricing_baselines.censored.policies.tracking import (
    DRIFT_SIZES,
    NOISE_SIZES,
    PERSISTENCE,
    DemandTracker,
    Forecast,
    Prior,
    demand_floor,
    log_noise,
    stated_variance,
)
from pricing_baselines.censored.solvers.lognormal import best_profits, best_quantile
from pricing_baselines.censored.solvers.newsvendor import Distribution, Newsvendor
from pricing_baselines.core.policy import Policy
from pricing_gym.censored.problem import CensoredProblem, CensoredRetailProblem
from pricing_gym.core import Array, Observation, checks

_PAPER_PRIOR = Prior(steady=0.995, trust=0.995, level=0, price_scale=0, noise_odds=0.3)
_RETAIL_PRIOR = Prior(steady=0.05, trust=0.1, level=-0.5, price_scale=0.35, noise_odds=1.1)
_N_PRICES, _N_MEANS = 101, 256
_NO_DEMAND = 2.5  # in floors: a price that sells less has no more to show
_LEAST_ERROR = 1e-3  # the variance of log demand that is not worth measuring away
_STOCKOUT_WORTH = 0.3  # of a period that shows its demand
_SETTLING = 2  # periods of each week that pass before a change, so that drift does not blur it
_MOST_CHANGES = 7
_REVIEW_GROWTH = 1.4  # it thinks again whenever the time at a price has grown by this factor
_CHANGE_COST = 0.1  # in periods of the best profit
_N_PROBES, _N_OUTCOMES, _PROBE_LENGTHS = 20, 16, np.array([1, 4, 12, 36])
_PROBE_GAIN = 0.3  # the share of the regret of committing now that a probe is expected to remove
_QUANTILE_RATE, _QUANTILE_DELAY = 4, 60


class Adaptive(Policy[CensoredProblem]):
    """Filters the level of demand, weighs thousands of curves, and probes prices where it pays.

    Options:
        patience: How much weight it gives to what another period at the same price would teach.
        boldness: How much weight it gives to what a new price would teach.
        caution: How far doubt about demand holds back stock, which might linger.
    """

    def __init__(
        self,
        problem: CensoredProblem,
        *,
        patience: float = 0.7,
        boldness: float = 0.5,
        caution: float = 1.0,
    ) -> None:
        super().__init__(problem)
        self._patience = checks.number("patience", patience, 0, 100)
        self._boldness = checks.number("boldness", boldness, 0, 100)
        self._caution = checks.number("caution", caution, 0, 100)
        self._prior, self._week_length = _PAPER_PRIOR, 1
        if isinstance(problem, CensoredRetailProblem):
            self._prior, self._week_length = _RETAIL_PRIOR, problem.week_length
        self._floor, self._stated = demand_floor(problem), stated_variance(problem)
        self._n_changes = min(problem.max_price_changes, _MOST_CHANGES)

        noise = Distribution.of_quantiles(np.array([-1, 1]) * math.sqrt(3 * self._stated))
        best, _, _ = Newsvendor(problem, noise, problem.lost_sales_cost).optimum(problem.hypotheses)
        (low, high), shares = problem.price_range, np.geomspace(1, 11, _N_PRICES) / 10 - 0.1
        self._grid = np.union1d(low + (high - low) * shares, best)  # finer at low prices
        self._curves = CurveSample(problem, self._grid, self._prior)
        self._log_means = np.log(self._floor) + np.linspace(0, 10, _N_MEANS)
        self._tables: dict[tuple[float, float], Array] = {}

    def act(self, observations: Observation) -> Array:
        period = self.problem.horizon - int(observations["periods_left"][0, 0])
        if period == 0:
            self._begin(len(observations["periods_left"]))
        else:
            self._learn(observations, period)
        if period % self._week_length >= min(_SETTLING, self._week_length - 1):
            held = observations["periods_at_price"][:, 0]
            due = np.flatnonzero(held >= self._next_review)
            self._next_review[due] = np.ceil(held[due] * _REVIEW_GROWTH)
            forecast = self._tracker.forecast()
            for row in due.tolist():
                self._review(row, Forecast(*(part[row] for part in forecast)), period)
        prices = self._grid[[tried[0] for tried in self._tried]]
        return self.problem.actions(prices, self._stock(prices).clip(*self.problem.level_range))

    def _begin(self, n_episodes: int) -> None:
        size = self._n_changes + 1
        self._tracker = DemandTracker(self.problem, n_episodes, size, self._prior)
        #: Each episode's columns of the grid, newest first.
        self._tried: list[list[int]] = [[] for _ in range(n_episodes)]
        self._next_review, self._samples, self._corrections = np.zeros((3, n_episodes))
        self._wanted, self._risks = np.zeros((2, n_episodes))
        logs = self._draw_curves(0)
        price = self._next_price(0, logs, self._regrets(0, logs), 0.0, self.problem.horizon)
        for row in range(n_episodes):
            self._move(row, price, logs)

    def _learn(self, observations: Observation, period: int) -> None:
        sales, sold_out = observations["sales"][:, 0].astype(float), observations["stockout"][:, 0]
        self._tracker.observe(sales, sold_out > 0, observations["periods_at_price"][:, 0] == 1)
        self._samples += np.where(sold_out, _STOCKOUT_WORTH, 1)
        if period % self._week_length == 0:
            self._tracker.pass_week()
        # Noise is not log-normal, so Robbins and Monro's steps correct the rate of stock-outs.
        was_short = (sold_out > 0) | (sales > self._wanted)
        rate = _QUANTILE_RATE / (period + _QUANTILE_DELAY)
        is_seen = self._wanted < self.problem.level_range[1]
        self._corrections += rate * is_seen * (was_short - self._risks)

    def _stock(self, prices: Array) -> Array:
        from scipy.special import ndtr

        problem, (mean, doubt, noise) = self.problem, self._tracker.forecast()
        holding = problem.holding_cost * (1 + self._caution * doubt)
        quantile = best_quantile(prices - problem.unit_cost + problem.lost_sales_cost, holding)
        logs = mean - noise / 2 + (quantile + self._corrections) * np.sqrt(doubt + noise)
        self._risks = ndtr(-quantile)
        # An empty shelf would show nothing.
        self._wanted = np.maximum(np.exp(logs.clip(max=50)) - self._floor, self._floor / 4)
        return np.asarray(self._wanted)

    def _review(self, row: int, forecast: Forecast, period: int) -> None:
        """Stay while one more period teaches more than it costs."""
        tried, periods_left = self._tried[row], self.problem.horizon - period
        logs = self._draw_curves(row)
        regrets = self._regrets(row, logs)
        expected, (_, drift) = regrets.mean(axis=0), self._tracker.sizes(row)
        least, probes_next = expected.min(), len(tried) < self._n_changes
        delay = expected[tried[0]] - least + probes_next * _PROBE_GAIN * least
        now, later = self._errors(forecast.noise, drift, self._samples[row] + np.arange(2))
        lesson = self._patience * periods_left * least * max(1 - later / now, 0)
        if forecast.mean < math.log(_NO_DEMAND * self._floor):
            lesson = 0
        if delay > max(lesson, _CHANGE_COST / periods_left):
            price = self._next_price(row, logs, regrets, float(forecast.doubt), periods_left)
            if price != tried[0]:
                self._move(row, price, logs)

    def _errors(self, noise: Array, drift: float, periods: Array) -> Array:
        """The variance with which so many periods measure log demand as it was at their start."""
        step = drift**2 / self._week_length
        periods = np.minimum(periods, np.sqrt(3 * noise / (step + 1e-12)) + 1)  # later add nothing
        return np.asarray(noise / periods + step * periods / 3 + _LEAST_ERROR)

    def _move(self, row: int, price: int, logs: Array) -> None:
        tried = self._tried[row]
        steps = logs[:, price] - (logs[:, tried[0]] if tried else 0)
        self._tracker.move(row, steps.mean(), 1.5 * steps.var() + 0.05**2)
        tried.insert(0, price)
        self._samples[row] = 0
        self._next_review[row] = 1 if len(tried) <= self._n_changes else np.inf

    def _draw_curves(self, row: int) -> Array:
        tried = self._tried[row]
        evidence = (self._tracker.evidence(row, len(tried), steady) for steady in (True, False))
        return self._curves.draw(tried, *evidence)

    def _regrets(self, row: int, logs: Array) -> Array:
        """What each price loses on each curve, in periods of the mean best profit."""
        cv, drift = self._tracker.sizes(row)
        sizes = _nearest(NOISE_SIZES, cv), _nearest(DRIFT_SIZES, drift)
        if sizes not in self._tables:
            self._tables[sizes] = self._profit_table(*sizes)
        table, nodes = self._tables[sizes], self._log_means
        places = ((logs - nodes[0]) / (nodes[1] - nodes[0])).clip(0, _N_MEANS - 1.001)
        below, width = places.astype(int), len(self._grid)
        cells = below * width + np.arange(width)
        lower, upper = table.take(cells), table.take(cells + width)
        profits = lower + (places - below) * (upper - lower)
        best = profits.max(axis=1, keepdims=True)
        return np.asarray((best - profits) / max(best.mean(), 1e-3 * self.problem.reward_scale))

    def _profit_table(self, cv: float, drift: float) -> Array:
        """A period's profit at [usual log demand, price], averaged over where drift may take it."""
        logs = self._log_means[:, None]
        variances = log_noise(self._stated, logs, cv) + drift**2 / 2
        means = np.maximum(np.exp(logs) - self._floor, 0)
        table = best_profits(self.problem, self._grid, means, variances)
        wander = drift**2 / (1 - PERSISTENCE**2) + 1e-12
        reach = np.exp(-((logs - wander / 2 - logs.T) ** 2) / (2 * wander))
        return np.asarray(reach @ table / reach.sum(axis=1, keepdims=True))

    def _next_price(
        self, row: int, logs: Array, regrets: Array, doubt: float, periods_left: int
    ) -> int:
        """The best price to keep, or the probe with the least regret from now to the end."""
        tried, expected = self._tried[row], regrets.mean(axis=0)
        best = int(expected.argmin())
        if len(tried) >= self._n_changes:
            return best
        favourites = np.unique([*regrets.argmin(axis=1), best])
        reach = np.ptp(favourites) / 4 + 2
        probes = np.linspace(favourites[0] - reach, favourites[-1] + reach, _N_PROBES)
        probes = np.union1d(probes.clip(0, len(expected) - 1).astype(int), best)
        lengths = np.minimum(_PROBE_LENGTHS, periods_left)[:, None]

        cv, drift = self._tracker.sizes(row)
        seen = np.minimum(logs[:, probes], np.log(self.problem.level_range[1])).T
        noise = log_noise(self._stated, seen, cv).mean(axis=1)
        errors = doubt + self._errors(noise, drift, lengths)
        steps = seen - (logs[:, tried[0]] if tried else 0)
        gains = expected[best] - _regret_after(steps, np.sqrt(errors), regrets[:, favourites])
        costs = lengths * (expected[probes] - expected[best])
        costs -= self._boldness * (periods_left - lengths) * gains
        return int(probes[costs.min(axis=0).argmin()])


def _regret_after(steps: Array, errors: Array, regrets: Array) -> Array:
    """The least expected regret once a step in log demand has been measured. [length, probe]

    Steps are at [probe, curve], and the measurement's standard errors at [length, probe].
    """
    low, high = steps.min(axis=1) - errors, steps.max(axis=1) + errors
    outcomes = np.linspace(low, high, _N_OUTCOMES, axis=-1)[..., None]
    widths = np.maximum(errors, (high - low) / _N_OUTCOMES / 2)[..., None, None]
    chances = np.exp(-(((outcomes - steps[:, None]) / widths) ** 2).clip(max=60) / 2)
    chances /= chances.sum(axis=2, keepdims=True)
    return np.asarray((chances @ regrets).min(axis=3).sum(axis=2) / len(regrets))


def _nearest(values: Array, value: float) -> float:
    return float(values[np.abs(values - value).argmin()])
