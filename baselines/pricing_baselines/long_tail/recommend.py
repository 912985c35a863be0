"""New regular prices for a whole catalogue."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pricing_baselines.advice.price_list import PriceList
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.advice.request import DEMAND_MODEL, Request, name_of
from pricing_baselines.advice.rules import named
from pricing_baselines.advice.set_aside import set_aside
from pricing_baselines.core.policy import Policy
from pricing_baselines.evaluation.adapters import policy_for
from pricing_baselines.long_tail.policies.dynalt import CurveSampler
from pricing_baselines.long_tail.policies.hierarchical import Hierarchical
from pricing_baselines.long_tail.policies.text import tf_idf
from pricing_baselines.long_tail.policies.tree import Tree
from pricing_gym.core import Array, InputError, Observation
from pricing_gym.core.env import MarketEnv
from pricing_gym.long_tail import LongTailProblem, summary
from pricing_gym.long_tail.calibration import MAX_MARKUP
from pricing_gym.long_tail.dynamics import LongTailMarket

_IGNORE_HISTORY = ("random", "manual", "thompson", "ucb")
_N_NAMED = 3


def recommend(request: Request) -> Recommendation:
    shop, market = request.shop, request.market()
    problem, policy = market.problem, request.policy_or(DEMAND_MODEL, market)
    rows = shop.rows_of(problem.product_names)
    proposed, details = None, {}
    if policy is not None:
        if name_of(policy) in _IGNORE_HISTORY:
            raise InputError(
                f"{policy} does not learn from a history: use hierarchical, dynalt or an agent, "
                "or leave the policy out"
            )
        player = policy_for(policy, market)
        player.reset([0])
        margins = problem.from_action(player.act(_after_history(market))[0])
        asked = problem.costs * (1 + margins)
        proposed = request.proposal(rows, asked, asked)
        evidence = _evidence(player, problem, name_of(policy), proposed[0][rows])
        details = dict(zip(rows, evidence, strict=True))

    margins = None if request.argument("margin_range") is None else problem.margins[[0, -1]]
    aside = set_aside(shop)
    prices = PriceList.lasting(shop, request.rules, rows, aside, proposed, margin_range=margins)
    columns = {
        "usual_price": shop.spread(rows, problem.costs * (1 + problem.usual_margins)).round(4),
        "margin": (prices.prices / np.where(shop.cost > 0, shop.cost, np.nan) - 1).round(3),
    }
    notes = ["The column margin is a share of the cost, and usual_price is last year's mean."]
    is_left_out = (aside == "") & ~np.isin(np.arange(len(aside)), prices.rows)
    if (has_no_cost := is_left_out & (MAX_MARKUP * shop.cost < shop.regular_price)).any():
        aside[has_no_cost] = "without a cost"
        notes.append(
            "Warning: there is no advice where the cost is 0 or next to it: "
            f"{named(shop, np.flatnonzero(has_no_cost))}. Give the real costs in a products file."
        )
    aside[is_left_out & ~has_no_cost] = "beyond n_products"
    leading = "cost usual_price price margin"
    return prices.recommendation(columns, aside, notes, leading=leading, details=details)


def _after_history(market: LongTailMarket) -> Observation:
    """The first observation, with last year in the running moments, which is all an agent sees."""
    problem = market.problem
    observation, _ = MarketEnv(market).reset(seed=0)
    last_year = slice(-summary.MEMORY, None)
    seasons = problem.seasonality[problem.history_weeks[last_year], None]
    weights = seasons * problem.history_on_sale[last_year] + 1e-12
    margins, sales = problem.history_margins[last_year], problem.history_sales[last_year] / seasons

    def mean(values: Array) -> Array:
        return np.asarray(np.average(values, axis=0, weights=weights), np.float32)

    gaps = margins - mean(margins)
    observation["mean_margin"], observation["mean_sales"] = mean(margins), mean(sales)
    observation["margin_variance"], observation["covariance"] = mean(gaps**2), mean(gaps * sales)
    return {key: values[None] for key, values in observation.items()}


def _evidence(player: Policy[Any], problem: LongTailProblem, name: str, asked: Array) -> list[str]:
    if not isinstance(player, CurveSampler | Hierarchical):
        return [f"Before the rules and checks, {name} asked for {price:,.2f}." for price in asked]
    return [f"{pool}." for pool in _pools(problem, player.tree, player.pools())]


def _pools(problem: LongTailProblem, tree: Tree, nodes: Array) -> Iterator[str]:
    """Each product's pool, with the members whose text is closest to its own."""
    vectors, places = tf_idf(problem.descriptions), tree.starts
    by_word = vectors.T.tocsr()
    for product, node in enumerate(nodes):
        start, end = tree.starts[node], tree.ends[node]
        if end - start == 1:
            yield "Priced on its own sales"
            continue
        similar = vectors[product] @ by_word
        others = similar.indices[np.argsort(-similar.data, kind="stable")]
        others = others[(others != product) & (places[others] >= start) & (places[others] < end)]
        names = ", ".join(
            f"{problem.product_names[other]} {problem.descriptions[other]}"
            for other in others[:_N_NAMED]
        )
        n_unnamed = end - start - 1 - len(others[:_N_NAMED])
        if names:
            yield f"Pooled with {names}" + (f" and {n_unnamed:,} less alike" if n_unnamed else "")
        else:
            yield f"Pooled with {n_unnamed:,} more, with which it shares no telling word"
