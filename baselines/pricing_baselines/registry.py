"""Finds the baselines for a problem of `pricing_gym.X` in `pricing_baselines.X.BASELINES`."""

import ast
import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

from pricing_baselines.bound import Bound
from pricing_baselines.policy import Policy
from pricing_gym.core import checks
from pricing_gym.core.market import Problem, check_problem, market_for


@dataclass(frozen=True)
class Baselines:
    policies: Mapping[str, type[Policy[Any]]]
    #: Takes a market, and returns the tightest bound that applies, with any notes for the user.
    bound: Callable[[Any], tuple[Bound, list[str]]]
    default_episodes: int


def baselines_for(problem: Problem) -> Baselines:
    setting = type(problem).__module__.split(".")[1]
    module = importlib.import_module(f"pricing_baselines.{setting}")
    baselines: Baselines = module.BASELINES[type(problem)]
    return baselines


def policy_names(env: str) -> list[str]:
    """The names that `compare` knows for an environment id: baselines, then trained agents."""
    return [*baselines_for(market_for(env, {}).problem).policies, *trained_agents(env)]


def trained_agents(env: str) -> dict[str, Any]:
    """The agents that ship for an id, by name. The layer above offers them by an entry point."""
    offers = (point.load()(env) for point in entry_points(group="pricing_baselines.agents"))
    return {name: agent for offer in offers for name, agent in offer.items()}


def make_policy(name: str, problem: Problem, **options: Any) -> Policy[Any]:
    """A baseline for `env.unwrapped.problem`.

    Options may also be written into the name, as in `"caro-gallien(switching='full')"`.
    """
    check_problem(problem)
    if name == "ppo":
        raise checks.InputError(
            "ppo is a trained agent, not a baseline: "
            "call pricing_agents.shipped_agent(id).bind(problem)"
        )
    policy_class, written = look_up(name, problem)
    checks.known("option", options, _option_names(policy_class))
    return policy_class(problem, **written | options)


def look_up(name: str, problem: Problem) -> tuple[type[Policy[Any]], dict[str, Any]]:
    """The class and the options that a name stands for."""
    policies = baselines_for(problem).policies
    base, bracket, rest = name.partition("(")
    base = base.strip()
    checks.known("policy", [base], policies)
    options = _parse_options(name, rest) if bracket else {}
    checks.known(f"option of {base}", options, _option_names(policies[base]))
    return policies[base], options


def _option_names(policy_class: type) -> list[str]:
    """The keyword-only arguments of a class's constructor and of those it inherits."""
    parameters = [
        parameter
        for ancestor in policy_class.__mro__
        if "__init__" in vars(ancestor)
        for parameter in inspect.signature(vars(ancestor)["__init__"]).parameters.values()
    ]
    return list(dict.fromkeys(p.name for p in parameters if p.kind is p.KEYWORD_ONLY))


def _parse_options(name: str, text: str) -> dict[str, Any]:
    """Reads `key=value, ...)`. Values are literals or bare words; nothing is evaluated."""

    def value_of(node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            return {"true": True, "false": False}.get(node.id, node.id)
        return ast.literal_eval(node)

    try:
        match ast.parse(f"options({text}", mode="eval").body:
            case ast.Call(func=ast.Name(), args=[], keywords=keywords):
                return {str(keyword.arg): value_of(keyword.value) for keyword in keywords}
    except (SyntaxError, ValueError, TypeError):
        pass
    raise checks.InputError(f"cannot read the policy {name!r}: write NAME(option=value, ...)")
