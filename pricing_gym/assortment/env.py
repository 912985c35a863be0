"""The environment, and the market that its arguments build."""

from __future__ import annotations  # so that help() shows ArrayLike by name

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.assortment.calibration import CALIBRATOR, most_revenue, prior_by_margin
from pricing_gym.assortment.demand import build_substitution
from pricing_gym.assortment.dynamics import AssortmentMarket
from pricing_gym.assortment.problem import MAX_RATE, SMALLEST as SMALLEST, AssortmentProblem
from pricing_gym.core import Array, InputError, checks, frozen
from pricing_gym.core.checks import MAX_MONEY
from pricing_gym.core.effects_family import (
    PRICE_PARAMETERS,
    Effects,
    EffectsArgument,
    with_effects,
)
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.streams import key_from_seed
from pricing_gym.data import fitted_effects
from pricing_gym.data.calibration import Data, load_fit

MAX_PRODUCTS = 100_000
MAX_HORIZON = 1_000


@dataclass(frozen=True)
class _Catalogue:
    """One of the paper's catalogues. It supplies what neither the arguments nor a file do."""

    n_products: int
    prior_mean: float | Array
    prior_variance: float | Array
    margin_range: tuple[float, float]
    shuffled: bool

    def margins(self, n_products: int) -> Array:
        low, high = self.margin_range
        margins = low + (high - low) * (np.arange(n_products) + 0.5) / n_products
        if not self.shuffled:
            return margins[::-1]
        order = sorted(range(n_products), key=lambda product: key_from_seed(product, "margins"))
        return margins[order]


_SECTION_4_2 = _Catalogue(720, prior_mean=10, prior_variance=50, margin_range=(2, 8), shuffled=True)
_SECTION_4_5 = _Catalogue(
    144, prior_mean=10, prior_variance=100, margin_range=(2, 6), shuffled=False
)


