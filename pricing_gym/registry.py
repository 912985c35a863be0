"""The environment ids. Classes are named by import path, so that registering loads none of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
from gymnasium.envs.registration import load_env_creator

_ASSORTMENT = "pricing_gym.assortment.env:AssortmentEnv"
_MARKDOWN = "pricing_gym.markdown.env:MarkdownEnv"

#: Each id's class and arguments. A class's first id is the one that its presets fall back on.
ENVIRONMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "Assortment-v0": (_ASSORTMENT, {}),
    "AssortmentLeadTime-v0": (_ASSORTMENT, {"lead_time": 5}),
    "AssortmentSwitching-v0": (_ASSORTMENT, {"switching_cost": 20}),
    "AssortmentSubstitution-v0": (
        "pricing_gym.assortment.env:AssortmentSubstitutionEnv",
        {"shelf_size": 6, "horizon": 24, "substitution": "adjacent"},
    ),
    "AssortmentSmall-v0": (_ASSORTMENT, {"n_products": 96, "shelf_size": 4}),
    "CensoredPricing-v0": ("pricing_gym.censored.env:CensoredPricingEnv", {}),
    "LongTailProduct-v0": ("pricing_gym.long_tail.product.env:LongTailProductEnv", {}),
    "LongTail-v0": ("pricing_gym.long_tail.env:LongTailEnv", {}),
    "Markdown-v0": (_MARKDOWN, {}),
    "MarkdownTight-v0": (_MARKDOWN, {"stock_level": 0.5}),
    "MarkdownHeavy-v0": (_MARKDOWN, {"stock_level": 2.0}),
    "PriceBounds-v0": ("pricing_gym.price_bounds.env:PriceBoundsEnv", {}),
    "PriceCompetition-v0": ("pricing_gym.multi_agent.competition.env:PriceCompetitionEnv", {}),
    "StoreChain-v0": ("pricing_gym.multi_agent.chain.env:StoreChainEnv", {}),
    "AssortmentRetail-v0": ("pricing_gym.assortment.retail:AssortmentRetailEnv", {}),
    "CensoredPricingRetail-v0": ("pricing_gym.censored.retail:CensoredPricingRetailEnv", {}),
    "LongTailRetail-v0": ("pricing_gym.long_tail.retail:LongTailRetailEnv", {}),
    "MarkdownRetail-v0": ("pricing_gym.markdown.retail:MarkdownRetailEnv", {}),
    "PriceBoundsRetail-v0": ("pricing_gym.price_bounds.retail:PriceBoundsRetailEnv", {}),
    "AssortmentReplay-v0": ("pricing_gym.assortment.replay:AssortmentReplayEnv", {}),
}
#: The retail tier's ids, each with the paper's id that it builds on.
RETAIL_TIER = {
    env: env.replace("Retail", "").replace("Replay", "")
    for env in ENVIRONMENTS
    if env.endswith(("Retail-v0", "Replay-v0"))
}


def register_environment(env_id: str, env: str | Callable[..., Any], /, **arguments: Any) -> None:
    """Give a `MarketEnv` an id, for `gym.make`, `gym.make_vec`, `compare` and `train`.

    Args:
        env_id: A new Gymnasium id, such as "Bakery-v0".
        env: The class, or its import path as "module:Class". Only a path can be saved as JSON.
        **arguments: The id's own defaults for the class, which make it a preset.

    Returns:
        None.

    Example:
        >>> import gymnasium as gym
        >>> from pricing_gym.assortment import AssortmentEnv
        >>> register_environment("Boutique-v0", AssortmentEnv, n_products=50, shelf_size=5)
        >>> gym.make_vec("Boutique-v0", num_envs=8).action_space.shape
        (8, 50)
    """
    is_path = isinstance(env, str)
    gymnasium.register(
        env_id,
        entry_point=env,
        vector_entry_point=f"{__name__}:{str(env).replace(':', '/')}"
        if is_path
        else partial(_make_vec, env),
        kwargs=arguments,
        # The environments enforce call order and check actions themselves. Gymnasium's wrappers
        # for that cost time, and the passive checker warns about clipped actions.
        order_enforce=False,
        disable_env_checker=True,
    )


def __getattr__(name: str) -> Callable[..., Any]:
    """The vector entry point of the class at "module/Class". JSON needs it to have a path."""
    if "/" not in name:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return partial(_make_vec, load_env_creator(name.replace("/", ":")))


def _make_vec(env: Any, /, **arguments: Any) -> Any:
    from pricing_gym.core.vector import MarketVectorEnv

    return MarketVectorEnv(env, **arguments)


for _id, (_entry_point, _arguments) in ENVIRONMENTS.items():
    register_environment(_id, _entry_point, **_arguments)
