"""Demand is a curve of the price, plus bounded noise with mean zero.

A curve is size × link(intercept − slope × price), or a table of a user's function. The noise's
distribution is kept as its quantiles at evenly spaced chances, joined by lines.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_gym.core import Array, InputError, checks
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.streams import Key, fold, uniform
from pricing_gym.core.user_demand import MeanDemand, tabulate_one

FORMS = ("exponential", "linear", "logit")
#: A curve is a row of these four numbers. A table has its lowest price and the step between prices
#: in place of the intercept and slope, and is followed by the mean demand at each price.
FORM, INTERCEPT, SLOPE, SIZE = range(4)
#: In the retail tier a curve goes on with how it is warped, starting from its lowest price.
_LOWEST_PRICE, _PRICE_SCALE, _CURVATURE, _DROP, _THRESHOLD = range(4, 9)
_THRESHOLD_WIDTH = 0.02  # as a share of demand at the lowest price
MAX_DEMAND = 1e9
_EXPONENTIAL, _LINEAR, _LOGIT, _TABLE = range(4)
_TABLE_PRICES = 10_001
#: A perturbed curve's size and slope are each off by up to this much, in logarithms.
BEND = 0.3
_CURVE_STREAM, _SIZE_STREAM, _SLOPE_STREAM, NOISE_STREAM = range(4)
MAX_SAMPLE = 100_000
_CHANCES = np.linspace(0, 1, 257)
_LAWS = {
    "uniform": np.array([-1.0, 1.0]),
    "triangular": np.sign(_CHANCES - 0.5) * (1 - np.sqrt(1 - np.abs(2 * _CHANCES - 1))),
    "skewed": 1 - 1.5 * np.sqrt(1 - _CHANCES),
}


def read_curve(name: str, spec: Any, lowest_price: float) -> Array:
    if not isinstance(spec, Mapping) or not {"form", "intercept", "slope"} <= set(spec):
        raise InputError(
            f'{name} must be a curve like {{"form": "exponential", "intercept": 6, "slope": 0.15}}'
            f", not {checks.brief(spec)}"
        )
    checks.known(f"key of {name}", spec, ("form", "intercept", "slope", "size"))
    checks.known(f"form of {name}", [spec["form"]], FORMS)
    if spec["form"] == "logit" and "size" not in spec:
        raise InputError(f"{name} is a logit curve, so it needs a size: its number of buyers")
    curve = np.array(
        [
            FORMS.index(spec["form"]),
            checks.number(f"the intercept of {name}", spec["intercept"], -MAX_DEMAND, MAX_DEMAND),
            checks.number(f"the slope of {name}", spec["slope"], 0, MAX_DEMAND),
            checks.number(f"the size of {name}", spec.get("size", 1), 0, MAX_DEMAND),
        ]
    )
    if not mean_demand(curve, lowest_price) <= MAX_DEMAND:
        raise InputError(
            f"{name} has a mean demand above the limit of {MAX_DEMAND:g} at the lowest price"
        )
    return curve


def tabulated_curve(function: MeanDemand, lowest_price: float, highest_price: float) -> Array:
    prices, step = np.linspace(lowest_price, highest_price, _TABLE_PRICES, retstep=True)
    return np.append([_TABLE, lowest_price, step, 1], tabulate_one(function, prices))


@kernel
def draw_curve(key: Key, curves: Array, bend: float, curve: Array) -> None:
    """Fill in one of the curves, with its size and slope bent at random."""
    chosen = int(uniform(fold(key, _CURVE_STREAM)) * len(curves))
    for column in range(curves.shape[1]):
        curve[column] = curves[chosen, column]
    for part, stream in ((SIZE, _SIZE_STREAM), (SLOPE, _SLOPE_STREAM)):
        curve[part] *= math.exp(bend * (2 * uniform(fold(key, stream)) - 1))


@lean_kernel
def mean_demand(curve: Array, price: float) -> float:
    if curve[FORM] == _TABLE:
        share = (price - curve[INTERCEPT]) / curve[SLOPE] / (_TABLE_PRICES - 1)
        return quantile(curve[SIZE + 1 :], min(max(share, 0.0), 1.0))
    form, intercept, slope = curve[FORM], curve[INTERCEPT], curve[SLOPE]
    if len(curve) <= _LOWEST_PRICE:
        return float(curve[SIZE] * _link(form, intercept - slope * price))
    lowest = curve[_LOWEST_PRICE]
    felt = lowest + (price - lowest) / curve[_PRICE_SCALE]
    top, here = _link(form, intercept - slope * lowest), _link(form, intercept - slope * felt)
    share = _warp(
        here / top if top > 0 else 0.0, curve[_CURVATURE], curve[_DROP], curve[_THRESHOLD]
    )
    return float(curve[SIZE] * top * share)


@kernel
def _link(form: float, appeal: float) -> float:
    if form == _EXPONENTIAL:
        return math.exp(appeal)
    return max(appeal, 0.0) if form == _LINEAR else 1 / (1 + math.exp(-appeal))


@kernel
def _warp(share: float, curvature: float, drop: float, threshold: float) -> float:
    """What becomes of a share of the demand at the lowest price.

    Curvature turns an exponential curve into a generalised Pareto one, which at −1 is a line.
    """
    if share > 0 and curvature != 0:
        share = math.exp(-math.log1p(max(-curvature * math.log(share), -1.0)) / curvature)
    return share * (1 - drop / (1 + math.exp((share - threshold) / _THRESHOLD_WIDTH)))


def warped(curves: Array, lowest_price: float, warps: Array) -> Array:
    """Curves that are warped by a row each of price scale, curvature, drop and threshold."""
    return np.column_stack([curves, np.full(len(curves), lowest_price), warps])


def demand_table(curves: Array, prices: Array) -> Array:
    """Mean demand, with a row for each curve, at one row of prices or at a row for each curve."""
    prices = np.broadcast_to(prices, (len(curves), prices.shape[-1]))
    # Writable copies: numba compiles anew for read-only arrays.
    return _demand_table(np.array(curves, float), np.array(prices, float, order="C"))


@kernel
def _demand_table(curves: Array, prices: Array) -> Array:
    table = np.empty(prices.shape)
    for row in range(len(curves)):
        for column in range(prices.shape[1]):
            table[row, column] = mean_demand(curves[row], prices[row, column])
    return table


@lean_kernel
def draw_demand(key: Key, mean: float, noise: Array, shrinks: bool) -> float:
    shock = quantile(noise, uniform(key))
    return max(mean + (shock * noise_scale(mean, -noise[0]) if shrinks else shock), 0.0)


def read_noise(noise: Any, bound: Any) -> Array:
    """A named law stretched to reach `bound`, or the law of a sample."""
    if isinstance(noise, str):
        checks.known("noise", [noise], _LAWS)
        bound = checks.number("noise_bound", 5 if bound is None else bound, 0, MAX_DEMAND)
        return centred(bound * _LAWS[noise])
    sample = checks.numbers("noise", noise, -MAX_DEMAND, MAX_DEMAND)
    if sample.ndim != 1 or not 2 <= len(sample) <= MAX_SAMPLE:
        raise InputError(
            f"noise must be one of {', '.join(_LAWS)}, or a sample of 2 to {MAX_SAMPLE:,} numbers, "
            f"not {checks.brief(noise)}"
        )
    if bound is not None:
        raise InputError("noise_bound is for a named law; a sample has its own bounds")
    return centred(np.sort(sample))


def centred(quantiles: Array) -> Array:
    middles = np.mean(quantiles[..., 1:] + quantiles[..., :-1], axis=-1, keepdims=True) / 2
    shifted: Array = quantiles - middles
    return shifted


def deviation(quantiles: Array) -> Array:
    """The standard deviation of a centred law, or of one in each row."""
    left, right = quantiles[..., :-1], quantiles[..., 1:]
    return np.asarray(np.sqrt(np.mean(left * left + left * right + right * right, axis=-1) / 3))


@lean_kernel
def quantile(law: Array, chance: float) -> float:
    place = chance * (len(law) - 1)
    piece = min(int(place), len(law) - 2)
    value: float = law[piece] + (place - piece) * (law[piece + 1] - law[piece])
    return value


@kernel
def noise_scale(mean: Any, reach: float) -> Any:
    """Shrinks noise that reaches this far down, to just keep demand from going below zero."""
    return np.minimum(np.maximum(mean, 1e-100) / max(reach, 1e-100), 1.0)


@kernel
def noise_spread(mean: Any, steady: float, cv: float, reach: float) -> Any:
    """Retail demand's standard deviation, for a law that reaches this many of them down."""
    return np.maximum(np.minimum(np.sqrt(steady**2 + (cv * mean) ** 2), mean / reach), 1e-100)
