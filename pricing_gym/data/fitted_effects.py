"""The demand model as the environments play it: written into a fitted market, and read back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_gym.core import Array, InputError
from pricing_gym.core.effects import PARAMETERS, felt_price
from pricing_gym.core.effects_family import Effects
from pricing_gym.data.fitted import FittedMarket
from pricing_gym.data.model import DemandModel
from pricing_gym.data.model.law import ELASTICITIES
from pricing_gym.data.model.prices import price_index, remembered
from pricing_gym.data.moments import matched
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Sales

#: No file tells how demand answers to prices that it never held. This is our assumption.
_BEND = {"low": 2.0, "high": 6.0}
_BEND_NOTE = (
    "Assumed, as no file can show it: demand is ever more elastic above the usual price, by 0.2 to "
    "0.6 for each rise of 10%. Set bend in effects to change that."
)
_CUTS_NOTE = "Assumed: ever deeper cuts add ever less than they would at a constant elasticity."
_SMALLEST_RATE = 1e-9
_DIGITS = 5
_MOST_GAIN = 2


def with_prices(
    model: DemandModel,
    rows: Array,
    sales: Sales,
    prices: Array,
    notes: Notes,
    *,
    relaunch: bool = True,
) -> tuple[Array, dict[str, Any]]:
    """Mean units at `prices`, and the effects for a market that takes those as its usual prices."""
    shift = model.saturation.felt(np.log(prices / model.usual_price)[:, None])
    rates, effects = _levels(model, rows, sales, relaunch, sets_prices=True)
    rates = np.maximum(rates * np.exp(_log_lasting(model, shift))[rows, 0], _SMALLEST_RATE)
    effects["remembered"] = felt_price(np.exp(model.remembered - shift[:, 0]))[rows]
    notes.say(_CUTS_NOTE)
    if sales.promotions:
        notes.say("In the market, promotion flags go on by chance as before, whatever the prices.")
    return rates, effects | {"memory": model.memory}


def from_full_prices(model: DemandModel, sales: Sales, full_prices: Array) -> DemandModel:
    """Steeper at full price, so that the file's discounts keep their lift as cuts saturate."""
    fitted = model.saturation.felt(np.log(sales.price / model.usual_price[:, None]))
    fitted, played = (
        (each - sales.average(each)[:, None])[sales.observed]
        for each in (fitted, felt_price(sales.price / full_prices[:, None]))
    )
    if not model.identified or played @ played < 1e-9:
        return model
    gain = np.clip(fitted @ played / (played @ played), 1, _MOST_GAIN)
    return replace(
        model, **{name: gain * getattr(model, name) for name in (*ELASTICITIES, "loadings")}
    )


def above_usual_prices(notes: Notes) -> dict[str, Any]:
    """Without this, an elasticity above −1 would make the highest price allowed the best."""
    notes.say(_BEND_NOTE)
    return {"bend": _BEND}


def at_past_prices(model: DemandModel, rows: Array, sales: Sales) -> tuple[Array, dict[str, Any]]:
    """The same for a market that sets no prices. The shop's deals go on, as bursts."""
    return _levels(model, rows, sales, relaunch=True, sets_prices=False)


def promotion_lift(model: DemandModel, sales: Sales) -> Array:
    """The factor on past demand from the file's promotion flags. [product, period]"""
    logs = (model.promotions[name][:, None] * flags for name, flags in sales.promotions.items())
    return np.asarray(np.exp(sum(logs, np.zeros(sales.units.shape))))


def launches_and_deaths(model: DemandModel, rows: Array, notes: Notes) -> dict[str, Any]:
    """A catalogue is fixed, so products that have ended stand in for those still to be launched."""
    ended, share = ~model.on_sale[rows], 0.0
    if ended.any() and model.launch_rate > 0:
        # Where they are too few for the file's pace of launches, they are made to last a year.
        span = min(model.past_units.shape[1], 1 / max(model.period_in_years, 1e-9))
        share = min(model.launch_rate * (~ended).sum() / ended.sum(), 1 / span)
        notes.say(
            f"Products that are no longer on sale, {ended.sum():,} of them, stand in for future "
            "launches: each sells nothing until it is launched anew, at random."
        )
    # One whose whole life is in the file lives about as long again, so one order stays one order.
    lives = (model.last_period - model.first_period + 1)[rows]
    deaths = np.where(ended & (model.first_period[rows] > 0), 1 / lives, model.death_rate)
    return {"unlaunched": 1.0 * ended, "launch_rate": share, "death_rate": deaths}


def parameters(
    model: DemandModel,
    rows: Array,
    effects: Mapping[str, Any],
    *,
    with_seasons: bool = False,
    first_period: int = 0,
) -> dict[str, Any]:
    """The entries of a fitted market that `read` takes. `effects` is as a user would write it."""
    n_periods = len(model.weekdays)
    if with_seasons and model.period_in_years:
        n_periods *= round(1 / model.period_in_years / n_periods)
    periods = first_period + np.arange(n_periods)
    calendar = np.exp(model.weekdays[periods % len(model.weekdays), None])
    if with_seasons:
        calendar = calendar * model.season(model.next_in_year + periods * model.period_in_years).T
    has_prices = "memory" in effects
    elasticities = {name: getattr(model, name)[rows] for name in ELASTICITIES if has_prices}
    return {
        "effects": {
            name: _rounded(name, value) for name, value in (elasticities | dict(effects)).items()
        },
        "effect_groups": model.group[rows],
        "effect_calendar": calendar.round(_DIGITS),
        "effect_loadings": model.loadings[rows if has_prices else []].round(3),
    }


