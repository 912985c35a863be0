"""The regression's coefficients, in order, and what is believed of them before any file is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.hierarchy import Prior
from pricing_gym.data.model.prices import price_index, remembered, yearly_correlations
from pricing_gym.data.sales import Sales

#: The mean of 1,851 brands' elasticities, in Bijmolt, van Heerde and Pieters (2005).
PRODUCT_PRIOR = -2.62
#: The middle of the range for whole food categories, in Andreyeva, Long and Brownell (2010).
GROUP_PRIOR = -0.54
#: The spreads are our own choice, and wide, since a shop need not be like those studied.
PRODUCT_DOUBT, GROUP_DOUBT, DEAL_DOUBT = 2.0, 1.0, 1.2

#: A market has one of the first three. With the slowest in the regression too, a lasting
#: elasticity is known only as well as lasting changes of price show it.
_MEMORIES, _DAILY_MEMORIES = (1.0, 0.5, 0.25, 0.1), (0.5, 0.15, 0.05, 0.015)
_N_HARMONICS = 3
#: A history this long shows what comes back each year.
FEWEST_YEARS = 1.7
#: Prices are seasonal if this share correlate more with a year ago than half a year, by this.
_SEASONAL_SHARE, _SEASONAL_GAP = 0.2, 0.4
_MIMIC_DOUBT = 5.0

SUBSTITUTION, GROUP = 0, 1
DEALS = range(2, 6)
#: A deal in the group's index: sales that deals take from rivals, and lasting changes do not.
SWITCHING = 6
_FIRST_FLAG = 7


def weeks_in_period(sales: Sales) -> float:
    """For `Variation`: 1 for a week, a day or a period of unknown length."""
    return max(52 / (sales.periods_per_year or 52), 1)


def _has_seasonal_prices(sales: Sales, span: int) -> bool:
    if span <= FEWEST_YEARS * (year := sales.periods_per_year or np.inf):
        return False
    yearly, half_yearly = yearly_correlations(np.log(sales.price), sales.times, year)
    return bool(np.mean(yearly - half_yearly > _SEASONAL_GAP) >= _SEASONAL_SHARE)


@dataclass(frozen=True)
class Coefficients:
    """Lasting prices, deals, switching, flags, decline, mimics, rivalry, the calendar, confounding.

    The two confounding terms are what a chain-wide change of price seems to do, beyond what a
    difference between stores does. They have the lasting prices' columns.
    """

    memories: tuple[float, ...]
    n_flags: int
    n_harmonics: int
    n_weekdays: int
    #: Whether products' own seasons are fitted, as they must be where prices follow the calendar.
    has_own_seasons: bool

    @classmethod
    def of(cls, sales: Sales) -> "Coefficients":
        span, daily = int(sales.times[-1] - sales.times[0]) + 1, sales.period == "day"
        has_year = span >= 0.98 * (sales.periods_per_year or np.inf)
        return cls(
            _DAILY_MEMORIES if daily else _MEMORIES,
            len(sales.promotions),
            min(_N_HARMONICS, sales.n_periods // 8) * has_year,
            7 * (daily and span >= 14),
            _has_seasonal_prices(sales, span),
        )

    @property
    def flags(self) -> range:
        return range(_FIRST_FLAG, _FIRST_FLAG + self.n_flags)

    @property
    def decline(self) -> int:
        return self.flags.stop

    @property
    def mimics(self) -> tuple[int, int]:
        """Of `Calendar.yearly_sales` and `Calendar.inflation`, whose effects may be any size."""
        return self.flags.stop + 1, self.flags.stop + 2

    @property
    def rivalry(self) -> int:
        """How much more than the group's others a product responds to the group's index."""
        return self.flags.stop + 3

    @property
    def own_waves(self) -> range:
        """A product's season against its group's. Markets lack it, but it could mimic prices."""
        return range(self.rivalry + 1, self.rivalry + 1 + 2 * self.has_own_seasons)

    @property
    def harmonics(self) -> range:
        return range(self.own_waves.stop, self.own_waves.stop + 2 * self.n_harmonics)

    @property
    def weekdays(self) -> range:
        return range(self.harmonics.stop, self.harmonics.stop + self.n_weekdays)

    @property
    def size(self) -> int:
        return self.weekdays.stop + 2

    def price_columns(
        self, x: Array, weight: Array, group: Array, substitution: Array
    ) -> list[Array]:
        """A product that is alone in its group has only its `substitution`."""
        index = price_index(x, weight, group, substitution)
        index *= (np.bincount(group) > 1)[group, None]
        start = np.median(x[:, :8], axis=1)
        deals = [x - remembered(x, memory, start)[:, :-1] for memory in self.memories]
        switching = index - remembered(index, self.memories[2], np.median(index[:, :8], 1))[:, :-1]
        return [x - index, index, *deals, switching]

    def waves(self, share_of_year: Array) -> Array:
        """[harmonic, point]"""
        angles = 2 * np.pi * np.arange(1, self.n_harmonics + 1)[:, None] * share_of_year
        return np.vstack([np.sin(angles), np.cos(angles)])

    def placement(self, n_columns: int, *, confounded: bool) -> Array:
        """The matrix from all the coefficients to those of the first columns."""
        matrix = np.eye(n_columns, self.size)
        matrix[:2, -2:] = np.eye(2) * confounded
        return matrix

    def prior(self, *, stores_differ: bool) -> Prior:
        """For the whole regression, as a mixture of four kinds of shop.

        A group's products are substitutes or are unrelated, and a deal's extra sales are new to
        the group or are taken from the rest of it.
        """
        lasting, confounding = [SUBSTITUTION, GROUP], [self.size - 2, self.size - 1]
        rest = [([deal], DEAL_DOUBT) for deal in DEALS] + self._other_doubts()
        rest += [(confounding, 2 if stores_differ else 0.05), ([-1], 0.5 * stores_differ)]
        rest += [([SWITCHING], 0.2)]
        substitutes = self._matrix([([SUBSTITUTION], PRODUCT_DOUBT), ([GROUP], GROUP_DOUBT), *rest])
        unrelated = self._matrix([(lasting, PRODUCT_DOUBT), ([GROUP], 0.2), *rest])
        shops = []
        for group_mean, directions in ((GROUP_PRIOR, substitutes), (PRODUCT_PRIOR, unrelated)):
            mean, switching = np.zeros(self.size), directions.copy()
            mean[lasting] = PRODUCT_PRIOR, group_mean
            switching[SWITCHING] -= directions[DEALS].sum(axis=0)
            shops += [(mean, directions), (mean, switching)]
        varying = [(lasting, 0.6), ([DEALS[2]], 0.6), *self._flag_spreads()]
        by_group = [*varying, ([GROUP], 0.4), (confounding, 0.6 * stores_differ)]
        return Prior(
            shops,
            self._matrix(by_group + self._season_spreads()),
            self._matrix([*varying, ([self.rivalry], 0.8), *self._own_season_spreads()]),
        )

    def prior_given_lasting(self, deal: int | None) -> Prior:
        """For a market's law, which has one memory or, with None, no free price term at all."""
        deals = [] if deal is None else [deal]
        shop = self._matrix([(deals, 2 * DEAL_DOUBT), *self._other_doubts()])
        varying = [(deals, 0.6), *self._flag_spreads()]
        by_group = self._matrix(varying + self._season_spreads())
        return Prior(
            [(np.zeros(self.size), shop)],
            by_group,
            self._matrix(varying + self._own_season_spreads()),
        )

    def _other_doubts(self) -> list[tuple[list[int], float]]:
        doubts = [([flag], 1.0) for flag in self.flags] + [([self.decline], 0.01)]
        doubts += [([each], _MIMIC_DOUBT) for each in self.mimics]
        return doubts + [([each], 0.2) for each in (*self.harmonics, *self.weekdays)]

    def _flag_spreads(self) -> list[tuple[list[int], float]]:
        return [([flag], 0.2) for flag in self.flags]

    def _season_spreads(self) -> list[tuple[list[int], float]]:
        return [([each], 0.08) for each in self.harmonics]

    def _own_season_spreads(self) -> list[tuple[list[int], float]]:
        return [([each], 0.25) for each in self.own_waves]

    def _matrix(self, directions: Sequence[tuple[Sequence[int], float]]) -> Array:
        matrix = np.zeros((self.size, len(directions)))
        for column, (places, spread) in enumerate(directions):
            matrix[list(places), column] = spread
        return matrix
