"""Builds the game from the arguments of `parallel_env`, or one seat from those of `gym.make`."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.multi_agent.competition.logit import monopoly_prices, nash_prices
from pricing_gym.multi_agent.competition.market import CompetitionGame
from pricing_gym.multi_agent.competition.problem import CompetitionProblem
from pricing_gym.multi_agent.competition.rules import RULES
from pricing_gym.multi_agent.game import seat_builder

MAX_SELLERS = 100
MAX_HORIZON = 10_000_000  # float32 counts periods exactly up to 2**24
MAX_MEMORY = 100
MAX_PRICES = 1_000
MAX_AMOUNT = 1e9
SMALLEST = 1e-6
_FINEST_STEP = 1e-4  # of the price; observations are float32, and must tell levels apart


def build_game(
    *,
    n_sellers: int | None = None,
    horizon: int = 100,
    memory: int = 1,
    costs: ArrayLike = 1,
    qualities: ArrayLike = 2,
    outside_quality: float = 0,
    differentiation: float = 0.25,
    market_size: float = 1,
    n_prices: int = 15,
    grid_extension: float = 0.1,
    continuous: bool = False,
    demand_noise: float = 0,
    stock: float | None = None,
    restock: float | None = None,
    max_price_changes: int | None = None,
    data: str | os.PathLike[str] | None = None,
) -> CompetitionGame:
    """docs/price-competition.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    costs = checks.numbers("costs", costs, 0, MAX_AMOUNT)
    qualities = checks.numbers("qualities", qualities, -MAX_AMOUNT, MAX_AMOUNT)
    if n_sellers is None:
        n_sellers = next((len(each) for each in (costs, qualities) if each.ndim), 2)
    n_sellers = checks.integer("n_sellers", n_sellers, 2, MAX_SELLERS)
    costs = _per_seller("costs", costs, n_sellers)
    qualities = _per_seller("qualities", qualities, n_sellers)
    outside_quality = checks.number("outside_quality", outside_quality, -MAX_AMOUNT, MAX_AMOUNT)
    mu = checks.number("differentiation", differentiation, SMALLEST, MAX_AMOUNT)
    n_prices = checks.integer("n_prices", n_prices, 2, MAX_PRICES)
    extension = checks.number("grid_extension", grid_extension, 0, 10)

    appeals = (qualities - outside_quality) / mu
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
        outside_quality=outside_quality,
        differentiation=mu,
        market_size=checks.number("market_size", market_size, SMALLEST, MAX_AMOUNT),
        demand_noise=checks.number("demand_noise", demand_noise, 0, 1),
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
    return CompetitionGame(problem)


def _per_seller(name: str, values: Array, n_sellers: int) -> Array:
    if values.shape not in ((), (n_sellers,)):
        raise checks.InputError(
            f"{name} must be one number, or {n_sellers} numbers (one a seller), "
            f"not of shape {values.shape}"
        )
    return np.broadcast_to(values, n_sellers).copy()


def _stock(stock: Any, restock: Any) -> tuple[float | None, float | None]:
    if stock is None:
        if restock is not None:
            raise checks.InputError("restock needs stock, the most that a seller can hold")
        return None, None
    stock = checks.number("stock", stock, SMALLEST, MAX_AMOUNT)
    return stock, stock if restock is None else checks.number("restock", restock, 0, stock)


build_market = seat_builder(build_game, RULES, default="tit-for-tat")
