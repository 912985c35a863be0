"""Censored pricing in the retail tier."""

from pricing_gym.censored.env import CensoredPricingEnv


class CensoredPricingRetailEnv(CensoredPricingEnv):
    """Censored pricing in the retail tier."""
