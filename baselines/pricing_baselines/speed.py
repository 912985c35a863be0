"""Times the environments beside CartPole-v1, singly and as native vectors."""

import time
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any

import gymnasium

from pricing_baselines.evaluation import Progress
from pricing_baselines.report import Report
from pricing_gym.core.market import market_for

_YARDSTICK = "CartPole-v1"
_SINGLE_STEPS, _VECTOR_STEPS = 4_000, 200
_NARROW_BATCH, _WIDE_BATCH = 1024, 64
_NARROW = 100  # numbers in an observation
_COLUMNS = {
    "id": ("environment", ""),
    "steps_per_second": ("steps a second", ",.0f"),
    "times_cartpole": ("× CartPole", ".2f"),
    "num_envs": ("vector of", ",d"),
    "vector_steps_per_second": ("steps a second", ",.0f"),
    "vector_product_periods_per_second": ("product-periods", ",.0f"),
    "times_cartpole_vector": ("× CartPole's", ".2f"),
}


def benchmark(env_ids: Sequence[str], rounds: int, progress: Progress) -> Report:
    shapes = {_YARDSTICK: (_NARROW_BATCH, 1)} | {env: _shape(env) for env in env_ids}
    timers = {(env, n): _timer(env, n) for env, (batch, _) in shapes.items() for n in (None, batch)}
    best = dict.fromkeys(timers, 0.0)
    # Rounds take turns, so that a busy spell on the machine hits every environment alike.
    for done in range(rounds):
        progress("Timing", done, rounds)
        best = {key: max(best[key], timer()) for key, timer in timers.items()}

    rows: list[dict[str, Any]] = [
        {
            "id": env,
            "steps_per_second": best[env, None],
            "times_cartpole": best[env, None] / best[_YARDSTICK, None],
            "num_envs": batch,
            "vector_steps_per_second": best[env, batch],
            "vector_product_periods_per_second": best[env, batch] * products,
            "times_cartpole_vector": best[env, batch] * products / best[_YARDSTICK, _NARROW_BATCH],
        }
        for env, (batch, products) in shapes.items()
    ]
    report = Report(data={"envs": rows})
    cells = [[format(row[key], form) for key, (_, form) in _COLUMNS.items()] for row in rows]
    report.add_table([[heading for heading, _ in _COLUMNS.values()], *cells])
    return report


def _shape(env_id: str) -> tuple[int, int]:
    """The size of the vector to time, and how many products one step plays."""
    market = market_for(env_id, {})
    batch = _NARROW_BATCH if market.observation_width <= _NARROW else _WIDE_BATCH
    return batch, getattr(market.problem, "n_products", 1)


def _timer(env_id: str, batch: int | None) -> Callable[[], float]:
    """Times one round, resets included, with actions drawn beforehand."""
    env: Any = gymnasium.make_vec(env_id, batch) if batch else gymnasium.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    # Enough distinct actions that the processor cannot learn their branches.
    distinct = [env.action_space.sample() for _ in range(8 if batch else 512)]
    actions = list(islice(cycle(distinct), _VECTOR_STEPS if batch else _SINGLE_STEPS))
    # A vector's step that only resets its slots plays no period, so it counts for nothing.
    n_steps = getattr(getattr(env.unwrapped, "problem", None), "n_steps", None)
    playing = n_steps / (n_steps + 1) if batch and n_steps else 1

    def rate() -> float:
        start = time.process_time()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if not batch and (terminated or truncated):
                env.reset()
        return len(actions) * playing * (batch or 1) / max(time.process_time() - start, 1e-9)

    return rate
