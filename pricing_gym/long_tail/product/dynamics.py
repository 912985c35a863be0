"""Pricing one product week by week, for a batch of episodes."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics
from pricing_gym.core.streams import fold
from pricing_gym.long_tail import summary
from pricing_gym.long_tail.margins import N_MARGINS
from pricing_gym.long_tail.product import picture
from pricing_gym.long_tail.product.curves import fill_random_curve, phases
from pricing_gym.long_tail.product.noise import noise
from pricing_gym.long_tail.summary import (
    COVARIANCE,
    MARGIN,
    MARGIN_VARIANCE,
    MEAN_MARGIN,
    MEAN_SALES,
    SALES,
    updated,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.long_tail.product.market import ProductMarket

INFO_KEYS = ("reward_sales", "regret")

_PHASE, _WEIGHT = range(2)  # calendar
_PERIODS_LEFT = len(summary.FIELDS)
_BEST_PROFIT = N_MARGINS  # kept after each curve's last point, for a unit cost
_CURVE_STREAM, _NOISE_STREAM = range(2)


class ProductDynamics(Dynamics):
    def __init__(self, market: "ProductMarket", n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem = problem = market.problem
        self._cost = float(problem.costs[0])
        self._noise = (market.noise_std, market.outlier_probability)
        self._margins = problem.margins.copy()  # numba is slower to take read-only arrays
        weights = summary.newest_weights(np.ones(problem.horizon))
        self._calendar = np.stack([phases(problem.horizon, problem.n_changes), weights], axis=1)

        self._keys = np.zeros(n_slots, np.uint64)
        self._draws_curves = market.curves is None
        self._curves = np.zeros((n_slots, problem.n_changes + 1, N_MARGINS + 1))
        if market.curves is not None:
            self._curves[..., :N_MARGINS] = market.curves
        # Noise is a function of the key, so the choices alone can rebuild the picture.
        self._choices = np.zeros((problem.horizon, n_slots), np.uint8)

    def start(self, slots: Array, keys: Array) -> None:
        _start(
            slots,
            keys,
            self._draws_curves,
            self._problem.horizon,
            self._margins,
            self._keys,
            self._curves,
            self.observations,
        )

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(
            slots,
            actions,
            self._cost,
            *self._noise,
            self._margins,
            self._calendar,
            self._keys,
            self._curves,
            self._choices,
            self.observations,
            self.outcomes,
        )

    def truth(self) -> dict[str, Array]:
        return {"curves": self._curves[..., :N_MARGINS].copy()}

    def describe(self, slot: int) -> str:
        return picture.describe(self._weeks(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._weeks(slot), figure)

    def _weeks(self, slot: int) -> picture.Weeks:
        played = self._problem.horizon - int(self.observations[slot, -1])
        choices = self._choices[:played, slot]
        means = self._curves[slot, self._calendar[:played, _PHASE].astype(int), choices]
        errors = [noise(self._keys[slot], step, *self._noise) for step in range(played)]
        return picture.Weeks(self._problem, self._margins[choices], means + errors)


@kernel
def _start(
    slots: Array,
    new_keys: Array,
    draws_curves: bool,
    horizon: int,
    margins: Array,
    keys: Array,
    curves: Array,
    observations: Array,
) -> None:
    log_margins = np.log(margins)
    for slot in slots:
        keys[slot] = fold(new_keys[slot], _NOISE_STREAM)
        observations[slot, :] = 0
        observations[slot, -1] = horizon
        for phase in range(curves.shape[1]):
            curve = curves[slot, phase]
            if draws_curves:
                key = fold(fold(new_keys[slot], _CURVE_STREAM), phase)
                fill_random_curve(key, log_margins, curve[:N_MARGINS])
            best = 0.0
            for position in range(N_MARGINS):
                best = max(best, margins[position] * curve[position])
            curve[_BEST_PROFIT] = best


@kernel
def _advance(
    slots: Array,
    actions: Array,
    cost: float,
    noise_std: float,
    outlier_probability: float,
    margins: Array,
    calendar: Array,
    keys: Array,
    curves: Array,
    choices: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    for place in range(len(slots)):
        # Unsigned indices spare numba a check for negative ones at every access.
        slot = np.uint64(slots[place])
        played = len(calendar) - int(observations[slot, _PERIODS_LEFT])
        step = np.uint64(played)
        choice, phase = np.uint64(actions[slot]), np.uint64(int(calendar[step, _PHASE]))
        margin, mean = margins[choice], curves[slot, phase, choice]
        sales = mean + noise(keys[slot], played, noise_std, outlier_probability)

        choices[step, slot] = choice
        outcomes[slot, 0] = outcomes[slot, 1] = cost * margin * sales
        outcomes[slot, 2] = 1 - margin * mean / curves[slot, phase, _BEST_PROFIT]
        moments = (
            observations[slot, MEAN_MARGIN],
            observations[slot, MEAN_SALES],
            observations[slot, MARGIN_VARIANCE],
            observations[slot, COVARIANCE],
        )
        (
            observations[slot, MEAN_MARGIN],
            observations[slot, MEAN_SALES],
            observations[slot, MARGIN_VARIANCE],
            observations[slot, COVARIANCE],
        ) = updated(moments, margin, sales, calendar[step, _WEIGHT])
        observations[slot, MARGIN], observations[slot, SALES] = margin, sales
        observations[slot, _PERIODS_LEFT] -= 1
