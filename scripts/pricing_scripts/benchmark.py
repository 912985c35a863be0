"""`pricing-gym benchmark`"""

import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import Annotated, Any

import typer

from pricing_scripts.common import AsJson, print_json, progress_bars

_YARDSTICK = "CartPole-v1"
_BATCH = 64
_STEPS = {"single": 4_000, "vector": 200}


def benchmark(
    rounds: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Each figure is its best round.")
    ] = 15,
    as_json: AsJson = False,
) -> None:
    """Measure steps per CPU-second, beside CartPole-v1."""
    from pricing_baselines.results import table
    from pricing_gym.registry import ENVIRONMENTS

    ids = [_YARDSTICK, *ENVIRONMENTS]
    timers = {(env, kind): _timer(env, kind) for env in ids for kind in _STEPS}
    best = dict.fromkeys(timers, 0.0)
    with progress_bars() as progress:
        # Rounds take turns, so that a busy spell on the machine hits every environment alike.
        for done in range(rounds):
            progress("Timing", done, rounds)
            best = {key: max(best[key], timer()) for key, timer in timers.items()}

    results: list[dict[str, Any]] = [
        {
            "id": env,
            "steps_per_second": best[env, "single"],
            "times_cartpole": best[env, "single"] / best[_YARDSTICK, "single"],
            "vector_steps_per_second": best[env, "vector"],
        }
        for env in ids
    ]
    if as_json:
        print_json({"num_envs": _BATCH, "envs": results})
        return
    header = ["environment", "steps a second", "× CartPole", f"in a vector of {_BATCH}"]
    formats = ["", ",.0f", ".2f", ",.0f"]
    print(table([header, *([*map(format, row.values(), formats)] for row in results)]))


def _timer(env_id: str, kind: str) -> Callable[[], float]:
    """Times one round, resets included, with actions drawn beforehand."""
    import gymnasium

    env: Any = gymnasium.make(env_id) if kind == "single" else gymnasium.make_vec(env_id, _BATCH)
    env.reset(seed=0)
    env.action_space.seed(0)
    # Enough distinct actions that the processor cannot learn their branches.
    distinct = [env.action_space.sample() for _ in range(512 if kind == "single" else 8)]
    env.step(distinct[0])
    return partial(_rate, env, list(islice(cycle(distinct), _STEPS[kind])), kind == "single")


def _rate(env: Any, actions: list[Any], single: bool) -> float:
    start = time.process_time()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if single and (terminated or truncated):
            env.reset()
    return len(actions) * (1 if single else _BATCH) / max(time.process_time() - start, 1e-9)
