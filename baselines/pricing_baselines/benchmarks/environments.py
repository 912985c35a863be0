"""Times the environments beside CartPole-v1, singly and as native vectors, and as they grow."""

import inspect
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Sequence
from typing import Any

import gymnasium

from pricing_baselines.benchmarks.timers import copier, hasher, profile, stepper
from pricing_baselines.evaluation.compare import Progress
from pricing_baselines.evaluation.markdown_report import Report
from pricing_gym.core.lookup import env_class, market_for
from pricing_gym.registry import RETAIL_TIER

_REFERENCE = "CartPole-v1"
_NARROW_BATCH, _WIDE_BATCH = 1024, 64
_NARROW = 100  # numbers in an observation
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
    "hashing_gain_of_two_threads": ("and in hashing", ".2f"),
}
_PROFILE = {
    "id": ("environment", ""),
    **{
        f"share_of_{part}": (part, ".0%")
        for part in ("resets", "dynamics", "observations", "info", "rest")
    },
}
_RETAIL = {
    "id": ("environment", ""),
    "times_papers_id": ("× its paper's id, singly", ".2f"),
    "times_papers_vector": ("and as a vector", ".2f"),
}
_IMPORT = (
    "import time, gymnasium; start = time.perf_counter(); import pricing_gym; "
    "print(time.perf_counter() - start)"
)


def benchmark(env_ids: Sequence[str], rounds: int, progress: Progress) -> Report:
    rows = []
    for done, env in enumerate(env_ids):
        progress("Timing", done, len(env_ids))
        rows.append(_measure(env, rounds))
    start_up = _start_up(min(rounds, 5))

    report = Report(data={"envs": rows, **start_up})
    for columns in (_SPEED, _SCALE, _PROFILE, _RETAIL):
        cells = [
            [
                "" if row[key] is None else format(row[key], form)
                for key, (_, form) in columns.items()
            ]
            for row in rows
            if columns.keys() <= row.keys()
        ]
        if cells:
            report.add_table([[heading for heading, _ in columns.values()], *cells])
    single, vector = (
        statistics.median(row[f"cartpole_{kind}steps_per_second"] for row in rows)
        for kind in ("", "vector_")
    )
    report.blocks.append(
        f"{_REFERENCE}, timed beside each id, takes a median {single:,.0f} steps a second singly "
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
        "cartpole": stepper(_REFERENCE, None),
        "single": stepper(env, None),
        "cartpoles": stepper(_REFERENCE, _NARROW_BATCH),
        "vector": stepper(env, batch),
        "copy": copier(env, batch),
        "more slots": stepper(env, _GROWTH * batch),
        "one thread": stepper(env, _GROWTH * batch, time.perf_counter),
        "two threads": stepper(env, _GROWTH * batch, time.perf_counter, num_threads=2),
        "hashing": hasher(1),
        "shared hashing": hasher(2),
    }
    parameters = inspect.signature(env_class(env)).parameters
    size = next((name for name in ("n_items", "n_products") if name in parameters), None)
    if size := None if "Replay" in env else size:  # a replay has only its file's products
        larger: dict[str, Any] = {size: _GROWTH * products}
        if hasattr(market.problem, "shelf_size"):
            larger["shelf_size"] = _GROWTH * market.problem.shelf_size
        timers["more products"] = stepper(env, batch, **larger)
    if paper := RETAIL_TIER.get(env):
        timers |= {"paper": stepper(paper, None), "paper's vector": stepper(paper, batch)}

    # Ratios are taken within a round, so that a busy spell on the machine hits both sides alike.
    rates = [{key: timer() for key, timer in timers.items()} for _ in range(rounds)]

    def rate(key: str) -> float:
        return statistics.median(each[key] for each in rates)

    def ratio(key: str, other: str) -> float:
        return statistics.median(each[key] / each[other] for each in rates)

    beside_paper = paper and {
        "times_papers_id": ratio("single", "paper"),
        "times_papers_vector": ratio("vector", "paper's vector"),
    }
    return {
        "id": env,
        **(beside_paper or {}),
        "cartpole_steps_per_second": rate("cartpole"),
        "cartpole_vector_steps_per_second": rate("cartpoles"),
        "steps_per_second": rate("single"),
        "times_cartpole": ratio("single", "cartpole"),
        "num_envs": batch,
        "vector_steps_per_second": rate("vector"),
        "vector_product_periods_per_second": rate("vector") * products,
        "times_cartpole_vector": ratio("vector", "cartpoles") * products,
        "vector_step_over_copy": ratio("copy", "vector"),
        "kilobytes_per_slot": _peak_bytes(env, batch) / batch / 1000,
        "cost_of_more_products": ratio("vector", "more products") if size else None,
        "cost_of_more_slots": _GROWTH * ratio("vector", "more slots"),
        "gain_of_two_threads": ratio("two threads", "one thread"),
        "hashing_gain_of_two_threads": ratio("shared hashing", "hashing"),
        **{f"share_of_{part}": share for part, share in profile(env, batch, rounds).items()},
    }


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
