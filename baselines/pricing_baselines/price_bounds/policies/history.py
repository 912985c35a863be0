"""Past prices and demands, checked, and their least-squares fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pricing_gym.core import Array, InputError, Observation, checks
from pricing_gym.price_bounds.calibration import obstacle
from pricing_gym.price_bounds.env import MAX_ITEMS
from pricing_gym.price_bounds.problem import PriceBoundsProblem

_LARGEST = 1e15
_TIE_BREAK = 1e-9


@dataclass(frozen=True, eq=False)
class History:
    """`prices` and `demands` are [period, item]. `limits` is the lowest prices over the highest."""

    prices: Array
    demands: Array
    limits: Array
    costs: Array

    @classmethod
    def checked(
        cls,
        prices: Any,
        demands: Any,
        lowest: Any,
        highest: Any,
        unit_costs: Any,
        limit_names: tuple[str, str] = ("min_price", "max_price"),
    ) -> Self:
        """From what a user passed. A limit of None stands for the furthest that a price went."""
        names, demand_names = _column_names(prices), _column_names(demands)
        if names != demand_names and sorted(names) == sorted(demand_names):
            raise InputError("prices and demands have their columns in different orders")
        prices, demands = _table("prices", prices, 0), _table("demands", demands, -_LARGEST)
        if prices.shape != demands.shape:
            raise InputError(
                f"prices and demands must have one shape, not {prices.shape} and {demands.shape}"
            )
        n_items = prices.shape[1]
        names = names or [str(item) for item in range(n_items)]
        if reason := obstacle(prices, names):
            raise InputError(reason)

        def each(name: str, value: Any, default: Any) -> Array:
            value = default if value is None else value
            return checks.per_product(name, value, n_items, 0, _LARGEST)

        lowest = each(limit_names[0], lowest, prices.min(axis=0))
        highest = each(limit_names[1], highest, prices.max(axis=0))
        for name, low, high in zip(names, lowest, highest, strict=True):
            if low > high:
                raise InputError(
                    f"{limit_names[0]} is above {limit_names[1]} for item {name}: "
                    f"{low:g} and {high:g}"
                )
        return cls(prices, demands, np.stack([lowest, highest]), each("unit_costs", unit_costs, 0))

    @property
    def n_items(self) -> int:
        return len(self.costs)

    @cached_property
    def model(self) -> Array:
        """The least-squares fit: a row an item, of its slopes and then its intercept."""
        model: Array = self._in_price_units(self._standard_fit)
        return model

    def refit(self, counts: Array) -> Array:
        """A model for each row of counts, which says how many times each period is used.

        A slope that the periods used leave open, as when they miss a rare price change, keeps
        its value in the whole history's fit.
        """
        design, size = self._design, self.n_items + 1
        both = np.hstack([design, self.demands - design @ self._standard_fit])
        products = np.stack([(design.T * row) @ both for row in counts])
        gram = products[..., :size] + _TIE_BREAK * len(design) * np.eye(size)
        change = np.linalg.solve(gram, products[..., size:])
        return self._in_price_units(self._standard_fit + change)

    @cached_property
    def _design(self) -> Array:
        """Standardised prices and a constant, so that the scale of prices does not matter."""
        standard = (self.prices - self.prices.mean(axis=0)) / self.prices.std(axis=0)
        return np.column_stack([standard, np.ones(len(standard))])

    @cached_property
    def _standard_fit(self) -> Array:
        return np.linalg.lstsq(self._design, self.demands)[0]

    def _in_price_units(self, fits: Array) -> Array:
        models = np.swapaxes(fits, -1, -2).copy()
        models[..., :-1] /= self.prices.std(axis=0)
        models[..., -1] -= models[..., :-1] @ self.prices.mean(axis=0)
        return models


def histories(problem: PriceBoundsProblem, observations: Observation) -> Iterator[History]:
    """That of each episode in a batch."""
    for episode in range(len(observations["periods_left"])):
        past = problem.history({name: rows[episode] for name, rows in observations.items()})
        yield History(*past, problem.limits, problem.unit_costs.copy())


def _column_names(table: Any) -> list[str]:
    return [checks.brief(name) for name in getattr(table, "columns", ())]


def _table(name: str, values: Any, low: float) -> Array:
    if hasattr(values, "isna") and np.any(values.isna().to_numpy()):
        raise InputError(f"{name} has missing values: fill them in, or drop those rows")
    table = checks.numbers(name, values, low, _LARGEST)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or not 1 <= table.shape[1] <= MAX_ITEMS:
        raise InputError(
            f"{name} must have a row a period and a column an item, for 1 to {MAX_ITEMS} items, "
            f"not shape {table.shape}"
        )
    return np.ascontiguousarray(table)
