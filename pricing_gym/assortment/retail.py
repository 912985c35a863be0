"""The assortment in the retail tier."""

from pricing_gym.assortment.env import AssortmentEnv


class AssortmentRetailEnv(AssortmentEnv):
    """The assortment in the retail tier."""
