"""What a test of some length can detect, from rehearsing its analysis on the history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pricing_gym.core import Array
from pricing_gym.data.experiments.design import Design
from pricing_gym.data.experiments.inference import Contrast

#: An elasticity needs a clear move in prices as well, which must then be all but sure.
_PRICE_POWER = 0.95


class Detectable(NamedTuple):
    """The smallest effects that are found at 5% significance with the planned power."""

    #: In the log units of the products whose price changes.
    log_units: float
    #: As a share of the profit of everything in the test.
    profit: float
    #: The smallest move in log price that stands out from the shop's other changes of price.
    log_price: float


def detectable(design: Design, lengths: Sequence[int], power: float) -> dict[int, Detectable]:
    """For tests that start where the design's history ends.

    Blocks get no credit for the noise that they would have removed, since they were matched on
    these very periods.
    """
    whole, repriced = design.whole.cells, design.repriced.cells
    stop, found = whole.units.shape[1], {}
    for planned in lengths:
        length = min(planned, stop // 2)
        baseline = whole.best_baseline(stop, length)
        of_units, of_profit = (
            each.rehearsals(stop, length, baseline) for each in (repriced, whole)
        )
        n_runs = max(stop / (length + baseline), 1)
        arms = design.repriced.comparison(repriced.weight(planned, baseline)).arms
        log_units = _smallest(arms, of_units.variances(of_units.log_units), n_runs, power)
        log_price = _smallest(arms, of_units.variances(of_units.log_price), n_runs, _PRICE_POWER)
        weight = whole.weight(planned, baseline)
        if repriced is not whole:
            arms = design.whole.comparison(weight).arms
        profit = _smallest(arms, of_profit.variances(of_profit.profit), n_runs, power)
        margin = np.average(whole.share(whole.profit, slice(-baseline, None)), weights=weight)
        found[planned] = Detectable(log_units, profit / max(abs(float(margin)), 1e-9), log_price)
    return found


def _smallest(arms: Sequence[Contrast], variances: Array, n_runs: float, power: float) -> float:
    """In the arm that is measured worst, by the noncentral t distribution.

    The variances are themselves estimates, from about `n_runs` separate rehearsals. The effect is
    widened so that the power holds on average over their error.
    """
    sizes, normal = [], special.ndtri(0.975)
    for arm in arms:
        shift = special.nctdtrinc(arm.freedom, 1 - power, special.stdtrit(arm.freedom, 0.975))
        shift *= special.nctdtrit(n_runs * arm.freedom, normal, power)
        shift /= normal + special.ndtri(power)
        sizes.append(shift * np.sqrt(arm.weights**2 @ variances))
    return float(max(sizes, default=np.inf))
