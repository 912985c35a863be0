"""Markdown in the retail tier."""

from pricing_gym.markdown.env import MarkdownEnv


class MarkdownRetailEnv(MarkdownEnv):
    """Markdown in the retail tier."""
