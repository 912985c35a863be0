"""Every tuned setting, by id and algorithm. None was tuned on a seed that `compare` scores on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pricing_gym.core import checks
from pricing_gym.registry import RETAIL_TIER


@dataclass(frozen=True)
class Recipe:
    #: What the agent sees, does and is paid: a name from `encoders`.
    encoder: str
    #: Decisions, as Stable-Baselines3 counts them: of a product, where each has its own.
    steps: int
    #: How many episodes run side by side.
    n_episodes: int
    #: The class in Stable-Baselines3 or sb3-contrib, and further arguments for it.
    algorithm: str = "PPO"
    options: Mapping[str, Any] = field(default_factory=dict)
    #: It falls in a line from here to zero.
    learning_rate: float = 1e-3
    gamma: float = 1.0
    # For PPO. A rollout is one episode, or this many steps if that is less.
    rollout: int = 64
    minibatches: int = 8
    log_std: float = -0.7  # at SB3's default, a third of the first actions would be clipped
    #: Arguments of a smaller market that teaches the same faster. A user's own come first.
    practice: Mapping[str, Any] = field(default_factory=dict)
    #: A baseline to clone first, and for how many batches of seasons.
    teacher: str | None = None
    cloning_rounds: int = 0
    #: The baselines on the learning curve.
    rivals: tuple[str, ...] = ()


_SHELF = Recipe(
    "shelf",
    steps=700_000,
    n_episodes=256,
    options={"n_epochs": 1, "gae_lambda": 0.7, "vf_coef": 0.1, "max_grad_norm": 1.0},
    learning_rate=3e-3,
    minibatches=10,
    practice={"n_products": 96, "shelf_size": 4},
    rivals=("greedy", "caro-gallien", "lagrangian"),
)
# From scratch these end behind the paper's index. PPO's noise outweighs what it could add to a
# teacher so near the bound, so its steps are few and small.
_TAUGHT = replace(
    _SHELF,
    steps=10_000,
    n_episodes=32,
    learning_rate=1e-5,
    practice={},
    teacher="lagrangian",
    cloning_rounds=40,
)
_EACH_DEPTH = Recipe(
    "each-depth",
    steps=6_000_000,
    n_episodes=2,
    options={"n_epochs": 1, "gae_lambda": 0.8},
    learning_rate=3e-3,
    minibatches=12,
    rivals=("no-markdown", "ithax", "promotheus"),
)


def _flat(steps: int, n_episodes: int, *rivals: str) -> Recipe:
    options = {"n_epochs": 4, "gae_lambda": 0.9}
    return Recipe("flat", steps, n_episodes, options=options, gamma=0.99, rivals=rivals)


def _wide(steps: int, n_episodes: int, *rivals: str) -> Recipe:
    """With hundreds of actions, larger updates move their joint chance so far that it overflows."""
    flat = _flat(steps, n_episodes, *rivals)
    return replace(flat, learning_rate=1e-4, options={**flat.options, "target_kl": 1.0})


def _off_policy(algorithm: str, like: Recipe, steps: int, **options: Any) -> Recipe:
    shared = {"buffer_size": 200_000, "learning_starts": 2_000, "batch_size": 256}
    return replace(like, steps=steps, algorithm=algorithm, options=shared | options)


def _discrete(plain: Recipe) -> dict[str, Recipe]:
    dqn = {"train_freq": 1, "target_update_interval": 10_000, "exploration_fraction": 0.3}
    return {
        "ppo": replace(plain, steps=2 * plain.steps, n_episodes=256, gamma=0.9, learning_rate=3e-3),
        "plain-ppo": plain,
        "dqn": _off_policy("DQN", replace(plain, gamma=0.9), plain.steps, **dqn),
        "recurrent-ppo": replace(
            plain, algorithm="RecurrentPPO", steps=plain.steps // 2, gamma=0.9
        ),
    }


def _assortment(
    tuned: Recipe, plain_steps: int = 50_000, n_episodes: int = 32
) -> dict[str, Recipe]:
    return {"ppo": tuned, "plain-ppo": _wide(plain_steps, n_episodes, "random", *tuned.rivals[:2])}


_PHASES = Recipe(
    "phases",
    steps=1_200_000,
    n_episodes=1024,
    options={"n_epochs": 4, "gae_lambda": 0.9},
    learning_rate=3e-3,
    rollout=8,
    log_std=-1.5,
    rivals=("hpi", "explore-then-commit", "likelihood"),
)
_EACH_RANGE = Recipe(
    "each-range",
    steps=1_500_000,
    n_episodes=800,
    options={"n_epochs": 1},
    learning_rate=3e-3,
    rivals=("unbounded", "bootstrap", "shrinkage"),
)
_MARKDOWN = {"ppo": _EACH_DEPTH, "plain-ppo": _wide(25_000, 16, "random", "no-markdown", "ithax")}

RECIPES: dict[str, dict[str, Recipe]] = {
    "Assortment-v0": _assortment(_SHELF),
    "AssortmentLeadTime-v0": _assortment(_TAUGHT),
    "AssortmentSwitching-v0": _assortment(_TAUGHT),
    "AssortmentSubstitution-v0": _assortment(
        replace(
            _TAUGHT,
            n_episodes=160,
            teacher="caro-gallien",
            cloning_rounds=4,
            steps=100_000,
            learning_rate=1e-4,
        ),
        200_000,
        64,
    ),
    "AssortmentSmall-v0": _assortment(_SHELF, 250_000, 64),
    "CensoredPricing-v0": {
        "ppo": _PHASES,
        "plain-ppo": _flat(700_000, 64, "random", "hpi"),
        "sac": _off_policy("SAC", replace(_PHASES, n_episodes=256), 200_000, gradient_steps=8),
    },
    "LongTailProduct-v0": _discrete(_flat(700_000, 64, "prior", "dynalt", "ucb")),
    "LongTail-v0": {
        "ppo": Recipe(
            "each-margin",
            steps=6_000_000,
            n_episodes=2,
            options={"n_epochs": 1, "gae_lambda": 0.8},
            learning_rate=3e-3,
            gamma=0.9,
            rollout=13,
            minibatches=13,
            rivals=("manual", "dynalt"),
        ),
        "plain-ppo": _wide(30_000, 16, "random", "manual"),
    },
    "Markdown-v0": _MARKDOWN,
    "MarkdownTight-v0": _MARKDOWN,
    "MarkdownHeavy-v0": _MARKDOWN,
    "PriceBounds-v0": {
        "ppo": _EACH_RANGE,
        "plain-ppo": _flat(80_000, 256, "random", "unbounded", "bootstrap"),
        "sac": _off_policy("SAC", replace(_EACH_RANGE, n_episodes=32), 1_000_000),
    },
    "PriceCompetition-v0": _discrete(_flat(300_000, 64, "nash", "best-response", "tit-for-tat")),
    "StoreChain-v0": _assortment(
        replace(_SHELF, steps=500_000, rivals=("independent", "pooled", "coordinated")), 30_000, 16
    ),
}
RECIPES |= {env: RECIPES[paper] for env, paper in RETAIL_TIER.items()}
# The encoder with one decision a phase plays the paper's own dynamics.
RECIPES["CensoredPricingRetail-v0"] = dict.fromkeys(
    ("ppo", "plain-ppo"), _flat(700_000, 64, "random", "status-quo")
)


def recipe_for(home: str | None, algo: str) -> Recipe:
    """`home` is the nearest of our ids. A user's own setting has none, and gets a flat network."""
    recipes = (
        RECIPES[home] if home else dict.fromkeys(("ppo", "plain-ppo"), _flat(200_000, 64, "random"))
    )
    checks.known(f"{home or 'such'} algo", [algo], recipes)
    return recipes[algo]
