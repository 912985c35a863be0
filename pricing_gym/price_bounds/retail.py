"""Price bounds in the retail tier."""

from pricing_gym.price_bounds.env import PriceBoundsEnv


class PriceBoundsRetailEnv(PriceBoundsEnv):
    """Price bounds in the retail tier."""
