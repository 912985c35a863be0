"""Times the environments beside CartPole-v1, singly and as native vectors, and as they grow."""

import inspect
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any

import gymnasium
from gymnasium.envs.registration import load_env_creator

from pricing_baselines.evaluation import Progress
from pricing_baselines.report import Report
from pricing_gym.core.market import market_for
from pricing_gym.registry import ENVIRONMENTS

_YARDSTICK = "CartPole-v1"
_NARROW_BATCH, _WIDE_BATCH = 1024, 64
_NARROW = 100  # numbers in an observation
_SECONDS = 0.02  # a round lasts at least this long, and plays whole seasons
_GROWTH = 10
_SPEED = {
    "id": ("environment", ""),
    "steps_per_second": ("steps a second", ",.0f"),
    "times_cartpole": ("× CartPole", ".2f"),
    "num_envs": ("vector of", ",d"),
    "vector_steps_per_second": ("steps a second", ",.0f"),
    "vector_product_periods_per_second": ("product-periods", ",.0f"),
    "times_cartpole_vector": ("× CartPole's", ".2f"),
}
_SCALE = {
    "id": ("environment", ""),
    "vector_step_over_copy": ("vector step ÷ copy", ".1f"),
    "kilobytes_per_slot": ("kB a slot", ",.1f"),
    "cost_of_more_products": ("cost of 10 × products", ".1f"),
    "cost_of_more_slots": ("cost of 10 × slots", ".1f"),
    "gain_of_two_threads": ("two threads' gain there", ".2f"),
}
_IMPORT = (
    "import time, gymnasium; start = time.perf_counter(); import pricing_gym; "
    "print(time.perf_counter() - start)"
)

#: Returns a rate: steps a second, counting every slot.
Timer = Callable[[], float]


def benchmark(env_ids: Sequence[str], rounds: int, progress: Progress) -> Report:
    rows = []
    for done, env in enumerate(env_ids):
        progress("Timing", done, len(env_ids))
        rows.append(_measure(env, rounds))
    start_up = _start_up(min(rounds, 5))

    report = Report(data={"envs": rows, **start_up})
    for columns in (_SPEED, _SCALE):
        cells = [
            [
                "" if row[key] is None else format(row[key], form)
                for key, (_, form) in columns.items()
            ]
            for row in rows
        ]
        report.add_table([[heading for heading, _ in columns.values()], *cells])
    single, vector = (
        statistics.median(row[f"cartpole_{kind}steps_per_second"] for row in rows)
        for kind in ("", "vector_")
    )
    report.blocks.append(
        f"{_YARDSTICK}, timed beside each id, takes a median {single:,.0f} steps a second singly "
        f"and {vector:,.0f}\nas a vector of {_NARROW_BATCH:,}. "
        f"`import pricing_gym` adds {1000 * start_up['import_seconds']:.0f} ms to Gymnasium's "
        f"import, and\n`pricing-gym --help` takes {start_up['help_seconds']:.2f} s."
    )
    return report


def _measure(env: str, rounds: int) -> dict[str, Any]:
    market = market_for(env, {})
    batch = _NARROW_BATCH if market.observation_width <= _NARROW else _WIDE_BATCH
    products = getattr(market.problem, "n_products", 1)
    timers = {
        "cartpole": _stepper(_YARDSTICK, None),
        "cartpoles": _stepper(_YARDSTICK, _NARROW_BATCH),
        "single": _stepper(env, None),
        "vector": _stepper(env, batch),
        "copy": _copier(env, batch),
        "more slots": _stepper(env, _GROWTH * batch),
        "one thread": _stepper(env, _GROWTH * batch, time.perf_counter),
        "two threads": _stepper(env, _GROWTH * batch, time.perf_counter, num_threads=2),
    }
    parameters = inspect.signature(load_env_creator(ENVIRONMENTS[env]["market"])).parameters
    if size := next((name for name in ("n_items", "n_products") if name in parameters), None):
        larger: dict[str, Any] = {size: _GROWTH * products}
        if hasattr(market.problem, "shelf_size"):
            larger["shelf_size"] = _GROWTH * market.problem.shelf_size
        timers["more products"] = _stepper(env, batch, **larger)

    # Rounds take turns, so that a busy spell on the machine hits each side of a ratio alike.
    best = dict.fromkeys(timers, 0.0)
    for _ in range(rounds):
        best = {key: max(best[key], timer()) for key, timer in timers.items()}
    return {
        "id": env,
        "cartpole_steps_per_second": best["cartpole"],
        "cartpole_vector_steps_per_second": best["cartpoles"],
        "steps_per_second": best["single"],
        "times_cartpole": best["single"] / best["cartpole"],
        "num_envs": batch,
        "vector_steps_per_second": best["vector"],
        "vector_product_periods_per_second": best["vector"] * products,
        "times_cartpole_vector": best["vector"] * products / best["cartpoles"],
        "vector_step_over_copy": best["copy"] / best["vector"],
        "kilobytes_per_slot": _peak_bytes(env, batch) / batch / 1000,
        "cost_of_more_products": best["vector"] / best["more products"] if size else None,
        "cost_of_more_slots": _GROWTH * best["vector"] / best["more slots"],
        "gain_of_two_threads": best["two threads"] / best["one thread"],
    }


def _stepper(
    env_id: str, batch: int | None, clock: Callable[[], float] | None = None, **arguments: Any
) -> Timer:
    """Resets are included, and actions are drawn beforehand."""
    env: Any = gymnasium.make_vec(env_id, batch, **arguments) if batch else gymnasium.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    # Enough distinct actions that the processor cannot learn their branches.
    actions = cycle([env.action_space.sample() for _ in range(4 if batch else 512)])
    n_steps = getattr(getattr(env.unwrapped, "problem", None), "n_steps", None)
    # A vector takes one more step to reset its slots, and that step plays no period.
    n_calls, n_played = (n_steps + bool(batch), n_steps) if n_steps else (50, 50)

    def season() -> int:
        for action in islice(actions, n_calls):
            _, _, terminated, truncated, _ = env.step(action)
            if not batch and (terminated or truncated):
                env.reset()
        return n_played * (batch or 1)

    return lambda: _rate(season, clock or time.process_time)


def _copier(env_id: str, batch: int) -> Timer:
    """Copies the arrays that a vector step returns, and does nothing else."""
    observations, _ = gymnasium.make_vec(env_id, batch).reset(seed=0)

    def copy() -> int:
        for _ in range(20):
            _ = {key: rows.copy() for key, rows in observations.items()}
        return 20 * batch

    return lambda: _rate(copy, time.process_time)


def _rate(work: Callable[[], int], clock: Callable[[], float]) -> float:
    start, steps = clock(), work()
    while (elapsed := clock() - start) < _SECONDS:
        steps += work()
    return steps / elapsed


def _peak_bytes(env_id: str, batch: int) -> int:
    tracemalloc.start()
    try:
        envs = gymnasium.make_vec(env_id, batch)
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _start_up(rounds: int) -> dict[str, float]:
    imports, helps = [], []
    for _ in range(rounds):
        imports.append(float(subprocess.check_output([sys.executable, "-c", _IMPORT])))
        start = time.perf_counter()
        subprocess.check_output([sys.executable, "-m", "pricing_scripts", "--help"])
        helps.append(time.perf_counter() - start)
    return {"import_seconds": min(imports), "help_seconds": min(helps)}