class AssortmentEnv(MarketEnv):
    """Dynamic assortment: choose which products to offer, while learning how they sell.

    A shop has room for 30 of 720 products and a season of 20 periods. It knows each product's margin
    but not its demand, and learns that only by giving the product a place. The model is that of Felipe
    Caro and Jérémie Gallien, *Dynamic Assortment with Demand Learning for Seasonal Consumer Goods*,
    Management Science 53(2), 2007. Equation numbers are theirs.

    ## Dynamics

    At each reset, every product's demand rate is drawn from its Gamma prior. A product on the shelf
    sells a Poisson number of units a period, and never runs out. Lead time, switching costs and
    substitution work in any combination.

    - **Lead time.** With `lead_time=l`, a shelf opens `l` steps after it is decided. An episode has
      `horizon + l` steps. The first `l` come before the season and pay nothing, and the last `l`
      actions have no effect.
    - **Switching cost.** A product costs this much whenever it arrives on the shelf after a period off
      it. The first shelf pays in full.
    - **Substitution.** A customer who misses product `i` tries one other product `s`, with probability
      `q[i, s]`, and buys it if it is on the shelf. With `L = substitution_probability`:

    | `substitution` | The second choice |
    |---|---|
    | `"one_item"` | With probability L, one fixed product: the one whose margin ranks 80/144 of the way down |
    | `"random"` | Each other product, with probability L / (n − 1) |
    | `"adjacent"` | The next product up and down by margin, L / 2 each; at either end, L for the one neighbour |
    | a matrix | `q` itself: zero diagonal, rows that add up to at most 1, at most 2,000 products |

    ## Action

    One score in [-1, 1] for each product. The shelf gets the highest positive scores, at most
    `shelf_size` of them, with ties going to the lower index. So a 0/1 mask is an action too. Scores
    above 1 are clipped and then tie, so scale yours down.

    ## Observation

    Each key has one entry a product, except the last.

    | Key | Meaning |
    |---|---|
    | `margin` | Profit on one unit |
    | `mean` | Posterior mean of the demand rate, by rule (2), which takes no account of substitution |
    | `variance` | Its posterior variance |
    | `sales` | Units sold in the last period |
    | `offered` | 1 if the product was on the shelf in the last period |
    | `pipeline` | How many decided shelves that have not yet opened include the product |
    | `latest` | 1 if it is on the last shelf decided |
    | `periods_left` | Steps left in the episode, from `horizon + lead_time` down to 0 |

    To keep the space's bounds finite, a product's sales in a period are capped at a power of ten far
    beyond any likely demand: 1,000 by default, and 10,000 times that with `effects`.

    ## Reward and info

    The reward is margin times units sold, less switching costs.

    | Key | Meaning |
    |---|---|
    | `reward_sales` | Margin times units sold |
    | `reward_switching` | Minus the switching costs paid |
    | `units_sold` | Over all products |
    | `n_offered` | Products on the shelf |
    | `n_introduced` | Those of them that were not there the period before |
    | `n_refused` | Products with a positive score that did not fit |

    ## Arguments

    "Each" means one number for all products, or a list with one for each.

    | Argument | Default | Allowed |
    |---|---|---|
    | `n_products` | 720, or the length of any list given | 1 to 100,000 |
    | `shelf_size` | 30 | 1 to `n_products` |
    | `horizon` | 20 | 1 to 1,000 |
    | `prior_mean` | 10 | each, 1e-6 to 1e6 |
    | `prior_variance` | 50 | each, from 1e-6 to 1e6 times the mean |
    | `margins` | 2 + 6(i + ½)/n, in a fixed shuffled order | each, 1e-6 to 1e9 |
    | `demand_rates` | drawn from the prior at each reset | each, 0 to 1e6 |
    | `lead_time` | 0 | 0 to 1,000 |
    | `switching_cost` | 0 | each, 0 to 1e9 |
    | `substitution` | `None` | a pattern or a matrix, as above |
    | `substitution_probability` | 0.5 with a pattern | 0 to 1 |
    | `effects` | `None` | a dict of [effects](effects.md): over-dispersion, drift, seasons, launches and deaths, but none of price |
    | `data` | `None` | a [sales file](sales-files.md) or a fitted market. It turns effects on. |
    | `assumed_margin` | 0.4 of the price, with a warning | 0.001 to 1; for a file with no cost |

    `env.unwrapped.problem` holds what the seller knows: `n_products`, `shelf_size`, `horizon`,
    `lead_time`, `margins`, `prior_mean`, `prior_variance`, `switching_cost`, `product_names`, and
    `substitution.matrix()`. It never holds the rates.

    `render_mode` is `"rgb_array"`, `"human"`, `"ansi"` or `None`.

    ## Example

    >>> import gymnasium as gym
    >>> env = gym.make("Assortment-v0", lead_time=2)
    >>> obs, info = env.reset(seed=0)
    >>> action = env.unwrapped.problem.to_action([3, 14, 159])  # offer these three products
    >>> obs, reward, terminated, truncated, info = env.step(action)
    >>> obs["pipeline"].nonzero()[0].tolist()
    [3, 14, 159]
    """

    market: AssortmentMarket
    calibrator = CALIBRATOR
    _catalogue = _SECTION_4_2

    def __init__(
        self,
        *,
        n_products: int | None = None,
        shelf_size: int = 30,
        horizon: int = 20,
        prior_mean: ArrayLike | None = None,
        prior_variance: ArrayLike | None = None,
        margins: ArrayLike | None = None,
        demand_rates: ArrayLike | None = None,
        lead_time: int = 0,
        switching_cost: ArrayLike = 0,
        substitution: str | ArrayLike | None = None,
        substitution_probability: float | None = None,
        effects: EffectsArgument | None = None,
        data: Data | None = None,
        assumed_margin: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        catalogue = self._catalogue
        horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
        lead_time = checks.integer("lead_time", lead_time, 0, MAX_HORIZON)
        if n_products is not None:
            n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)

        names: tuple[str, ...] = ()
        notes: tuple[str, ...] = ()
        fitted = None
        if data is not None:
            if margins is not None or demand_rates is not None:
                raise InputError("data supplies margins and demand_rates: leave those two out")
            names, margins, demand_rates, catalogue, notes, fitted = _from_data(
                data, catalogue, n_products, assumed_margin
            )
            n_products = len(names)
        elif assumed_margin is not None:
            raise InputError("assumed_margin needs data, a sales file with no cost column")

        n_products = n_products or _length(
            margins, demand_rates, prior_mean, prior_variance, switching_cost, substitution
        )
        n_products = checks.integer(
            "n_products", n_products or catalogue.n_products, 1, MAX_PRODUCTS
        )

        def each(name: str, value: Any, low: float, high: float, default: Any = None) -> Array:
            value = default if value is None else value
            return frozen(checks.per_product(name, value, n_products, low, high))

        margins = each("margins", margins, SMALLEST, MAX_MONEY, catalogue.margins(n_products))
        problem = AssortmentProblem(
            shelf_size=check_shelf_size(shelf_size, n_products, from_file=bool(names)),
            horizon=horizon,
            lead_time=lead_time,
            margins=margins,
            prior_mean=each("prior_mean", prior_mean, SMALLEST, MAX_RATE, catalogue.prior_mean),
            prior_variance=each(
                "prior_variance", prior_variance, SMALLEST, MAX_RATE**2, catalogue.prior_variance
            ),
            switching_cost=each("switching_cost", switching_cost, 0, MAX_MONEY),
            substitution=build_substitution(substitution, substitution_probability, margins),
            product_names=names or tuple(map(str, range(n_products))),
        )
        if (problem.prior_variance > MAX_RATE * problem.prior_mean).any():
            raise InputError(f"prior_variance must be at most {MAX_RATE:g} times prior_mean")
        rates = None if demand_rates is None else each("demand_rates", demand_rates, 0, MAX_RATE)
        if isinstance(effects, Mapping):
            priced = {f"{name} in effects": effects.get(name) for name in PRICE_PARAMETERS}
            checks.absent(priced, "is an effect of prices, and the assortment's prices are fixed")
        played = with_effects(fitted, effects, np.arange(n_products))
        super().__init__(AssortmentMarket(problem, rates, notes, played), render_mode)


