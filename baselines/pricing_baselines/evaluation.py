"""`compare`: several policies on the same episodes, against an upper bound."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pickle import PicklingError
from typing import Any

import numpy as np

from pricing_baselines.bound import Bound
from pricing_baselines.entrants import FunctionPolicy, name_entrants, to_policy
from pricing_baselines.errors import TooLargeError
from pricing_baselines.play import SCORING_SEEDS, Played, batches, play
from pricing_baselines.policy import Oracle, Policy
from pricing_baselines.registry import baselines_for
from pricing_baselines.results import Comparison, summarise
from pricing_gym.core import checks
from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Market, market_for
from pricing_gym.core.vector import MarketVectorEnv

MAX_EPISODES = 1_000_000
MAX_JOBS = 256

Progress = Callable[[str, int, int], None]


def compare(
    env: str,
    policies: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Play every policy on the same episodes, and rank them by their gap to an upper bound.

    Args:
        env: An environment id.
        policies: Baseline names, functions of one observation, `Policy` classes or instances,
            Stable-Baselines3 models and trained agents; or a dict of names to any of those.
            "all" stands for every baseline, and is the default.
        env_kwargs: Arguments for the environment, as for `gym.make`.
        episodes: How many to play. Episode i uses `seed + i`.
        seed: The first episode's seed.
        jobs: How many processes to use. The result does not depend on it.
        progress: Called with a stage's name, the work done in it and the work in all.
    """
    report = progress or (lambda stage, done, total: None)
    market = market_for(env, env_kwargs or {})
    baselines = baselines_for(market.problem)
    episodes = baselines.default_episodes if episodes is None else episodes
    episodes = checks.integer("episodes", episodes, 1, MAX_EPISODES)
    seed = checks.integer("seed", seed, 0, SCORING_SEEDS - MAX_EPISODES)
    jobs = checks.integer("jobs", jobs, 1, MAX_JOBS)
    named, optional = name_entrants("all" if policies is None else policies, market.problem)

    report("Preparing the bound and policies", 0, len(named) + 1)
    bound, notes = baselines.bound(market)
    ready = {}
    for done, (name, entrant) in enumerate(named.items(), start=2):
        try:
            ready[name] = to_policy(entrant, market)
        except Exception as error:
            if not (isinstance(error, TooLargeError) and name in optional):
                raise _blame(name, error) from error
            notes.append(f"{name} is left out: {error}.")
        report("Preparing the bound and policies", done, len(named) + 1)

    ceilings, parts = [], []
    report("Playing episodes", 0, episodes)
    work = batches(market, range(seed, seed + episodes))
    for batch_ceilings, batch_played in _spread(market, ready, bound, work, jobs):
        ceilings.append(batch_ceilings)
        parts.append(batch_played)
        report("Playing episodes", sum(map(len, ceilings)), episodes)

    played = {name: Played.join([part[name] for part in parts]) for name in ready}
    oracles = {name for name, policy in ready.items() if isinstance(policy, Oracle)}
    return Comparison(
        env=env,
        env_kwargs=dict(env_kwargs or {}),
        episodes=episodes,
        seed=seed,
        bound=float(np.concatenate(ceilings).mean()),
        bound_kind=bound.kind,
        policies=summarise(played, np.concatenate(ceilings), oracles),
        notes=(*market.notes, *notes),
    )


def _spread(
    market: Market, policies: dict[str, Policy[Any]], bound: Bound, work: list[range], jobs: int
) -> Iterator[tuple[Array, dict[str, Played]]]:
    if jobs == 1:
        yield from (_play_all(market, policies, bound, seeds) for seeds in work)
        return
    from joblib import Parallel, delayed

    # Workers share large tables through copy-on-write memory maps.
    pool = Parallel(min(jobs, len(work)), return_as="generator", mmap_mode="c")
    try:
        yield from pool(delayed(_play_all)(market, policies, bound, seeds) for seeds in work)
    except PicklingError as error:
        raise checks.InputError(
            "a policy cannot be pickled for other processes: use jobs=1"
        ) from error


def _play_all(
    market: Market, policies: dict[str, Policy[Any]], bound: Bound, seeds: range
) -> tuple[Array, dict[str, Played]]:
    played = {}
    for name, policy in policies.items():
        groups = [[seed] for seed in seeds] if isinstance(policy, FunctionPolicy) else [list(seeds)]
        try:
            played[name] = Played.join([play(market, policy, bound, group) for group in groups])
        except Exception as error:
            raise _blame(name, error) from error
    envs = MarketVectorEnv(market, len(seeds))
    envs.reset(seed=seeds)
    return bound.ceilings(envs.truth()), played


def _blame(name: str, error: Exception) -> checks.InputError:
    """One line that names the policy. In Python, the original traceback comes with it."""
    kind = "" if isinstance(error, checks.InputError) else f"{type(error).__name__}: "
    return checks.InputError(" ".join(f"policy {name}: {kind}{error}".split()))
