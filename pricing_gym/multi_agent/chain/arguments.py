"""Builds the chain from the arguments of `parallel_env`, or one store from those of `gym.make`."""

from dataclasses import fields
from typing import Any

from pricing_gym.assortment import arguments as assortment
from pricing_gym.core import checks
from pricing_gym.core.episodes import MAX_BATCH_BYTES
from pricing_gym.multi_agent.chain.market import ChainGame
from pricing_gym.multi_agent.chain.problem import ChainProblem
from pricing_gym.multi_agent.chain.rules import RULES
from pricing_gym.multi_agent.game import seat_builder, with_arguments_of

CALIBRATION = "assortment"
MAX_STORES = 1_000


def _build_game(
    *,
    n_stores: int = 4,
    common_share: float = 0.5,
    shared_sales: bool = True,
    team_reward: bool = False,
    **arguments: Any,
) -> ChainGame:
    """docs/store-chain.md describes each argument. The rest are those of `Assortment-v0`."""
    chain: dict[str, Any] = {
        "n_stores": checks.integer("n_stores", n_stores, 1, MAX_STORES),
        "common_share": checks.number("common_share", common_share, 0, 1),
        "shared_sales": checks.flag("shared_sales", shared_sales),
        "team_reward": checks.flag("team_reward", team_reward),
    }
    store = assortment.build_market(**arguments)
    alone = {field.name: getattr(store.problem, field.name) for field in fields(store.problem)}
    game = ChainGame(ChainProblem(**alone, **chain, store=0), store)
    if game.slot_bytes > MAX_BATCH_BYTES // 4:  # a step's observations take as much again
        raise checks.InputError(
            f"this chain would take {game.slot_bytes / 2**30:,.1f} GiB, and the limit is "
            f"{MAX_BATCH_BYTES // 2**32} GiB: lower n_stores or n_products"
        )
    return game


build_game = with_arguments_of(assortment.build_market, _build_game)
build_market = seat_builder(build_game, RULES, default="pooled")
