"""Seeding and bookkeeping around a setting's dynamics, shared by every adapter."""

import secrets
from operator import itemgetter

import numpy as np

from pricing_gym.core import Array, InputError, Market, Observation, checks
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import fold, fold_each, key_from_seed
from pricing_gym.core.threads import share

MAX_BATCH_BYTES = 4 * 2**30
# Settings fold an episode's key with indices from 0 up, so these cannot collide with theirs.
_NEXT_EPISODE, _NOISE_TO_COME = -2, -3


class Episodes:
    """Slots that each play a chain of episodes, fixed by the slot's last seed."""

    def __init__(self, market: Market, n_slots: int, n_threads: int = 1) -> None:
        if n_slots * market.slot_bytes > MAX_BATCH_BYTES:
            raise InputError(
                f"num_envs={n_slots:,} would take {n_slots * market.slot_bytes / 2**30:,.1f} GiB; "
                f"the limit is {MAX_BATCH_BYTES // 2**30} GiB, "
                f"which is {MAX_BATCH_BYTES // market.slot_bytes:,} of these environments"
            )
        self.dynamics = market.dynamics(n_slots)
        self._stream = market.stream
        self._n_threads = n_threads if self.dynamics.is_thread_safe else 1
        self.all_slots = np.arange(n_slots)
        self.columns = market.columns
        self._split = itemgetter(*self.columns.values())
        self._ends = np.array([columns.stop for columns in self.columns.values()])
        self._parts = [
            (key, slice(n_slots * columns.start, n_slots * columns.stop), (n_slots, -1))
            for key, columns in self.columns.items()
        ]
        self._keys = np.zeros(n_slots, np.uint64)
        # These draw their keys as they start, so that copies made before then play apart.
        self._unseeded = set(range(n_slots))

    def seed(self, slot: int, seed: int) -> None:
        self._keys[slot] = key_from_seed(seed, self._stream)
        self._unseeded.discard(slot)

    def reseed(self, seed: int) -> None:
        """Slot i's remaining noise, and its later episodes, then follow from `seed + i`."""
        seeds = checks.integer("seed", seed, 0) + np.array(self.all_slots, object)
        self._keys[:] = [key_from_seed(each, "future") for each in seeds]
        self.dynamics.reseed(fold_each(self._keys, _NOISE_TO_COME))

    def start(self, slots: Array) -> None:
        for slot in self._unseeded.intersection(slots.tolist()) if self._unseeded else ():
            self.seed(slot, secrets.randbits(128))
        share(lambda part: self.dynamics.start(part, self._keys), slots, self._n_threads)
        _move_on(slots, self._keys, self.dynamics.outcomes)

    def advance(self, slots: Array, actions: Array) -> None:
        share(lambda part: self.dynamics.advance(part, actions), slots, self._n_threads)

    def finished(self, periods_left: int = 0) -> Array:
        """Which slots have at most this many periods left. Those never started have none."""
        finished: Array = self.dynamics.observations[:, -1] <= max(periods_left, 0)
        return finished

    def observe_one(self, slot: int) -> Observation:
        fields = self._split(self.dynamics.observations[slot].copy())
        return dict(zip(self.columns, fields))  # noqa: B905 (a keyword slows this hot path)

    def observe_all(self) -> Observation:
        # One allocation for all the keys: many would cost a page fault for every page, each step.
        table, ends = self.dynamics.observations, self._ends
        block = np.empty(table.size, np.float32)
        share(lambda part: _by_field(table, ends, part, block), self.all_slots, self._n_threads)
        return {key: block[part].reshape(shape) for key, part, shape in self._parts}


@kernel
def _by_field(table: Array, ends: Array, slots: Array, block: Array) -> None:
    """Copy a run of slots into the block, field after field. Unsigned indices vectorise."""
    n_slots, start = len(table), 0
    for end in ends:
        width = end - start
        if width == 1:
            for slot in range(slots[0], slots[-1] + 1):
                block[np.uint64(n_slots * start + slot)] = table[slot, np.uint64(start)]
        else:
            for slot in range(slots[0], slots[-1] + 1):
                first = n_slots * start + slot * width
                for column in range(width):
                    block[np.uint64(first + column)] = table[slot, np.uint64(start + column)]
        start = end


@kernel
def _move_on(slots: Array, keys: Array, outcomes: Array) -> None:
    """Clear the last episode's outcome, and set the key for the next."""
    for slot in slots:
        outcomes[slot] = 0
        keys[slot] = fold(keys[slot], _NEXT_EPISODE)
