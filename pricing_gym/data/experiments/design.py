"""Lays a plan over a history: which shelves it covers, and at what level it was randomised."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError, brief, counted
from pricing_gym.data.experiments import tables
from pricing_gym.data.experiments.cells import Cells, ratio
from pricing_gym.data.experiments.disturbances import deals
from pricing_gym.data.experiments.inference import Comparison
from pricing_gym.data.experiments.plans import Plan
from pricing_gym.data.experiments.shelves import Shelves, all_shelves
from pricing_gym.data.notes import Notes
from pricing_gym.data.reader.sheet import group_rows, listed
from pricing_gym.data.sales import Sales

#: With fewer blocks, an effect for each would cost more degrees of freedom than it saves in noise.
_FEWEST_BLOCKS = 6
#: Where arms differ both between stores and within them, stores are the clusters if so many.
_ENOUGH_STORES = 10
#: Deals are left out if cells' log prices jitter by more than this, and by this share without them.
_STEADY_PRICES, _CALMER = 0.01, 0.5
_SPILLOVER = (
    "Products that may be substitutes are in different arms. What one arm loses the other then "
    "gains, so effects overstate what a change of all the prices would do."
)


@dataclass(frozen=True, eq=False)
class Layout:
    """Cells, and how they are compared. Arrays have an entry for each cell, but for `cell`."""

    cells: Cells
    #: Each shelf's cell, or -1.
    cell: Array
    arm: Array
    #: [cell, arm besides the control]: 1 in the cell's arm, or -1 for a price list's cuts.
    columns: Array
    stratum: Array
    cluster: Array

    def comparison(self, weight: Array) -> Comparison:
        return Comparison(self.columns, self.stratum, self.cluster, weight)


@dataclass(frozen=True, eq=False)
class Design:
    #: "store", "group" or "product": what counts as one independent observation.
    level: str
    shelves: Shelves
    #: Each shelf's store, its row of the plan, and the log change in its price list, or else 1.
    store: Array
    row: Array
    listed: Array
    #: Everything in the test, for units and profit.
    whole: Layout
    #: For the elasticity. Under a price list, its rises and its cuts, without the prices it holds.
    repriced: Layout
    is_list: bool
    #: Whether `repriced` leaves out deals. Those that all stores share cancel, and are kept.
    skips_deals: bool

    @classmethod
    def of(
        cls, sales: Sales, plan: Plan, costs: Array, n_before: int, stop: int, notes: Notes
    ) -> "Design":
        product, store, row = _covered(sales, plan, notes)
        shelves, arm = Shelves.of(sales, costs, product, store, n_before, stop), plan.arm[row]
        group = sales.group_index[product]
        own_group = pd.factorize(plan.labels["group"])[0][row] if "group" in plan.labels else group
        keys = {"store": store, "group": own_group, "product": product}
        level, part = _level(arm, keys)
        if _count(store, group, arm) > _count(store, group):
            notes.warn(_SPILLOVER)

        cluster, blocks = keys[level], 0 * arm
        if "block" in plan.labels:
            block = pd.factorize(plan.labels["block"])[0][row]
            blocks = block if len(np.unique(block)) >= _FEWEST_BLOCKS else blocks
        stratum = 0 * arm if part is None else part
        unit = cluster if part is None else group_rows([store, part])
        in_control, elsewhere = (np.isin(product, product[each]) for each in (arm == 0, arm > 0))
        same_products = shelves.rate @ (in_control & elsewhere) > shelves.rate.sum() / 2

        def layout(shelves: Shelves, sign: Array, strata: list[Array]) -> Layout:
            cell = np.full(len(arm), -1)
            cell[sign != 0] = group_rows([each[sign != 0] for each in (unit, sign > 0)])
            first = np.unique(cell, return_index=True)[1][int(cell.min() < 0) :]
            columns = (arm[first, None] == np.arange(1, len(plan.arms))) * sign[first, None]
            cells = shelves.summed(cell, same_products=bool(same_products))
            return Layout(
                cells, cell, arm[first], columns, group_rows(strata)[first], cluster[first]
            )

        changes, strata, is_list = np.ones(len(arm)), [stratum, blocks], False
        repriced = whole = layout(shelves, changes, strata)
        if plan.listed_change is not None and plan.listed_change[row].any():
            changes = np.log1p(plan.listed_change[row])
            strata, is_list = [stratum, changes > 0], True
            repriced = layout(shelves, np.sign(changes), strata)
        skips_deals = False
        if (jitter := repriced.cells.price_jitter(shelves.n_before)) > _STEADY_PRICES:
            on_deal = deals(shelves.log_price, shelves.n_before, sales.period)
            regular = layout(shelves.without(on_deal), np.sign(changes), strata)
            if regular.cells.price_jitter(shelves.n_before) < _CALMER * jitter:
                repriced, skips_deals = regular, True
        return cls(level, shelves, store, row, changes, whole, repriced, is_list, skips_deals)

    @property
    def cell_shares(self) -> Array:
        """Each shelf's share of the usual units of its cell in `repriced`, or 0 if it has none."""
        cell, rate = self.repriced.cell + 1, self.shelves.rate
        return ratio(rate * (cell > 0), np.bincount(cell, rate)[cell])