def read(fit: FittedMarket, rows: Array, n_products: int) -> Effects | None:
    """The effects of these rows of a fitted market. One in format 1 has none."""
    if "effects" not in fit.parameters:
        return None
    groups = fit.array("effect_groups", (n_products,), 0, 1e7).astype(np.int64)
    calendar = fit.array("effect_calendar", (-1, -1), 0, 1e6)
    if not calendar.size or 1 < calendar.shape[1] <= groups.max():
        raise InputError("the fitted market's effect_calendar is damaged; run fit again")
    whole = Effects.off(groups).with_values(
        fit.parameters["effects"], "the fitted market's effects"
    )
    effects = Effects(groups[rows], np.ascontiguousarray(whole.family[..., rows]), calendar)
    if fit.parameters.get("effect_loadings"):
        loadings = fit.array("effect_loadings", (n_products, 3, 3, 3), -1e3, 1e3)
        effects = replace(effects, loadings=loadings[rows])
    return effects


def _log_lasting(model: DemandModel, logs: Array) -> Array:
    """The effect of lasting log prices, which are against the model's usual ones."""
    index = price_index(logs, model.share[:, None], model.group, model.substitution)
    lasting = model.substitution[:, None] * (logs - index) + model.group_elasticity[:, None] * index
    return np.asarray(lasting.clip(-10, 10))


def _levels(
    model: DemandModel, rows: Array, sales: Sales, relaunch: bool, sets_prices: bool
) -> tuple[Array, dict[str, Any]]:
    """Rates at the model's usual prices as play opens, and all the effects that need no price."""
    periods = np.arange(sales.n_periods)
    life = (periods >= model.first_period[:, None]) & (periods <= model.last_period[:, None])
    lift, bursts, played = _left_to_chance(model, sales, life, sets_prices)
    model, drift = matched(model, life, played, bursts), model.drift_now
    rates, usual = model.level * lift, model.past_units.mean(axis=1, where=life)
    if relaunch:  # and a product launched anew starts there
        rates, drift = np.where(model.on_sale, rates, usual), drift * model.on_sale
    # Doubt about today's drift fades with it. We take that to be at most half of all the doubt.
    passing = np.minimum(model.level_error**2 / 2, model.drift_spread**2)
    lasting = model.level_error**2 - passing
    return np.maximum(rates, _SMALLEST_RATE)[rows], {
        "level": {"mean": -(drift + lasting / 2)[rows], "sd": np.sqrt(lasting)[rows]},
        "drift": (model.drift_spread * np.sqrt(1 - model.drift_persistence**2))[rows],
        "persistence": model.drift_persistence[rows],
        "drift_start": {"mean": (drift - passing / 2)[rows], "sd": np.sqrt(passing)[rows]},
        "decay": model.decline[rows],
        # Never 0, which would leave a setting its own noise.
        "dispersion": np.maximum(model.dispersion[rows], 10.0**-_DIGITS),
        "lumpiness": model.lumpiness[rows],
        "tail": model.tail[rows],
        **{name: values[rows] for name, values in bursts.items()},
    }


def _left_to_chance(
    model: DemandModel, sales: Sales, life: Array, sets_prices: bool
) -> tuple[Array, dict[str, Array], Array]:
    """The mean factor, and the bursts about it, from what the shop did and the agent cannot do.

    With these, a market that is played at the file's prices has the file's mean and variation.
    Last comes the factor from the prices that the agent does set, as [product, period].
    """
    logs = model.saturation.felt(np.log(sales.price / model.usual_price[:, None]))
    gaps = logs - remembered(logs, model.memory, logs[:, 0])[:, :-1]
    log_lift = _log_lasting(model, logs) + model.deal_elasticity[:, None] * gaps
    prices = np.exp((log_lift + model.past_inflation).clip(-5, 5))
    whole, played = prices * promotion_lift(model, sales), prices**sets_prices
    lift, square = (
        (whole**power).mean(axis=1, where=life) / (played**power).mean(axis=1, where=life)
        for power in (1, 2)
    )
    swings = (whole / played - (whole / played).mean(axis=1, where=life, keepdims=True)) * life
    kept = np.vecdot(swings[:, 1:], swings[:, :-1]) / (np.vecdot(swings, swings) + 1e-12)
    variance = np.log(square / lift**2).clip(min=1e-12)
    # A lognormal's autocorrelation is less than its log's.
    kept = np.log1p(kept.clip(0) * np.expm1(variance)) / variance
    return lift, {"burst": np.sqrt(variance), "burst_persistence": kept}, played


def _rounded(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _rounded(name, each) for key, each in value.items()}
    return np.clip(value, *PARAMETERS[name][1:]).round(_DIGITS)
