"""Plays the seasons before this one under the manual rule, to give the seller a history."""

from dataclasses import replace

import numpy as np

from pricing_gym.core import Array, frozen
from pricing_gym.core.episodes import Episodes
from pricing_gym.core.streams import key_from_seed
from pricing_gym.markdown.dynamics import MarkdownMarket
from pricing_gym.markdown.manual import manual_depths
from pricing_gym.markdown.problem import WEEKS_A_YEAR, History

N_SEASONS = 6
N_EVENTS = 12
NO_HISTORY = History(*[frozen(np.zeros((0, 0, 0)))] * 4)


def usual_value_shares(n_events: int) -> Array:
    """The largest target is 1.75 times the smallest, much as in the paper's Table 3."""
    return np.linspace(0.2, 0.35, n_events)


def usual_depth_targets(n_events: int, ladder: Array) -> Array:
    """The paper's targets cover 7 to 9 points, and its worked example has a depth of 33%."""
    targets: Array = np.linspace(0.3, 0.38, n_events).clip(ladder[1], ladder[-1])
    return targets


def with_history(market: MarkdownMarket, seed: int) -> MarkdownMarket:
    return replace(market, problem=replace(market.problem, history=play_history(market, seed)))


def play_history(market: MarkdownMarket, seed: int) -> History:
    """The past had the usual targets, whatever this season's are."""
    problem = replace(
        market.problem,
        value_share=usual_value_shares(N_EVENTS),
        depth_target=usual_depth_targets(N_EVENTS, market.problem.ladder),
    )
    n_weeks = N_EVENTS + 1
    weeks = problem.launch_week + np.arange(-N_SEASONS * n_weeks, 0).reshape(N_SEASONS, n_weeks)
    stock, depth, sales = np.zeros((3, N_SEASONS, n_weeks, problem.n_products), np.float32)

    for season in range(N_SEASONS):
        past = replace(problem, launch_week=int(weeks[season, 0]))
        episodes = Episodes(replace(market, problem=past), n_slots=1)
        episodes.seed(0, key_from_seed(seed, f"markdown history {season}"))
        episodes.start(episodes.all_slots)
        for week in range(n_weeks):
            seen = episodes.observe_all()
            depth[season, week], sales[season, week] = seen["depth"], seen["sales"]
            stock[season, week] = seen["stock"] + seen["sales"]
            if week < N_EVENTS:
                keys = np.array([key_from_seed(seed, f"markdown team {season} {week}")], np.uint64)
                actions = past.actions_for(manual_depths(past, seen, keys))
                episodes.dynamics.advance(episodes.all_slots, actions)
    return History(frozen(stock), frozen(depth), frozen(sales), frozen(weeks % WEEKS_A_YEAR))