def _covered(sales: Sales, plan: Plan, notes: Notes) -> tuple[Array, Array, Array]:
    """The product, the store and the plan's row, of each shelf that is in the plan."""
    product, store = all_shelves(sales)
    held = {
        "store": (store, sales.by_store.names if sales.by_store else ()),
        "group": (sales.group_index[product], sorted(set(sales.groups))),
        "product": (product, sales.products),
    }
    keys = [key for key in held if key in plan.labels]
    if "product" in keys and "group" in keys:
        keys.remove("group")
    if "store" in keys and sales.by_store is None and len(set(plan.labels["store"])) == 1:
        keys = keys[1:] or keys

    rows = pd.DataFrame({"row": np.arange(len(plan.arm)), "arm": plan.arm})
    for key in keys:
        texts, names = plan.labels[key], held[key][1]
        if not any(names):
            raise InputError(
                f"{plan.source} assigns {key}s, but {sales.source} was read without several: "
                f"name their column with --column {key}=HEADER"
            )
        rows[key] = tables.places(texts, names)
        unknown = list(pd.unique(texts[rows[key] < 0]))
        if (rows[key] < 0).all():
            raise InputError(
                f"no {key} of {plan.source} ({listed(unknown, 3)}) is in {sales.source}, which "
                f"has {listed(names, 3)}"
            )
        if unknown:
            notes.warn(
                f"The sales lack {counted(len(unknown), key)} of the plan: {listed(unknown)}."
            )
    rows = rows[(rows[keys] >= 0).all(axis=1)].drop_duplicates([*keys, "arm"])
    if (twice := rows.duplicated(keys)).any():
        row = rows["row"][twice].iloc[0]
        named = ", ".join(f"{key} {brief(plan.labels[key][row])}" for key in keys)
        raise InputError(f"{plan.source} puts {named} in more than one arm")
    shelves = pd.DataFrame({key: codes for key, (codes, _) in held.items()}).merge(rows, on=keys)
    if shelves.empty:
        raise InputError(f"no store of {plan.source} sold the products that it has there")
    shelves = shelves.sort_values(["product", "store"])
    return shelves["product"].to_numpy(), shelves["store"].to_numpy(), shelves["row"].to_numpy()


def _level(arm: Array, keys: dict[str, Array]) -> tuple[str, Array | None]:
    """The coarsest level that the arms allow, and the parts of stores that have their own arms.

    A plan may list every product although whole stores were drawn, so its columns do not tell.
    """
    if settled := [name for name, codes in keys.items() if _count(codes, arm) == _count(codes)]:
        return min(settled, key=lambda name: _count(keys[name])), None
    store, group = keys["store"], keys["group"]
    part = "group" if _count(store, group, arm) == _count(store, group) else "product"
    by_store = _count(store) >= min(_ENOUGH_STORES, _count(keys[part]))
    return "store" if by_store else part, keys[part]


def _count(*codes: Array) -> int:
    """The distinct combinations."""
    return int(group_rows(codes).max()) + 1
