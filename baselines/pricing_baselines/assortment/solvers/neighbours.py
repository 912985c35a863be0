"""What a product's first sales say about the untried products whose customers turn to it.

Where a few products sell far more than the rest, middling sales are often a best seller's overflow.
"""

from typing import Any

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel

_MOST_ORDERS = 40


@kernel
def learn_from_neighbours(
    debuts: Array,
    sales: Array,
    order_sizes: Array,
    is_missed: Array,
    is_untried: Array,
    links: tuple[Any, ...],
    mean: Array,
    variance: Array,
) -> None:
    """Update untried products' `mean` and `variance`, for each (episode, product) in `debuts`."""
    starts, sources, chances = links
    for episode, product in debuts:
        means, variances = mean[episode], variance[episode]
        total, doubt = means[product], variances[product]
        for link in range(starts[product], starts[product + 1]):
            chance = chances[link] * is_missed[episode, sources[link]]
            total += chance * means[sources[link]]
            doubt += chance**2 * variances[sources[link]]
        for link in range(starts[product], starts[product + 1]):
            source, chance = sources[link], chances[link]
            if is_missed[episode, source] and is_untried[episode, source]:
                part = chance * means[source], chance**2 * variances[source]
                rest = (
                    max(total - part[0], means[product]),
                    max(doubt - part[1], variances[product]),
                )
                units, size = sales[episode, product], order_sizes[episode, product]
                part = part_posterior(part, rest, units, size)
                means[source], variances[source] = part[0] / chance, part[1] / chance**2


@kernel
def part_posterior(
    part: tuple[float, float], rest: tuple[float, float], units: float, order_size: float
) -> tuple[float, float]:
    """The mean and variance of one of two Gamma rates, given the sum of their Poisson sales.

    Each rate comes as its mean and variance. Sales are counted in orders of about `order_size`.
    """
    n_orders = min(round(units / order_size), _MOST_ORDERS)
    order_size = units / n_orders if n_orders else order_size
    shape, rest_shape = part[0] ** 2 / part[1], rest[0] ** 2 / rest[1]
    periods = part[0] / part[1] + 1 / order_size
    odds = (rest[0] / rest[1] + 1 / order_size) / periods
    # Given k of the orders, the rate is Gamma(shape + k, periods). Sum over k.
    weight, sums = 1.0, np.zeros(3)
    for k in range(n_orders + 1):
        for power in range(3):
            sums[power] += weight * k**power
        if k < n_orders:
            weight *= (
                odds * (shape + k) / (k + 1) * (n_orders - k) / (rest_shape + (n_orders - k - 1))
            )
            for power in range(3):  # kept below 1, so that nothing overflows
                sums[power] /= max(weight, 1.0)
            weight = min(weight, 1.0)
    orders = sums[1] / sums[0]
    spread = max(sums[2] / sums[0] - orders**2, 0.0)
    return (shape + orders) / periods, (shape + orders + spread) / periods**2
