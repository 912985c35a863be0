"""Decides which chunks are still to do, and where they run."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from pricing_baselines.study import workers
from pricing_baselines.study.fingerprint import fingerprint
from pricing_baselines.study.kept import Kept, Record, prune
from pricing_baselines.study.parcel import Chunk, Function, Parcel, compute
from pricing_gym.core import checks

MAX_JOBS = 256
_log = logging.getLogger("pricing_baselines")


@dataclass(frozen=True)
class Series:
    """One function, to be called on each of several runs of seeds."""

    function: Function
    batches: Sequence[range]
    #: Of all that the results depend on, besides the seeds. With None, no chunk is kept.
    fingerprint: str | None
    #: Whether the function may also depend on what no fingerprint sees, such as a file it opens.
    needs_proof: bool = False


@dataclass
class _Study:
    client: Any
    resume: bool
    stores: list[Kept] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            _log.warning(message)


_current: ContextVar[_Study | None] = ContextVar("study", default=None)


@contextmanager
def study(scheduler: Any = None, resume: bool = True) -> Iterator[_Study]:
    """All chunks run within go to this scheduler, and are kept until the block ends well.

    A study within another is part of it, and the outer one's arguments hold.
    """
    if outer := _current.get():
        yield outer
        return
    resume = checks.flag("resume", resume)
    prune()
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(workers.connected(scheduler))
        current = _Study(client, resume)
        stack.callback(_current.reset, _current.set(current))
        yield current
        for store in current.stores:
            store.discard()


def spread(
    function: Callable[[int], Any], seeds: range, jobs: int, progress: Callable[[int, int], None]
) -> list[dict[str, Any]]:
    """For each seed, the fields of the dataclass or dict of numbers that the function returns."""

    def fields(batch: range) -> Mapping[str, Any]:
        result = function(batch.start)
        return result if isinstance(result, Mapping) else vars(result)

    batches = [range(seed, seed + 1) for seed in seeds]
    (records,) = run_series([Series(fields, batches, fingerprint(function))], jobs, progress)
    return [
        {key: values if values.ndim else values.item() for key, values in record.items()}
        for record in records
    ]


def run_series(
    all_series: Sequence[Series], jobs: int, progress: Callable[[int, int], None]
) -> list[list[Record]]:
    """Each series' records in order. `progress` is given the seeds done, and the seeds in all."""
    jobs = checks.integer("jobs", jobs, 1, MAX_JOBS)
    functions = [series.function for series in all_series]
    chunks = [(i, seeds) for i, series in enumerate(all_series) for seeds in series.batches]
    chunks.sort(key=lambda chunk: chunk[1].start)  # series share work on the same seeds

    with study() as current:
        stores = {i: Kept(s.fingerprint) for i, s in enumerate(all_series) if s.fingerprint}
        if not current.resume:
            stores = {}
        current.stores += stores.values()
        records = _resume(all_series, stores, jobs, current)
        done, total = (sum(len(seeds) for _, seeds in some) for some in (records, chunks))
        progress(done, total)
        missing = [chunk for chunk in chunks if chunk not in records]
        with closing(_run(functions, missing, jobs, current.client)) as finished:
            for (i, seeds), record in finished:
                records[i, seeds] = record
                try:
                    if i in stores:
                        stores[i].save(seeds, record)
                except OSError as error:
                    current.say_once(f"This run cannot be resumed: {error.strerror} in the cache.")
                done += len(seeds)
                progress(done, total)
    return [[records[i, seeds] for seeds in s.batches] for i, s in enumerate(all_series)]


def _resume(
    all_series: Sequence[Series], stores: dict[int, Kept], jobs: int, current: _Study
) -> dict[Chunk, Record]:
    """What an earlier run left. A series that needs proof must repeat its last chunk exactly."""
    records = {
        (i, seeds): record
        for i, store in stores.items()
        for seeds in all_series[i].batches
        if (record := store.load(seeds)) is not None
    }
    if last := {i: seeds for i, seeds in records if all_series[i].needs_proof}:
        functions = [series.function for series in all_series]
        for (i, seeds), again in _run(functions, [*last.items()], jobs, current.client, copy=True):
            if fingerprint(again) != fingerprint(records[i, seeds]):
                stores[i].discard()
                records = {chunk: record for chunk, record in records.items() if chunk[0] != i}
    if records:
        current.say_once("Resuming from the chunks that an earlier run finished.")
    return records


def _run(
    functions: list[Function], chunks: list[Chunk], jobs: int, client: Any, copy: bool = False
) -> workers.Finished:
    """With `copy`, the functions themselves are never called, and so keep their state."""
    if not chunks:
        return
    needed = {i: functions[i] for i, _ in chunks}
    if client is not None:
        yield from workers.on_cluster(Parcel(needed), chunks, client)
    elif copy or min(jobs, len(chunks)) > 1:
        yield from workers.on_cores(Parcel(needed), chunks, jobs)
    else:
        yield from (((i, seeds), compute(functions[i], seeds)) for i, seeds in chunks)
