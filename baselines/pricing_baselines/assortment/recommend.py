"""Next period's shelf, from the seller's beliefs after the history in a sales file."""

from dataclasses import replace
from typing import Any

import numpy as np

from pricing_baselines.assortment.index_policy import IndexPolicy
from pricing_baselines.entrants import to_policy
from pricing_baselines.errors import TooLargeError
from pricing_baselines.recommendation import Recommendation
from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.core.arrays import frozen
from pricing_gym.core.checks import InputError
from pricing_gym.core.env import MarketEnv
from pricing_gym.data.assortment import sales_evidence
from pricing_gym.data.sales import Sales

DEFAULT_POLICY = "caro-gallien"


def recommend(sales: Sales, market: AssortmentMarket, policy: Any) -> Recommendation:
    """Update the prior by rule (2), and take the policy's first shelf of a new season."""
    problem = market.problem
    rows = {name: row for row, name in enumerate(sales.names)}
    sales = sales.take([rows[name] for name in problem.product_names])
    own_rate, own_periods = sales_evidence(sales)
    periods = problem.prior_periods + own_periods
    mean = (problem.prior_shape + own_rate * own_periods) / periods
    problem = replace(problem, prior_mean=frozen(mean), prior_variance=frozen(mean / periods))

    informed = AssortmentMarket(problem)
    observation, _ = MarketEnv(informed).reset(seed=0)
    observation["latest"][:] = sales.observed[:, -1]  # these pay no switching cost
    observations = {key: values[None] for key, values in observation.items()}
    try:
        player = to_policy(policy, informed)
    except TooLargeError:
        raise InputError(
            f"{policy} solves a program for each product's own history, and {problem.n_products:,} "
            "are too many: set a smaller n_products or horizon, or choose another policy"
        ) from None
    player.reset([0])
    scores = player.act(observations)[0]
    measure = "Score"
    shelf = np.array(problem.from_action(scores), np.intp)
    if isinstance(player, IndexPolicy):
        measure, scores = "Index", player.index(observations)[0]
    shelf = shelf[np.argsort(-scores[shelf], kind="stable")]

    def reason(row: int) -> str:
        rank = 1 + int((scores > scores[row]).sum())
        last_sale = np.flatnonzero(sales.units[row])[-1]
        return (
            f"{measure} {scores[row]:,.2f}, rank {rank} of {len(scores):,}: sells {mean[row]:,.1f} "
            f"+/- {np.sqrt(problem.prior_variance[row]):,.1f} a {sales.period} at a margin of "
            f"{problem.margins[row]:,.2f}"
        ) + ("" if sales.observed[row, -1] else f"; last sold in {sales.periods[last_sale]}")

    columns = {
        "product": [sales.products[row] for row in shelf],
        "description": [sales.descriptions[row] for row in shelf],
        "margin": problem.margins[shelf],
        "expected_units": mean[shelf],
        "expected_profit": (problem.margins * mean)[shelf],
        "reason": [reason(row) for row in shelf],
    }
    note = (
        f"This is the first shelf of a season of {problem.horizon} {sales.period}s, with room for "
        f"{problem.shelf_size} products. Set horizon and shelf_size to change that."
    )
    return Recommendation(columns, (note,))
