"""The error for a policy or bound that a problem is too large for."""

from pricing_gym.core.checks import InputError


class TooLargeError(InputError):
    """Raised before the work starts. `compare` then leaves a default policy out, with a note."""
