"""Errors for a policy or bound that does not suit a problem."""

from pricing_gym.core.checks import InputError


class UnsuitedError(InputError):
    """Raised before the work starts. `compare` then leaves a default policy out, with a note."""


class TooLargeError(UnsuitedError):
    """The problem is past a size limit."""
