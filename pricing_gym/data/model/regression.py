"""Fits log mean units = level + drift + the group's drift + coefficients @ columns.

Each round linearises the negative binomial likelihood about the current means, so that all the
rest is weighted least squares (penalised quasi-likelihood).
"""

from dataclasses import replace

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.calendar import Calendar
from pricing_gym.data.model.coefficients import (
    DEALS,
    GROUP,
    SUBSTITUTION,
    Coefficients,
    weeks_in_period,
)
from pricing_gym.data.model.contrasts import parent_means, regression_evidence, robust_evidence
from pricing_gym.data.model.drift import Variation
from pricing_gym.data.model.hierarchy import Findings
from pricing_gym.data.model.history import History, MissingPrices
from pricing_gym.data.model.noise import Noise, fit_noise
from pricing_gym.data.model.prices import Saturation, group_totals, remembered
from pricing_gym.data.sales import Sales

#: Sales count as at most this many standard deviations, and units, above their mean.
_OUTLIER = 4
#: The reaches that are weighed, each with the deviance that it must save to be believed.
_REACHES = {10.0: 0, 1.0: 0, 0.5: 6, 0.25: 12, 0.12: 18}


class Regression:
    """The state of a fit. `coefficients` are [product, coefficient]."""

    def __init__(self, sales: Sales, history: History, terms: Coefficients) -> None:
        self.history, self.terms, self.group = history, terms, sales.group_index
        self.missing, self.x = MissingPrices(history), history.x
        usable, times = history.usable, sales.times - sales.times[0]
        self._units = history.units * usable
        exposure = np.maximum((history.trading * usable).sum(axis=1), 1e-9)
        # Half a sale keeps the level of a product that never sold finite.
        self.usual_units = np.maximum(self._units.sum(axis=1), 0.5) / exposure
        #: Of the group's usual units, among the products that are still on sale.
        weight = self.usual_units * np.where(history.alive[:, -1], 1, 1e-6)
        self.shares = weight / np.bincount(self.group, weight)[self.group]
        self.alone = (np.bincount(self.group) == 1)[self.group]
        self.level = np.log(self.usual_units)
        self.drift, self.group_drift = np.zeros((2, *usable.shape))
        self.coefficients = np.zeros((sales.n_products, terms.size))

        self.launched = ~history.alive[:, 0]
        youth = self.launched[:, None] * (times[-1] - times)
        self.calendar = calendar = Calendar.of(sales, history, self.usual_units)
        mimics = calendar.yearly_sales[self.group], np.broadcast_to(calendar.inflation, youth.shape)
        self._other_columns = [*sales.promotions.values(), youth, *mimics]
        angles = 2 * np.pi * np.broadcast_to(calendar.in_year, youth.shape)
        self._own_waves = [np.sin(angles), np.cos(angles)] if terms.has_own_seasons else []
        self._seasons = calendar.past_seasons()[self.group]
        weekdays = (times - times[-1] - 1) % 7 == np.arange(terms.n_weekdays)[:, None]
        self._calendar = np.vstack([terms.waves(calendar.in_year), weekdays - 1 / 7])
        self.lumpiness = np.zeros(sales.n_products)
        self.saturation = Saturation(max(_REACHES), 1.0)
        self._price_columns()

        # The first linearisation is about the sales themselves, where there are enough of them.
        usual = self.mean()
        self.drift = usable * np.log((self._units + 2 + usual / 10) / (2 + 1.1 * usual))
        mean = self.mean() * usable
        logs = self.drift + usable * (self._units / np.maximum(mean, 1e-12) - 1)
        weeks = weeks_in_period(sales)
        self.variation = Variation.guess(logs, mean, times, weeks)
        self.group_variation = Variation.guess(*self._by_group(logs, mean), times, weeks)
        self._linearise()

    def _price_columns(self) -> None:
        weight = self.usual_units[:, None] * self.history.alive
        curvature = self.coefficients[:, SUBSTITUTION]
        prices = self.terms.price_columns(
            self.saturation.felt(self.x), weight, self.group, curvature
        )
        self._columns = [*prices, *self._other_columns, prices[GROUP], *self._own_waves]

    def effects(self) -> Array:
        """What prices, flags, age and the calendar add to log units."""
        slopes = self.terms.placement(len(self._columns), confounded=True) @ self.coefficients.T
        effects = self._calendar_effects()
        for slope, column in zip(slopes, self._columns, strict=True):
            effects += slope[:, None] * column
        return effects

    def _calendar_effects(self) -> Array:
        places = [*self.terms.harmonics, *self.terms.weekdays]
        return np.asarray(self.coefficients[:, places] @ self._calendar + self._seasons)

    def mean(self) -> Array:
        log_mean = self.level[:, None] + self.drift + self.group_drift + self.effects()
        return np.asarray(self.history.trading * np.exp(log_mean.clip(-25, 40)))

    def _linearise(self) -> None:
        """Sets the working log units, less the level, and their precision from counting alone."""
        mean = np.maximum(self.mean(), 1e-12)
        order_size = 1 + self.lumpiness[:, None]
        self.counting = self.history.usable * mean / order_size
        deviation = np.sqrt(order_size * mean + self.variation.scatter[:, None] * mean**2)
        surprise = np.minimum(self._units, mean + _OUTLIER * (deviation + order_size)) / mean - 1
        self._working = self.drift + self.group_drift + self.effects() + surprise

    def _by_group(self, values: Array, counting: Array) -> tuple[Array, Array]:
        weights = self.variation.weights(counting)
        return parent_means(values, weights, self.group), group_totals(weights, self.group)

    def choose_saturation(self) -> None:
        """By a regression with the same coefficients for every product, within groups' periods."""
        smoother = self.variation.smoother(self.counting)
        residuals = self._working - self.group_drift - self._calendar_effects()

        def merit(saturation: Saturation) -> float:
            felt = saturation.felt(self.x)
            memory = remembered(felt, self.terms.memories[2], felt[:, 0])[:, :-1]
            columns = [felt, memory, *self._other_columns]
            evidence, _ = regression_evidence(smoother, residuals, columns)
            information, score = (part.sum(axis=0) for part in evidence)
            explained = score @ np.linalg.solve(information + 0.1 * np.eye(len(score)), score)
            return float(explained - _REACHES[saturation.reach])

        options = [Saturation.scaled_to(each, self.x, smoother.weights) for each in _REACHES]
        self.saturation = max(options, key=merit)
        self._price_columns()

    def evidence(self) -> Findings:
        """On each product's coefficients from its group's others, and on their mean from time."""
        terms, group = self.terms, self.group
        residuals, smoother = self._working - self.effects(), self.variation.smoother(self.counting)
        common, precision = self._by_group(residuals, self.counting)
        means = [parent_means(column, smoother.weights, group) for column in self._columns]
        differences = [terms.rivalry, *terms.own_waves]  # these are only ever between products
        for place in differences:
            means[place] *= 0
        apart = [column - mean[group] for column, mean in zip(self._columns, means, strict=True)]
        of_groups, weight = self.group_variation.smoother(precision), smoother.weights.sum(axis=1)
        share = (weight + 1e-9) / np.bincount(group, weight + 1e-9)[group]
        # In a small group, much of the mean surprise is its products' own, and no shared shock.
        shocks = common - of_groups.whiten(common) / np.maximum(precision, 1e-12)
        within = robust_evidence(smoother, residuals - shocks[group], apart, shared_shocks=False)
        totals = group_totals(within.score[:, differences], group)
        within.score[:, differences] -= share[:, None] * totals[group]
        columns = [*means, *self._calendar]
        over_time = robust_evidence(of_groups, common, columns, shared_shocks=True)
        within = within.mapped(terms.placement(len(apart), confounded=True))
        over_time = over_time.mapped(terms.placement(len(columns), confounded=True))
        return Findings(within, over_time, group, share).shifted(-self.coefficients)

    def update(self, coefficients: Array, *, refit: bool, search: bool = False) -> None:
        """Take these coefficients, and fit the levels and drift to them.

        With `refit`, the variation is fitted too, and with `search` its persistence.
        """
        self.coefficients = coefficients
        residuals = self._working - self.effects()
        common, precision = self._by_group(residuals, self.counting)
        if refit:
            self.group_variation = self.group_variation.refitted(common, precision, search=search)
        self.group_drift = self.group_variation.smoother(precision).split(common)[1][self.group]
        self.group_drift *= ~self.alone[:, None]
        residuals -= self.group_drift
        if refit:
            self.variation = self.variation.refitted(residuals, self.counting, search=search)
        step, self.drift = self.variation.smoother(self.counting).split(residuals)
        self.level = self.level + step

        first_period = coefficients[:, [SUBSTITUTION, *DEALS, -2]].sum(axis=1)
        self.x = self.missing.filled(self.x, self.mean(), first_period, self.variation.scatter)
        self._price_columns()
        self._linearise()

    def noise(self, uplift: Array | float = 1.0) -> Noise:
        """The likeliest noise about the means, times `uplift`, as other periods predict them."""
        mean, doubt = self._left_out()
        rough = self.variation.scatter + self.lumpiness / self.usual_units
        return fit_noise(
            self._units, self.history.usable, mean * uplift, doubt, rough, self.usual_units
        )

    def drift_now(self) -> Array:
        """Each product's drift and its group's, in the last period."""
        residuals = self._working - self.effects() - self.group_drift
        return np.asarray(self.variation.latest(residuals, self.counting) + self.group_drift[:, -1])

    def guess_variation(self) -> None:
        residuals = self._working - self.effects()
        self.variation = Variation.guess(
            residuals, self.counting, self.variation.times, self.variation.weeks
        )

    def refit_lumpiness(self) -> None:
        noise = self.noise()
        if not noise.lumpiness.any():
            return
        scatter = np.maximum(noise.dispersion + noise.tail**2, 1e-5)
        self.lumpiness, self.variation = noise.lumpiness, replace(self.variation, scatter=scatter)
        self._linearise()

    def _left_out(self) -> tuple[Array, Array]:
        """Each cell's mean as its product's other periods predict it, and its log's variance."""
        smoother = self.variation.smoother(self.counting)
        residuals = self._working - self.effects() - self.group_drift
        variance = smoother.variance()
        leverage = (smoother.weights * variance).clip(max=0.9)
        pull = (residuals - self.drift) * leverage / (1 - leverage)
        return self.mean() * np.exp(-pull.clip(-3, 3)), variance / (1 - leverage)
