"""Builds the game from the arguments of `parallel_env`, or one seat from those of `gym.make`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.multi_agent.competition.logit import monopoly_prices, nash_prices
from pricing_gym.multi_agent.competition.market import CompetitionGame
from pricing_gym.multi_agent.competition.problem import CompetitionProblem
from pricing_gym.multi_agent.competition.rules import RULES
from pricing_gym.multi_agent.game import seat_builder

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

CALIBRATION = "competition"
MAX_SELLERS = 100
MAX_HORIZON = 10_000_000  # float32 counts periods exactly up to 2**24
MAX_MEMORY = 100
MAX_PRICES = 1_000
MAX_AMOUNT = 1e9
SMALLEST = 1e-6
_FINEST_STEP = 1e-4  # of the price; observations are float32, and must tell levels apart
_PAPER: dict[str, Any] = {
    "costs": 1,
    "qualities": 2,
    "outside_quality": 0,
    "differentiation": 0.25,
    "market_size": 1,
    "demand_noise": 0,
}


def build_game(
    *,
    n_sellers: int | None = None,
    horizon: int = 100,
    memory: int = 1,
    costs: ArrayLike | None = None,
    qualities: ArrayLike | None = None,
    outside_quality: float | None = None,
    differentiation: float | None = None,
    market_size: float | None = None,
    n_prices: int = 15,
    grid_extension: float = 0.1,
    continuous: bool = False,
    demand_noise: float | None = None,
    stock: float | None = None,
    restock: float | None = None,
    max_price_changes: int | None = None,
    data: "Data | None" = None,
    product: str | None = None,
    assumed_share: float | None = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
) -> CompetitionGame:
    """docs/price-competition.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    if n_sellers is None:
        each: list[Any] = [costs, qualities]
        n_sellers = next((len(x) for x in each if isinstance(x, list | tuple) or np.ndim(x)), 2)
    n_sellers = checks.integer("n_sellers", n_sellers, 2, MAX_SELLERS)

    fit_options = _given(
        product=product,
        assumed_share=assumed_share,
        assumed_margin=assumed_margin,
        assumed_elasticity=assumed_elasticity,
    )
    if data is None:
        checks.need_data(fit_options)
    defaults, notes = (_PAPER, ()) if data is None else _from_data(data, n_sellers, fit_options)
    market = defaults | _given(
        costs=costs,
        qualities=qualities,
        outside_quality=outside_quality,
        differentiation=differentiation,
        market_size=market_size,
        demand_noise=demand_noise,
    )
    costs = _per_seller("costs", market["costs"], n_sellers, 0)
    qualities = _per_seller("qualities", market["qualities"], n_sellers, -MAX_AMOUNT)
    outside = checks.number("outside_quality", market["outside_quality"], -MAX_AMOUNT, MAX_AMOUNT)
    mu = checks.number("differentiation", market["differentiation"], SMALLEST, MAX_AMOUNT)
    n_prices = checks.integer("n_prices", n_prices, 2, MAX_PRICES)
    extension = checks.number("grid_extension", grid_extension, 0, 10)

    appeals = (qualities - outside) / mu
    nash, monopoly = nash_prices(appeals, costs, mu), monopoly_prices(appeals, costs, mu)
    lowest = np.maximum(nash - extension * (monopoly - nash), 0)
    highest = monopoly + extension * (monopoly - nash)
    steps = (highest - lowest) / (n_prices - 1)
    if (too_fine := steps < _FINEST_STEP * highest).any():
        seller = int(too_fine.argmax())
        raise checks.InputError(
            f"seller_{seller}'s Nash price, {nash[seller]:.6g}, and its monopoly price, "
            f"{monopoly[seller]:.6g}, are too close for {n_prices} prices: lower n_prices, or "
            "make the sellers compete, with like qualities that are well above costs"
        )

    stock, restock = _stock(stock, restock)
    if max_price_changes is not None:
        max_price_changes = checks.integer("max_price_changes", max_price_changes, 0, MAX_HORIZON)
    problem = CompetitionProblem(
        seller=0,
        horizon=horizon,
        memory=checks.integer("memory", memory, 1, MAX_MEMORY),
        costs=frozen(costs),
        qualities=frozen(qualities),
        outside_quality=outside,
        differentiation=mu,
        market_size=checks.number("market_size", market["market_size"], SMALLEST, MAX_AMOUNT),
        demand_noise=checks.number("demand_noise", market["demand_noise"], 0, 1),
        n_prices=n_prices,
        continuous=checks.flag("continuous", continuous),
        stock=stock,
        restock=restock,
        max_price_changes=max_price_changes,
        nash_prices=frozen(nash),
        monopoly_prices=frozen(monopoly),
        lowest_prices=frozen(lowest),
        price_steps=frozen(steps),
    )
    return CompetitionGame(problem, notes)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _from_data(
    data: "Data", n_sellers: int, options: dict[str, Any]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The file's product is the first seller's. The rivals split as much appeal between them."""
    from pricing_gym.data.calibration import load_fit  # loads pandas

    fit = load_fit(data, CALIBRATION, **options)
    market = {key: fit.number(key) for key in ("differentiation", "market_size", "demand_noise")}
    qualities = np.full(n_sellers, fit.number("quality"))
    qualities[1:] -= market["differentiation"] * np.log(n_sellers - 1)
    sellers = {"costs": fit.number("cost"), "qualities": qualities}
    return {**_PAPER, **market, **sellers}, fit.notes.lines()


def _per_seller(name: str, value: Any, n_sellers: int, low: float) -> Array:
    return checks.one_or_each(name, value, n_sellers, low, MAX_AMOUNT, "a seller")


def _stock(stock: Any, restock: Any) -> tuple[float | None, float | None]:
    if stock is None:
        if restock is not None:
            raise checks.InputError("restock needs stock, the most that a seller can hold")
        return None, None
    stock = checks.number("stock", stock, SMALLEST, MAX_AMOUNT)
    return stock, stock if restock is None else checks.number("restock", restock, 0, stock)


build_market = seat_builder(build_game, RULES, default="tit-for-tat")
