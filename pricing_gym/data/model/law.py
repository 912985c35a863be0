"""What a fit learns about a shop's demand, and what follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.calendar import in_season
from pricing_gym.data.model.prices import Saturation, group_totals, price_index, remembered

#: The order of the elasticities in `DemandModel.loadings`.
ELASTICITIES = ("substitution", "group_elasticity", "deal_elasticity")
_LAW_WORTH = 40  # periods of history, in a median


class Estimate(NamedTuple):
    """A value with its standard error and its 95% interval."""

    value: float
    error: float

    @property
    def low(self) -> float:
        return self.value - 1.96 * self.error

    @property
    def high(self) -> float:
        return self.value + 1.96 * self.error

    def __str__(self) -> str:
        return f"{self.value:.2f} ± {1.96 * self.error:.2f}"


def overall_elasticities(
    values: Array, loadings: Array, share: Array, group: Array, units: Array
) -> dict[str, Estimate]:
    """`DemandModel.overall`, for [product, elasticity] values and products that sell `units`."""
    ones, weights = np.ones(len(share)), units / units.sum()
    mixes = {
        "deal": (1 - share, share, ones),
        "lasting": (1 - share, share, 0 * ones),
        "group": (0 * ones, ones, 0 * ones),
        "group_deal": (0 * ones, ones, ones),
    }
    found = {}
    for name, parts in mixes.items():
        mix = np.column_stack(parts) * weights[:, None]
        own, by_group, by_shop = np.einsum("pe,psek->spk", mix, loadings)
        sources = (own, group_totals(by_group, group), by_shop.sum(axis=0))
        variance = sum((source**2).sum() for source in sources)
        found[name] = Estimate(float((mix * values).sum()), float(np.sqrt(variance)))
    return found


@dataclass(frozen=True, eq=False, repr=False)
class DemandModel:
    """A shop's demand, summed over the stores that trade at the end of its history.

    With x = log(price / usual_price), P the group's nested-logit index of x, and r the remembered
    x, which moves a share `memory` of the way to each period's x:

        log mean units = log level + drift + season - decline * periods ahead + promotions
                         + substitution (x - P) + group_elasticity P + deal_elasticity (x - r)

    Units are Poisson about that mean times two shocks of mean 1: a gamma with variance
    `dispersion` + `lumpiness` / mean, and a lognormal whose log has the standard deviation `tail`.
    Arrays have one entry a product unless they say otherwise, and rates are for one period.
    """

    #: Mean units now, at the usual prices, with no promotion, in an average season.
    level: Array
    #: The standard error of its log.
    level_error: Array
    usual_price: Array
    #: The price in the last period, and r as the next one opens.
    current_price: Array
    remembered: Array
    #: 0, 1, ..., and the product's share of its group's usual units.
    group: Array
    share: Array

    substitution: Array
    group_elasticity: Array
    deal_elasticity: Array
    #: [product, source, elasticity, 3]. The errors of a product's three elasticities are the sum,
    #: over the sources, of this matrix times three standard normals. The sources are the product
    #: itself, its group and the shop, so products share the normals of the last two.
    loadings: Array
    memory: float
    #: In forecasts x is bent by this. The elasticities are mean slopes over the history's prices.
    saturation: Saturation
    #: Each flag's effect on each product's log units.
    promotions: Mapping[str, Array]
    #: The names in `ELASTICITIES` that come from a prior or the user, and not from the file.
    assumed: frozenset[str]

    dispersion: Array
    lumpiness: Array
    tail: Array
    #: Drift is AR(1) in logs about 0, with this long-run standard deviation. `level` includes
    #: `drift_now`, so the level that a product returns to is about level * exp(-drift_now).
    drift_now: Array
    drift_spread: Array
    drift_persistence: Array
    #: [group, point]: log factors at evenly spaced points of the year, from 1 January.
    seasons: Array
    #: Log factors of a daily history's weekdays, from the day after it. Otherwise one 0.
    weekdays: Array
    #: How far through the year the period after the history is, and a period's length in years,
    #: which is 0 if the file does not say.
    next_in_year: float
    period_in_years: float

    #: The first and last columns of the history on sale, and whether the product still is.
    first_period: Array
    last_period: Array
    on_sale: Array
    #: The fall in log demand each period.
    decline: Array
    #: Launches a period for each product on sale, and a product's chance of ending in a period.
    launch_rate: float
    death_rate: float

    #: [product, period] of the history: mean units at its prices and flags, with the drift that
    #: was seen, and 0 when not on sale. Dividing by exp(past_drift) takes that drift out.
    past_mean: Array
    past_drift: Array
    #: [period]: what inflation did to log units at a given price, which is 0 in the last period.
    past_inflation: Array
    #: [product, period]: the history's units, with lone bulk orders cut to the usual demand.
    past_units: Array
    #: The log of recent units + 1 over the mean without drift + 1, smoothed. It serves `median`.
    typical_ratio: Array

    @property
    def identified(self) -> bool:
        """Whether the file shows a product's sales falling as its price rises."""
        return not {"substitution", "deal_elasticity"} <= self.assumed

    @property
    def errors(self) -> Array:
        """[product, elasticity]: standard errors, in the order of `ELASTICITIES`."""
        errors: Array = np.sqrt((self.loadings**2).sum(axis=(1, 3)))
        return errors

    def own_elasticity(self, *, lasting: bool = True) -> tuple[Array, Array]:
        """The response to one product's price alone, and its standard error.

        Args:
            lasting: Once customers are used to the price, or else in a deal's first period.
        """
        mix = np.column_stack([1 - self.share, self.share, np.full(len(self.share), not lasting)])
        values = np.column_stack([getattr(self, name) for name in ELASTICITIES])
        spread = np.einsum("pe,psek->psk", mix, self.loadings)
        return (mix * values).sum(axis=1), np.sqrt((spread**2).sum(axis=(1, 2)))

    def overall(self) -> dict[str, Estimate]:
        """Elasticities as means over the products, weighted by their past units.

        "deal" is for the first period of a change in one product's price, and "lasting" for when
        customers are used to it. "group_deal" and "group" are the same for a whole group's prices.
        """
        values = np.column_stack([getattr(self, name) for name in ELASTICITIES])
        units = self.past_mean.sum(axis=1)
        return overall_elasticities(values, self.loadings, self.share, self.group, units)

    def season(self, share_of_year: Array) -> Array:
        """[group, point]: the factor on demand at these points of the year."""
        return np.exp([in_season(logs, share_of_year) for logs in self.seasons])

    def forecast(
        self,
        prices: Array,
        promotions: Mapping[str, Array] | None = None,
        ahead: Array | None = None,
    ) -> Array:
        """Mean units in the periods after the history, if every product is on sale.

        Args:
            prices: [product, period].
            promotions: Flags of the same shape. By default there is no promotion.
            ahead: How many periods after the history each one is. By default 1, 2, ...

        Returns:
            Mean units, as [product, period].
        """
        ahead = np.arange(1, prices.shape[1] + 1) if ahead is None else ahead
        x = self.saturation.felt(np.log(prices / self.usual_price[:, None]))
        index = price_index(x, (self.share * self.on_sale)[:, None], self.group, self.substitution)
        surprise = x - remembered(x, self.memory, self.remembered)[:, :-1]
        log_lift = (
            self.substitution[:, None] * (x - index)
            + self.group_elasticity[:, None] * index
            + self.deal_elasticity[:, None] * surprise
            + self.drift_now[:, None] * (self.drift_persistence[:, None] ** ahead - 1)
            - self.decline[:, None] * ahead
            + self.weekdays[(ahead - 1) % len(self.weekdays)]
        )
        for name, flags in (promotions or {}).items():
            log_lift += self.promotions[name][:, None] * flags
        season = self.season(self.next_in_year + (ahead - 1) * self.period_in_years)[self.group]
        units: Array = self.level[:, None] * season * np.exp(log_lift.clip(-30, 30))
        return units

    def median(self, mean: Array, ahead: Array) -> Array:
        """The median units about a `forecast`, which have the least absolute error.

        The law's own median is averaged with `typical_ratio`'s, which counts for more the longer
        the history is.
        """
        kept = self.drift_persistence[:, None] ** (2 * ahead)
        unseen = (
            kept * self.level_error[:, None] ** 2 + (1 - kept) * self.drift_spread[:, None] ** 2
        )
        # Wilson and Hilferty's median of a gamma, which fails for the most skewed.
        skew = (
            1 - (self.dispersion[:, None] + (1 + self.lumpiness[:, None]) / (mean + 1e-9)) / 9
        ).clip(0) ** 3
        by_law = np.log1p(mean * skew * np.exp(-(unseen + self.tail[:, None] ** 2) / 2))
        drift = self.drift_now[:, None] * np.sqrt(kept)
        by_history = np.log1p(mean * np.exp(-drift)) + self.typical_ratio[:, None]
        trust = _LAW_WORTH / (_LAW_WORTH + self.past_units.shape[1])
        median: Array = np.expm1(trust * by_law + (1 - trust) * by_history).clip(0)
        return np.where(median < 20, median.round(), median)

    def draw_units(self, random: np.random.Generator, mean: Array) -> Array:
        """Units about these means, which are [product, period]."""
        variance = self.dispersion[:, None] + self.lumpiness[:, None] / (mean + 1e-9)
        shape, tail = 1 / np.maximum(variance, 1e-9), self.tail[:, None]
        shock = random.gamma(shape, 1 / shape, mean.shape)
        shock *= random.lognormal(-(tail**2) / 2, tail, mean.shape)
        return np.asarray(random.poisson(np.minimum(mean * shock, 1e15)))
