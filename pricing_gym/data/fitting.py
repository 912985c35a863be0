"""Fits a market to a sales file, and measures whether its demand model can be trusted."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError
from pricing_gym.core.lookup import env_class
from pricing_gym.core.pictures import PICTURE
from pricing_gym.data import held_out, simulation
from pricing_gym.data.calibration import Calibrator, calibrate
from pricing_gym.data.experiments import with_plan
from pricing_gym.data.experiments.plans import PlanSource
from pricing_gym.data.fitted import FittedMarket
from pricing_gym.data.model import DemandModel, fit_demand
from pricing_gym.data.model.experiment import OUTWEIGHED, measured_by_test
from pricing_gym.data.model.law import ELASTICITIES
from pricing_gym.data.model.verdict import ASSOCIATION
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.reader import read_sales
from pricing_gym.data.reader.fees import without_fees
from pricing_gym.data.rendering import picture_of
from pricing_gym.data.sales import Sales

_N_ORIGINS = 3
_N_STEPS = _N_ORIGINS + 2
#: The entries of `DemandModel.overall` that are reported, and the parameter that each rests on.
_REPORTED = {"deal": "deal_elasticity", "lasting": "substitution", "group": "group_elasticity"}


def fit_market(
    data: "str | os.PathLike[str] | pd.DataFrame | Sequence[Any] | Sales",
    env: str,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    picture: str | os.PathLike[str] | None = None,
    plan: "PlanSource | None" = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> FittedMarket:
    """Fit the market of `env`'s setting, which every id of that setting accepts as `data`.

    Args:
        data: A sales file, a DataFrame, a list of either, or the result of `read_sales`.
        env: An environment's id.
        env_kwargs: The environment's arguments that bear on the fit, such as `assumed_margin`.
        plan: The plan of a price test that the sales include, as a file, a DataFrame or the result
            of `plan_experiment`. The test then outweighs history.
        picture: A path for a PNG of simulated beside real sales.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The market, whose `held_out` and `checks` say how well its demand model matches the file.

    Example:
        >>> from pricing_gym.data import EXAMPLE_FILE
        >>> market = fit_market(EXAMPLE_FILE, "LongTail-v0")
        >>> market.held_out["error"] < market.held_out["naive_error"]
        True
    """

    def step(done: int) -> None:
        if progress is not None:
            progress("Fitting and checking", done, _N_STEPS)

    calibrator, sales = calibrator_of(env), with_plan(without_fees(read_sales(data)), plan)
    options = {name: value for name, value in (env_kwargs or {}).items() if value is not None}
    step(0)
    fitted, calibration = calibrate(sales, calibrator, options)
    rows, assumed = calibration.rows, options.get("assumed_elasticity")
    model = fit_demand(sales, verdict := Notes(), assumed)
    if ASSOCIATION not in fitted.notes.findings:
        # A market with fixed prices needs no response, but its user may go on to one that does.
        fitted.notes.extend(Notes([ASSOCIATION], verdict.warnings))

    paid = np.divide(sales.revenue, sales.units, out=sales.price.copy(), where=sales.units > 0)
    margins = paid - unit_costs(sales, Notes(), options.get("assumed_margin"))
    errors = _held_out(sales, rows, margins, assumed, lambda done: step(1 + done))
    step(_N_STEPS - 1)
    tested = measured_by_test(model, sales) if OUTWEIGHED in verdict.findings else frozenset()
    unshown = _unshown_by_history(sales) - tested if assumed is None else frozenset()
    if unshown - model.assumed:
        fitted.notes.say(
            "Outside the price test, the sales say little about the elasticities that are marked "
            "as assumed. Those follow from the test's result and from published averages."
        )
    checks = {"elasticities": _elasticities(model, tested, model.assumed | unshown)}
    checks |= simulation.real_beside_simulated(model, rows, margins)
    if picture is not None:
        simulated = simulation.simulate(model, np.random.default_rng(0))[rows]
        mean = simulation.mean_without_drift(model)[rows]
        PICTURE.write(picture, picture_of(sales.take(rows), simulated, mean))
    return replace(fitted, held_out=errors, checks=checks)


def calibrator_of(env: str) -> Calibrator:
    calibrator: Calibrator | None = getattr(env_class(env), "calibrator", None)
    if calibrator is None:
        raise InputError(f"{env} cannot be built from a sales file")
    return calibrator


def _unshown_by_history(sales: Sales) -> frozenset[str]:
    """The elasticities that neither the periods before a price test identify, nor those after."""
    if sales.experiment is None:
        return frozenset()
    first, last = (sales.periods.index(sales.experiment.periods[each]) for each in (0, -1))
    unshown = frozenset(ELASTICITIES)
    for span in (np.arange(first), np.arange(last + 1, sales.n_periods)):
        if unshown and len(span) >= held_out.FEWEST_PERIODS and sales.units[:, span].any():
            unshown &= fit_demand(sales.during(span), Notes()).assumed
    return unshown


def _elasticities(
    model: DemandModel, tested: frozenset[str], assumed: frozenset[str]
) -> dict[str, Any]:
    found = model.overall()
    return {
        name: {
            "value": round(found[name].value, 6),
            "ci95": [round(found[name].low, 6), round(found[name].high, 6)],
            "assumed": parameter in assumed,
            "tested": parameter in tested,
        }
        for name, parameter in _REPORTED.items()
    }


def _held_out(
    sales: Sales,
    rows: Array,
    margins: Array,
    assumed_elasticity: float | None,
    on_origin: Callable[[int], None],
) -> dict[str, Any]:
    """The first four entries are for the mean forecast from the latest origin."""
    if sales.n_periods < held_out.FEWEST_PERIODS:
        return {"skipped": f"the file has fewer than {held_out.FEWEST_PERIODS} periods"}
    forecasters: dict[str, held_out.Forecaster] = {
        "model": partial(held_out.demand_model, assumed_elasticity=assumed_elasticity),
        "log_log": held_out.log_log,
        "naive": held_out.naive,
    }
    origins = held_out.score(
        sales, forecasters, _N_ORIGINS, rows=rows, margins=margins, on_origin=on_origin
    )
    if not origins:
        return {"skipped": "these products did not sell both in the last periods and before them"}
    latest = origins[0]
    return {
        "periods": latest["periods"],
        "products": latest["products"],
        "error": latest["methods"]["model"]["mean_wape"],
        "naive_error": latest["methods"]["naive"]["mean_wape"],
        "methods": held_out.mean_scores(origins),
        "origins": origins,
    }
