"""What an upper bound is."""

from abc import ABC, abstractmethod

from pricing_gym.core.arrays import Array, Observation


class Meter(ABC):
    """Watches a batch of episodes, and estimates their expected returns with little noise."""

    #: One unbiased estimate for each episode, once all its steps are recorded.
    estimates: Array

    @abstractmethod
    def record(self, observations: Observation) -> None:
        """Take in the observations that a step returned."""


class Bound(ABC):
    """An upper bound on the expected return of any policy that does not see hidden state."""

    kind: str

    @abstractmethod
    def ceilings(self, truth: dict[str, Array]) -> Array:
        """One number for each episode. Their mean is the bound."""

    def meter(self, truth: dict[str, Array], sees_truth: bool) -> Meter | None:
        """A meter that is unbiased for this kind of policy, or None to go by its returns."""
        return None
