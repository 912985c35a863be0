"""Gymnasium environments for retail pricing and assortment. Importing this registers the ids."""

from pricing_gym.registry import register_environments

__version__ = "0.1.0"

register_environments()
