"""From a sales file to advice: reads the shop and its rules, and calls the setting's own part."""

import inspect
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from pricing_baselines.advice.reasons import amount
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.advice.request import Request
from pricing_baselines.advice.rules import Rules
from pricing_baselines.advice.shop import Shop
from pricing_baselines.assortment import recommend as assortment
from pricing_baselines.censored import recommend as censored
from pricing_baselines.long_tail import recommend as long_tail
from pricing_baselines.markdown import recommend as markdown
from pricing_baselines.price_bounds import recommend as price_bounds
from pricing_baselines.registry import trained_agents
from pricing_gym import data as sales_files
from pricing_gym.assortment.env import AssortmentEnv
from pricing_gym.censored.env import CensoredPricingEnv
from pricing_gym.core import InputError, checks
from pricing_gym.core.lookup import env_class, nearest_id
from pricing_gym.data.calibration import Data, keyword_names
from pricing_gym.long_tail.env import LongTailEnv
from pricing_gym.long_tail.product.env import LongTailProductEnv
from pricing_gym.markdown.env import MarkdownEnv
from pricing_gym.price_bounds.env import PriceBoundsEnv
from pricing_gym.registry import ENVIRONMENTS

if TYPE_CHECKING:
    import pandas as pd

    from pricing_gym.data.experiments.plans import PlanSource
    from pricing_gym.data.reader.products import Products

#: Each module has `recommend`, which takes a `Request`, and its own options as keywords.
_ADVISORS: dict[type, Any] = {
    AssortmentEnv: assortment,
    CensoredPricingEnv: censored,
    LongTailEnv: long_tail,
    MarkdownEnv: markdown,
    PriceBoundsEnv: price_bounds,
}


def recommend(
    data: "Data",
    env: str,
    policy: Any = None,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    products: "str | os.PathLike[str] | pd.DataFrame | Products | None" = None,
    plan: "PlanSource | None" = None,
) -> Recommendation:
    """Advise a shop on its next prices or its next shelf, from its sales and within its rules.

    docs/advice.md describes the rules, the columns and the summary.

    Args:
        data: A sales file's path, a DataFrame, or what `read_sales` returned.
        env: The id of the setting to decide for.
        policy: Anything that `compare` takes as a policy, but an oracle; or for prices,
            "demand-model". Each setting has a default.
        env_kwargs: The environment's arguments, and the rules `max_change`, `price_ending`,
            `min_margin`, `max_changes`, `allow_below_cost` and `confidence`.
        products: A file or a DataFrame with `product`, and any of today's `price`, `cost` and
            `stock`, and the rules `min_price`, `max_price`, `locked` and `family`.
        plan: The plan of a price test that the sales cover. Its result outweighs the history.

    Returns:
        A row for each product with a reason, the expected gain in all, and notes.

    Example:
        >>> from pricing_gym.data import EXAMPLE_FILE
        >>> rules = {"max_change": 0.1, "max_changes": 5}
        >>> advice = recommend(EXAMPLE_FILE, "LongTail-v0", env_kwargs=rules)
        >>> int((advice.to_frame()["action"] != "hold").sum())
        5
    """
    from pricing_gym.data.experiments import with_plan  # these load pandas
    from pricing_gym.data.reader.fees import without_fees
    from pricing_gym.data.reader.products import Products, read_products

    advisor, arguments = advisor_of(env), dict(env_kwargs or {})
    rules, own = _take_options(arguments, _fitted_id(env), advisor)
    listed = None if products is None else read_products(products)
    # Nobody sets the price or the stock of postage, so fees get no advice.
    sales = with_plan(without_fees(sales_files.read_sales(data)), plan)
    listed = Products.blank(sales.products) if listed is None else listed.for_codes(sales.products)
    arguments |= _as_in_the_file(arguments, sales.products)
    assumed = (arguments.get(name) for name in ("assumed_margin", "assumed_elasticity"))
    shop, agents = Shop.of(sales, listed, *assumed), trained_agents(nearest_id(env))
    request = Request(shop, rules, _fitted_id(env), arguments, policy, agents)
    try:
        result: Recommendation = advisor.recommend(request, **own)
    except SystemExit as error:
        raise InputError(f"the policy called sys.exit({error.code!r})") from error

    notes = (*listed.notes, *rules.lines(), *shop.notes.lines(), *request.notes)
    notes += (*_clear_loss(result.summary), *result.notes)
    about = {"source": os.path.basename(sales.source), "last_period": sales.periods[-1]}  # noqa: PTH119
    return replace(result, notes=tuple(dict.fromkeys(notes)), summary=about | dict(result.summary))


def _as_in_the_file(arguments: Mapping[str, Any], codes: Sequence[str]) -> dict[str, Any]:
    """The arguments that name products, whose codes match as a products file's do."""
    from pricing_gym.data.reader.products import respelt

    found: dict[str, Any] = {}
    if isinstance(one := arguments.get("product"), str | int):
        (found["product"],) = respelt([str(one)], codes)
    if isinstance(several := arguments.get("products"), str | list | tuple):
        several = several.split(",") if isinstance(several, str) else several
        found["products"] = respelt([str(code).strip() for code in several], codes)
    return found


def _clear_loss(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["profit_change_ci95"][1] < 0:
        yield (
            f"Warning: this list is expected to lose {amount(-summary['profit_change'])} of profit "
            f"{summary['span']}. The reasons show which rules, or which policy, ask for that."
        )


def _fitted_id(env: str) -> str:
    """The id whose market is fitted. The retail tier's ids and the replay use their setting's."""
    if env not in ENVIRONMENTS:
        return env
    kind = env_class(env)
    if kind in _ADVISORS or {"data", "effects"} <= inspect.signature(kind).parameters.keys():
        return env
    packages = {each.__module__.rpartition(".")[0]: each for each in _ADVISORS}
    setting = packages.get(kind.__module__.rpartition(".")[0])
    return next((name for name in ENVIRONMENTS if env_class(name) is setting), env)


def advisor_of(env: str) -> Any:
    ancestors = getattr(env_class(_fitted_id(env)), "__mro__", ())
    if LongTailProductEnv in ancestors:
        raise InputError(f"{env} starts with no history: recommend with --env LongTail-v0")
    for ancestor in filter(_ADVISORS.__contains__, ancestors):
        return _ADVISORS[ancestor]
    raise InputError(f"{env} has no recommendation: choose an id of a single seller")


def _take_options(
    arguments: dict[str, Any], env: str, advisor: Any
) -> tuple[Rules, dict[str, Any]]:
    """Leaves only the environment's arguments. A slip is caught here, before the fit."""
    if "data" in arguments:
        raise InputError("data is the sales file itself here, and is not set again")
    rule_names, own_names = [each.name for each in fields(Rules)], keyword_names(advisor.recommend)
    parameters = inspect.signature(env_class(env)).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        checks.known("argument", arguments, [*rule_names, *own_names, *parameters])
    rules, own = (
        {name: arguments.pop(name) for name in names if name in arguments}
        for names in (rule_names, own_names)
    )
    return Rules(**rules), own
