"""How much more elastic demand gets as the price rises, which decides how far a rise should go.

The elasticity is in proportion to the price to the power `bend`. At 0 it is constant, at 1 demand
is exponential in the price, and a straight line has 1 plus the size of its elasticity.
"""

from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model import DemandModel
from pricing_gym.data.sales import Sales

_PRIOR_MEAN, _PRIOR_ERROR = 1.0, 1.5
#: A file shows the bend of its deals, and that of lasting prices may differ by about this much.
_LEAST_ERROR = 0.7
_RANGE = (0.001, 5.0)
_FARTHEST = 0.5


class Bend(NamedTuple):
    mean: float
    error: float
    #: The log price, over the usual one, at which the model's elasticities hold. Deals pull it
    #: below the regular price, to where a curve that bends is less elastic.
    anchor: float

    def drawn(self, normals: Array) -> Array:
        return np.asarray((self.mean + self.error * normals).clip(*_RANGE))


def fit_bend(sales: Sales, model: DemandModel) -> Bend:
    """Regresses the response to each past price on the log price and its square."""
    known = sales.observed if sales.price_known is None else sales.price_known
    x = np.log(sales.price / model.usual_price[:, None])
    used = known & (model.past_mean > 0) & (np.abs(x) < _FARTHEST)
    rows, x, mean = np.nonzero(used)[0], x[used], model.past_mean[used]
    anchor = float((x**3).sum() / (2 * (x**2).sum() + 1e-12))
    if not model.identified or len(x) < 20:
        return Bend(_PRIOR_MEAN, _PRIOR_ERROR, anchor)

    elasticity = model.own_elasticity(lasting=False)[0][rows]
    response = elasticity * model.saturation.felt(x) + model.past_units[used] / mean - 1
    noise = (model.dispersion + model.tail**2)[rows] + (1 + model.lumpiness[rows]) / mean
    table = np.column_stack([response, elasticity * x, elasticity * (x - anchor) ** 2 / 2])
    means = np.array([np.bincount(rows, column / noise) for column in table.T])
    table -= (means / np.bincount(rows, 1 / noise).clip(1e-12)).T[rows]
    table /= np.sqrt(noise)[:, None]
    covariance = np.linalg.inv(table[:, 1:].T @ table[:, 1:] + 1e-9 * np.eye(2))
    slope, square = covariance @ table[:, 1:].T @ table[:, 0]
    slope = max(slope, 0.5)
    variance = covariance[1, 1] / slope**2 + _LEAST_ERROR**2
    trust = _PRIOR_ERROR**2 / (_PRIOR_ERROR**2 + variance)
    found = _PRIOR_MEAN + trust * (square / slope - _PRIOR_MEAN)
    return Bend(float(found), _PRIOR_ERROR * float(np.sqrt(1 - trust)), anchor)
