"""The environment ids. Markets are named by import path, so registering loads none of them."""

from typing import Any

import gymnasium

_ASSORTMENT = "pricing_gym.assortment.arguments:build_market"
_SUBSTITUTION = "pricing_gym.assortment.arguments:build_substitution_market"
_MARKDOWN = "pricing_gym.markdown.arguments:build_market"

ENVIRONMENTS: dict[str, dict[str, Any]] = {
    "Assortment-v0": {"market": _ASSORTMENT},
    "AssortmentLeadTime-v0": {"market": _ASSORTMENT, "lead_time": 5},
    "AssortmentSwitching-v0": {"market": _ASSORTMENT, "switching_cost": 20},
    "AssortmentSubstitution-v0": {
        "market": _SUBSTITUTION,
        "shelf_size": 6,
        "horizon": 24,
        "substitution": "adjacent",
    },
    "AssortmentSmall-v0": {"market": _ASSORTMENT, "n_products": 96, "shelf_size": 4},
    "CensoredPricing-v0": {"market": "pricing_gym.censored.arguments:build_market"},
    "LongTailProduct-v0": {"market": "pricing_gym.long_tail.product.arguments:build_market"},
    "LongTail-v0": {"market": "pricing_gym.long_tail.arguments:build_market"},
    "Markdown-v0": {"market": _MARKDOWN},
    "MarkdownTight-v0": {"market": _MARKDOWN, "stock_level": 0.5},
    "MarkdownHeavy-v0": {"market": _MARKDOWN, "stock_level": 2.0},
    "PriceBounds-v0": {"market": "pricing_gym.price_bounds.arguments:build_market"},
    "PriceCompetition-v0": {"market": "pricing_gym.multi_agent.competition.arguments:build_market"},
    "StoreChain-v0": {"market": "pricing_gym.multi_agent.chain.arguments:build_market"},
}


def register_environments() -> None:
    for env_id, arguments in ENVIRONMENTS.items():
        gymnasium.register(
            env_id,
            entry_point="pricing_gym.core.env:MarketEnv",
            vector_entry_point="pricing_gym.core.vector:MarketVectorEnv",
            kwargs=arguments,
            # The environments enforce call order and check actions themselves. Gymnasium's
            # wrappers for that cost time, and the passive checker warns about clipped actions.
            order_enforce=False,
            disable_env_checker=True,
        )
