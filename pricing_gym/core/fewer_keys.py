"""Plays a market's own dynamics while showing only some keys of its observation."""

from pricing_gym.core import Array, Dynamics, Figure, Market


class FewerKeys(Dynamics):
    """The dynamics of `whole`, observed as `market` is. The two differ only in their fields."""

    def __init__(self, market: Market, whole: Market, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._whole = whole.dynamics(n_slots)
        self.noise_keys, self.outcomes = self._whole.noise_keys, self._whole.outcomes
        columns = whole.columns
        self._copies = [(shown, columns[key]) for key, shown in market.columns.items()]

    def start(self, slots: Array, keys: Array) -> None:
        self._whole.start(slots, keys)
        self._show(slots)

    def advance(self, slots: Array, actions: Array) -> None:
        self._whole.advance(slots, actions)
        self._show(slots)

    def truth(self) -> dict[str, Array]:
        return self._whole.truth()

    def describe(self, slot: int) -> str:
        return self._whole.describe(slot)

    def draw(self, slot: int, figure: Figure) -> None:
        self._whole.draw(slot, figure)

    def _show(self, slots: Array) -> None:
        for shown, source in self._copies:
            self.observations[slots, shown] = self._whole.observations[slots, source]
