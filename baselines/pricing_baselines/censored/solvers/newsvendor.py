"""One period's expected profit (4), and the level and price that make the most of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_gym.censored import CensoredProblem
from pricing_gym.censored.demand import demand_table, noise_spread
from pricing_gym.core import Array

_ZOOM = np.linspace(-1, 1, 41)


class Distribution:
    """A law of the noise, whose distribution function joins the given points by lines."""

    def __init__(self, values: Array, chances: Array) -> None:
        self._values, self._chances = values, chances
        steps = np.diff(values)
        self._areas = np.append(0, np.cumsum(steps * (chances[1:] + chances[:-1]) / 2))
        densities = np.divide(np.diff(chances), steps, np.zeros(len(steps)), where=steps > 0)
        self._densities = np.append(densities, 0)

    @classmethod
    def of_quantiles(cls, quantiles: Array) -> Self:
        return cls(quantiles, np.linspace(0, 1, len(quantiles)))

    @classmethod
    def of_sample(cls, sample: Array) -> Self:
        """Equal mass on each point."""
        chances = np.linspace(0, 1, len(sample) + 1).repeat(2)[1:-1]
        return cls(np.sort(sample).repeat(2), chances)

    def quantile(self, chances: Array) -> Array:
        return np.asarray(np.interp(chances, self._chances, self._values))

    def surplus(self, amounts: Array) -> Array:
        """E (amount − noise)⁺, which is the area under the distribution function."""
        amounts = np.maximum(amounts, self._values[0])
        piece = np.searchsorted(self._values, amounts, side="right") - 1
        past = amounts - self._values[piece]
        height = self._chances[piece] + self._densities[piece] * past / 2
        return np.asarray(self._areas[piece] + past * height)

    @property
    def mean(self) -> float:
        return float(self._values[-1] - self._areas[-1])


@dataclass(frozen=True)
class Newsvendor:
    """A seller who takes demand to be max(mean + scale × noise, 0). Array arguments broadcast."""

    problem: CensoredProblem
    noise: Distribution
    lost_sales_cost: float

    def shortage_cost(self, prices: Array) -> Array:
        """What one unit too few costs."""
        return prices - self.problem.unit_cost + self.lost_sales_cost

    def noise_scale(self, means: Array) -> Array | float:
        return self.problem.noise_scale(means) if self.problem.shrink_noise else 1.0

    def profit(self, prices: Array, means: Array, levels: Array) -> Array:
        scale = self.noise_scale(means)
        clipped = scale * self.noise.surplus(-means / scale)
        left_over = scale * self.noise.surplus((levels - means) / scale) - clipped
        demand = means + scale * self.noise.mean + clipped
        return np.asarray(
            self.shortage_cost(prices) * (levels - left_over)
            - self.problem.holding_cost * left_over
            - self.lost_sales_cost * demand
        )

    def best_level(self, prices: Array, means: Array) -> Array:
        """The critical fractile of demand, or the least stock where a sale only loses money."""
        shortage = np.maximum(self.shortage_cost(prices), 0)
        fractile = shortage / np.maximum(shortage + self.problem.holding_cost, 1e-300)
        levels = np.where(
            shortage > 0, means + self.noise_scale(means) * self.noise.quantile(fractile), 0
        )
        return levels.clip(*self.problem.level_range)

    def best_profit(self, prices: Array, means: Array) -> Array:
        """Equation (5)."""
        return self.profit(prices, means, self.best_level(prices, means))

    def optimum(self, curves: Array, n_prices: int = 1001) -> tuple[Array, Array, Array]:
        """Equation (6): each curve's best price, level and profit.

        Profit can have two peaks where the stock limit binds, so a grid comes before zooming in.
        """
        (low, high), grid = self.problem.price_range, np.linspace(0, 1, n_prices)
        prices = np.tile(low + (high - low) * grid, (len(curves), 1))
        rows, step = np.arange(len(curves)), (high - low) * grid[1]
        for _ in range(4):
            means = demand_table(curves, prices)
            profits = self.best_profit(prices, means)
            best = rows, profits.argmax(axis=1)
            price = prices[best]
            prices = (price[:, None] + step * _ZOOM).clip(low, high)
            step *= _ZOOM[1] - _ZOOM[0]
        return price, self.best_level(price, means[best]), profits[best]


@dataclass(frozen=True)
class RetailNewsvendor(Newsvendor):
    """The noise's law has a standard deviation of 1, and its scale grows with demand."""

    steady: float
    cv: float

    @classmethod
    def of_law(cls, problem: CensoredProblem, noise: Array, steady: float, cv: float) -> Self:
        law = Distribution.of_quantiles(noise)
        return cls(problem, law, problem.charged_lost_sales_cost, steady, cv)

    def noise_scale(self, means: Array) -> Array:
        reach = -float(self.noise.quantile(np.zeros(())))
        return np.asarray(noise_spread(means, self.steady, self.cv, reach))
