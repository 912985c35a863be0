"""The long tail in the retail tier."""

from pricing_gym.long_tail.env import LongTailEnv


class LongTailRetailEnv(LongTailEnv):
    """The long tail in the retail tier."""
