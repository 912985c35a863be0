"""A batch of chains. Each store is one slot of the assortment dynamics."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.assortment.dynamics import FIELDS
from pricing_gym.assortment.picture import Season
from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import fold, fold_each, gamma, uniform
from pricing_gym.multi_agent.chain import picture
from pricing_gym.multi_agent.game import GameDynamics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.multi_agent.chain.market import ChainGame

_SALES, _OFFERED = FIELDS.index("sales"), FIELDS.index("offered")
_N_OWN = len(FIELDS)
_OTHER_SALES, _OTHER_OFFERED, _POOLED_MEAN, _POOLED_VARIANCE = range(_N_OWN, _N_OWN + 4)
_UNITS, _PERIODS = range(2)  # a store's totals for each product
# The first store uses the episode's key as `Assortment-v0` does, so these follow its streams.
_STORE_STREAM, _RATE_STREAM = 3, 4


class ChainDynamics(GameDynamics):
    def __init__(self, game: "ChainGame", n_slots: int) -> None:
        super().__init__(game, n_slots)
        self._problem = problem = game.problem
        self._stores = game.store.dynamics(n_slots * problem.n_stores)
        self._rows = np.arange(n_slots * problem.n_stores).reshape(n_slots, -1)
        self._prior = np.stack([problem.prior_shape, problem.prior_periods])
        self._totals = np.zeros((*self._rows.shape, 2, problem.n_products))
        if problem.sees_others:
            self.observations[:, :, -2] = np.arange(problem.n_stores)

    def start(self, slots: Array, keys: Array) -> None:
        problem, stream = self._problem, fold_each(keys, _STORE_STREAM)
        others = [fold_each(stream, store) for store in range(1, problem.n_stores)]
        self._stores.start(self._rows[slots].ravel(), np.stack([keys, *others], axis=1).ravel())
        _draw_other_rates(slots, keys, problem.common_share, self._prior, self._rates)
        self._totals[slots] = 0
        self._observe(slots, opening=True)

    def advance(self, slots: Array, actions: Array) -> None:
        rows = self._rows[slots]
        self._stores.advance(rows.ravel(), actions.reshape(self._rows.size, -1))
        own = self._stores.outcomes[rows]
        self.outcomes[slots, :, : own.shape[2]] = own
        if self._problem.team_reward and self._problem.n_stores > 1:
            team = own[:, :, 0].sum(axis=1, keepdims=True)
            self.outcomes[slots, :, 0], self.outcomes[slots, :, -1] = team, team - own[:, :, 0]
        self._observe(slots, opening=False)

    def truth(self) -> dict[str, Array]:
        return {"demand_rates": self._rates[:, 0].copy(), "chain_rates": self._rates.copy()}

    def describe(self, slot: int) -> str:
        return picture.describe(self._seasons(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._seasons(slot), figure)

    @property
    def _rates(self) -> Array:
        """A view, as [slot, store, product]."""
        return self._stores.rates.reshape(*self._rows.shape, -1)

    def _seasons(self, slot: int) -> list[Season]:
        return [self._stores.season(row) for row in self._rows[slot]]

    def _observe(self, slots: Array, opening: bool) -> None:
        own = self._stores.observations.reshape(*self._rows.shape, -1)
        _copy_own(slots, own, self.observations)
        if self._problem.sees_others:
            share = self._problem.common_share
            _share_sales(slots, opening, share, self._prior, self._totals, self.observations)


@kernel
def _draw_other_rates(slots: Array, keys: Array, share: float, prior: Array, rates: Array) -> None:
    """A rate is a common Gamma(share × m, α) part, plus a local Gamma((1 − share) × m, α) part.

    The first store's rate is drawn whole, as if it were alone. Given that, the common part is a
    Beta(share × m, (1 − share) × m) fraction of it.
    """
    for slot in slots:
        stream = fold(keys[slot], _RATE_STREAM)
        for product in range(rates.shape[2] if rates.shape[1] > 1 else 0):
            key, shape = fold(stream, product), prior[0, product]
            common = _part(fold(key, 0), share * shape)
            whole = common + _part(fold(key, 1), (1 - share) * shape)
            # Both underflow at tiny shapes, where the Beta is all at 0 or 1.
            fraction = common / whole if whole > 0 else 1.0 * (uniform(fold(key, 2)) < share)
            for store in range(1, rates.shape[1]):
                local = _part(fold(key, 2 + store), (1 - share) * shape) / prior[1, product]
                rates[slot, store, product] = fraction * rates[slot, 0, product] + local


@kernel
def _part(key: np.uint64, shape: float) -> float:
    return gamma(key, shape) if shape > 0 else 0.0


@kernel
def _copy_own(slots: Array, own: Array, observations: Array) -> None:
    for slot in slots:
        for store in range(own.shape[1]):
            source, target = own[slot, store], observations[slot, store]
            for column in range(len(source) - 1):
                target[column] = source[column]
            target[-1] = source[-1]


@kernel
def _share_sales(
    slots: Array, opening: bool, share: float, prior: Array, totals: Array, observations: Array
) -> None:
    n_stores, size = observations.shape[1], prior.shape[1]
    for slot in slots:
        seen = observations[slot]
        for product in range(size):
            sales = offered = 0.0
            for store in range(n_stores):
                sales += seen[store, _SALES * size + product]
                offered += seen[store, _OFFERED * size + product]
            for store in range(n_stores):
                own_sales = seen[store, _SALES * size + product]
                own_offered = seen[store, _OFFERED * size + product]
                seen[store, _OTHER_SALES * size + product] = sales - own_sales
                seen[store, _OTHER_OFFERED * size + product] = offered - own_offered
                if own_offered:
                    totals[slot, store, _UNITS, product] += own_sales
                    totals[slot, store, _PERIODS, product] += 1
            if offered or opening:
                _pool(product, share, prior, totals[slot], seen)


@kernel
def _pool(product: int, share: float, prior: Array, totals: Array, seen: Array) -> None:
    """The best linear estimate of a product's rate in each store, from all the stores' sales.

    It is the exact posterior when the common share is 0 or 1. A doubt is a mean squared error over
    the prior's variance. docs/store-chain.md gives the formulas.
    """
    size, periods = prior.shape[1], prior[1, product]
    mean = prior[0, product] / periods
    weights = surprises = 0.0
    for store in range(len(seen)):
        weight, surprise = _evidence(totals[store], product, share, mean, periods)
        weights += weight
        surprises += surprise
    common_doubt = share / (1 + share * weights)
    for store in range(len(seen)):
        weight, surprise = _evidence(totals[store], product, share, mean, periods)
        unseen = 1 - (1 - share) * weight
        estimate = max(mean + unseen * common_doubt * surprises + (1 - share) * surprise, 0.0)
        doubt = unseen * (unseen * common_doubt + 1 - share)
        seen[store, _POOLED_MEAN * size + product] = estimate
        seen[store, _POOLED_VARIANCE * size + product] = estimate * doubt / periods


@kernel
def _evidence(
    totals: Array, product: int, share: float, mean: float, prior_periods: float
) -> tuple[float, float]:
    """The weight of one store's sales, and that times how far they ran above the prior mean."""
    periods = totals[_PERIODS, product]
    noise = (1 - share) * periods + prior_periods
    return periods / noise, (totals[_UNITS, product] - periods * mean) / noise
