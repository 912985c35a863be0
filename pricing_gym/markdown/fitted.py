"""The catalogue of a market that was fitted to a sales file."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.markdown.catalogue import Catalogue
from pricing_gym.markdown.demand import MAX_DISPERSION, Demand
from pricing_gym.markdown.problem import WEEKS_A_YEAR

if TYPE_CHECKING:
    from pricing_gym.data.fitted import FittedMarket

_LARGEST = 1e15
_HISTORY = "The seller's history in this market is simulated from the fit, under the manual rule."


def fitted_catalogue(fit: "FittedMarket", n_products: int | None) -> Catalogue:
    """Every fitted product, or the `n_products` of them with most revenue."""
    names = fit.texts("names")
    kept = np.sort(np.argsort(-fit.array("revenue", (len(names),)), kind="stable")[:n_products])
    notes = [*fit.notes.lines(), _HISTORY]
    if len(kept) < len(names):
        notes.append(f"Kept the {len(kept):,} products with most revenue, of {len(names):,}.")

    def each(name: str, low: float = 0, high: float = _LARGEST) -> Array:
        return fit.array(name, (len(names),), low, high)[kept]

    groups, group = np.unique(each("group", high=100), return_inverse=True)
    seasonality = fit.array("seasonality", (WEEKS_A_YEAR,), 0, _LARGEST)
    demand = Demand(
        typical_rate=each("rate"),
        log_rate_spread=np.full(len(kept), fit.number("log_rate_spread", 0, 3)),
        typical_elasticity=each("elasticity", high=20),
        elasticity_spread=each("standard_error", high=5),
        seasonality=np.tile(seasonality[:, None], len(groups)),
        ageing=0.0,
        dispersion=max(round(1 / max(fit.number("dispersion", 0), 1 / MAX_DISPERSION)), 1),
        dead_share=0.0,
        viral_chance=0.0,
        viral_size=0.0,
    )
    return Catalogue(
        names=tuple(names[row] for row in kept),
        full_price=each("full_price", low=1e-9),
        unit_cost=each("unit_cost"),
        stock=each("stock", low=1e-9),
        group=group,
        attributes=np.zeros((len(kept), 2)),
        demand=demand,
        launch_week=int(fit.number("last_week", 0, WEEKS_A_YEAR - 1)),
        notes=tuple(notes),
    )
