"""The assortment on replayed sales."""

from pricing_gym.assortment.env import AssortmentEnv


class AssortmentReplayEnv(AssortmentEnv):
    """The assortment on replayed sales."""