class AssortmentSubstitutionEnv(AssortmentEnv):
    __doc__ = (
        f"`AssortmentEnv`, on the paper's catalogue for substitution.\n\n{AssortmentEnv.__doc__}"
    )
    _catalogue = _SECTION_4_5


def check_shelf_size(value: Any, n_products: int, from_file: bool) -> int:
    shelf_size = checks.integer("shelf_size", value, 1)
    if shelf_size > n_products:
        raise InputError(
            f"shelf_size is {shelf_size}, but {'the sales file gives' if from_file else 'there are'} "
            f"only {n_products} products: set shelf_size from 1 to {n_products}"
        )
    return shelf_size


def _from_data(
    data: Data, catalogue: _Catalogue, n_products: int | None, assumed_margin: float | None
) -> tuple[tuple[str, ...], Array, Array, _Catalogue, tuple[str, ...], Effects | None]:
    """Names, margins and rates, a prior from the spread of those rates, notes and effects."""
    fit = load_fit(data, CALIBRATOR, assumed_margin=assumed_margin)
    names, notes = fit.texts("names"), copy.deepcopy(fit.notes)
    revenue, margins, rates = (
        fit.array(key, (len(names),), low=0) for key in ("revenue", "margins", "demand_rates")
    )
    kept = most_revenue(revenue, n_products or len(names), notes)
    effects = fitted_effects.read(fit, kept, len(names))
    names, margins, rates = tuple(names[row] for row in kept), margins[kept], rates[kept]
    if not 0 < len(names) <= MAX_PRODUCTS:
        raise InputError(
            f"data has {len(names):,} products: set n_products to at most {MAX_PRODUCTS:,}"
        )
    if rates.max() > MAX_RATE:
        raise InputError(
            f"{fit.source}: product {names[rates.argmax()]!r} has a demand a period of "
            f"{rates.max():.3g}, and the limit is {MAX_RATE:,.0f}; count units in larger packs"
        )

    n_periods = fit.number("n_periods", low=1)
    mean = float(rates.mean())
    variance = max(float(rates.var()), mean / n_periods)  # no surer than the file can make us
    notes.say(
        f"From the sales file: {checks.counted(len(names), 'product')} over "
        f"{checks.counted(n_periods, 'period')}, whose demand "
        f"a period has mean {mean:,.1f} and variance {variance:,.1f} across products."
    )
    catalogue = replace(catalogue, prior_mean=mean, prior_variance=variance)
    if effects:
        lasting = rates * effects.lasting_level
        means, variances = prior_by_margin(margins, lasting, effects.on_sale, n_periods, notes)
        catalogue = replace(catalogue, prior_mean=means, prior_variance=variances)
    return names, margins, rates, catalogue, notes.lines(), effects


def _length(*values: Any) -> int | None:
    """The length of the first value that is given per product."""
    for value in values:
        if isinstance(value, list | tuple) or np.ndim(value) > 0:
            return len(value)
    return None
