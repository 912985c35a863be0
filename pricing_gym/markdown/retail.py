"""Markdown in the retail tier: its market and its environment."""

from __future__ import annotations  # so that help() shows ArrayLike by name

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from numpy.typing import ArrayLike

from pricing_gym.core import Array, Dynamics, Field, checks
from pricing_gym.core.effects_family import with_effects
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.fewer_keys import FewerKeys
from pricing_gym.core.splits import Family, Pinned, read_split, with_drawn_effects
from pricing_gym.markdown.catalogue import make_catalogue
from pricing_gym.markdown.dynamics import MarkdownDynamics, MarkdownMarket
from pricing_gym.markdown.env import MAX_PRODUCTS, MarkdownEnv, check_rules, problem_for
from pricing_gym.markdown.family import FAMILY
from pricing_gym.markdown.history import with_history
from pricing_gym.markdown.problem import MarkdownProblem

_RUNNING_MEANS = ("full_price_sales", "markdown_sales", "markdown_depth", "markdown_weeks")


@dataclass(frozen=True, eq=False, repr=False)
class MarkdownRetailProblem(MarkdownProblem):
    """The same knowledge. Its `salvage` is the middle of the range that seasons draw from."""

    #: The keys that `raw_observations` leaves out.
    hidden_keys: tuple[str, ...] = ()

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        scales = super().observation_scales | {"salvage": 1.0}
        return {key: each for key, each in scales.items() if key not in self.hidden_keys}


@dataclass(eq=False)
class MarkdownRetailMarket(MarkdownMarket):
    problem: MarkdownRetailProblem
    stream: str = "market"

    @property
    def fields(self) -> dict[str, Field]:
        hidden = self.problem.hidden_keys
        return {key: each for key, each in super().fields.items() if key not in hidden}

    def dynamics(self, n_slots: int) -> Dynamics:
        if self.problem.hidden_keys:
            whole = replace(self, problem=replace(self.problem, hidden_keys=()))
            return FewerKeys(self, whole, n_slots)
        return _RetailDynamics(self, n_slots)


class _RetailDynamics(MarkdownDynamics):
    def truth(self) -> dict[str, Array]:
        """The effects make their own draws, which every product shares."""
        truth = super().truth()
        return truth | {
            "parameters": with_drawn_effects(FAMILY, truth["parameters"], truth["laws"])
        }


class MarkdownRetailEnv(MarkdownEnv):
    """A season of markdowns, in which a discount borrows sales from other products and weeks.

    The events, the limit and the kind of catalogue are those of [Markdown-v0](markdown.md).

    ## Dynamics

    `catalogue_seed` and the split fix the catalogue. Each reset draws the family's parameters,
    and then each product's rate and elasticity as in Markdown-v0. Every elasticity is multiplied by
    `elasticity` / 2.3. The opening stock is the same in every season, so every rate is divided by
    `stock_level`. The factor on demand from a depth, after last week's, is

    exp(the product's elasticity × 0.3 × (depth / 0.3)^`curve` − `dip` × last depth)

    The other parameters are [effects](effects.md), whose noise replaces that of Markdown-v0.

    Each of the six seasons in `problem.history` drew a law of its own from the same ranges. So the
    history shows what lasts, such as seasonality and how groups differ, and how far seasons vary.
    It says nothing of this season's draw.

    ## Action

    As in Markdown-v0.

    ## Observation

    As in Markdown-v0, and `salvage`, which is this season's. `problem.salvage` is the middle of its
    range. `raw_observations` leaves out the four running summaries.

    ## Reward and info

    As in Markdown-v0.

    ## Arguments

    | Argument | Default | Allowed |
    |---|---|---|
    | `split` | `"train"` | `"train"`, `"test"` or `"shifted"` |
    | `pinned` | `None` | a dict from a parameter to a number, or to a `low` and a `high` |
    | `raw_observations` | `False` | `True` or `False` |
    | `n_products` | 1,000 | 1 to 200,000 |
    | `horizon` | 12 | 1 to 52 |
    | `catalogue_seed` | 0 | a whole number from 0 |

    `ladder`, `value_share`, `depth_target` and `depth_penalty` are as in Markdown-v0.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("MarkdownRetail-v0", n_products=100, pinned={"salvage": 0.25})
    >>> obs, info = env.reset(seed=0)
    >>> obs["salvage"]
    array([0.25], dtype=float32)
    """

    calibrator = None  # type: ignore[assignment]
    family: ClassVar[Family] = FAMILY

    def __init__(
        self,
        *,
        split: str = "train",
        pinned: Pinned | None = None,
        raw_observations: bool = False,
        n_products: int = 1000,
        horizon: int = 12,
        ladder: ArrayLike = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7),
        value_share: ArrayLike | None = None,
        depth_target: ArrayLike | None = None,
        depth_penalty: float = 0.0,
        catalogue_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        drawn_from = read_split(self.family, split, pinned)
        hidden = _RUNNING_MEANS if checks.flag("raw_observations", raw_observations) else ()
        salvage = sum(drawn_from.ranges["salvage"]) / 2
        rules = check_rules(horizon, ladder, value_share, depth_target, depth_penalty, salvage)
        seed = drawn_from.catalogue_seed(catalogue_seed)
        catalogue = make_catalogue(checks.integer("n_products", n_products, 1, MAX_PRODUCTS), seed)
        known = vars(problem_for(catalogue, rules, stock_level=1))
        market = MarkdownRetailMarket(
            MarkdownRetailProblem(**known, hidden_keys=hidden),
            catalogue.demand,
            effects=with_effects(None, drawn_from.effects, catalogue.group),
            ranges=drawn_from.bounds,
            stream=drawn_from.stream,
        )
        MarketEnv.__init__(self, with_history(market, seed), render_mode)
