"""What `recommend` hands to a setting's own part."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from pricing_baselines.advice.rules import Rules
from pricing_baselines.advice.shop import Shop
from pricing_baselines.core.policy import Oracle
from pricing_baselines.evaluation.adapters import resolve, training_record
from pricing_baselines.registry import look_up
from pricing_gym.core import Array, InputError
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.lookup import env_class, find_spec, make_env

#: The policy that asks for whatever prices earn most under the demand model.
DEMAND_MODEL = "demand-model"


@dataclass(frozen=True, eq=False)
class Request:
    shop: Shop
    rules: Rules
    env: str
    #: The environment's arguments that the user gave.
    arguments: Mapping[str, Any]
    #: None asks for the setting's default.
    policy: Any
    #: The trained agents that ship, by name.
    agents: Mapping[str, Any]
    #: Gains the market's own assumptions, and any caution on the policy.
    notes: list[str] = field(default_factory=list)

    def argument(self, name: str) -> Any:
        """The user's value, or else the id's."""
        parameter = inspect.signature(env_class(self.env)).parameters.get(name)
        default = find_spec(self.env).kwargs.get(name, parameter and parameter.default)
        return self.arguments.get(name, default)

    def market(self, **defaults: Any) -> Any:
        """The setting's market, fitted to the shop."""
        made = make_env(self.env, {**defaults, **self.arguments, "data": self.shop.sales})
        market = cast(MarketEnv, made.unwrapped).market
        self.notes.extend(note for note in market.notes if hasattr(note, "argument"))
        return market

    def proposal(self, rows: Array, lowest: Any, highest: Any) -> tuple[Array, Array]:
        """A policy's range of prices for these rows. In a market, the status quo is a past mean."""
        if name_of(self.policy) == "status-quo":
            lowest = highest = self.shop.regular_price[rows]
        return self.shop.spread(rows, lowest), self.shop.spread(rows, highest)

    def policy_or(self, default: str, market: Any) -> Any:
        """The policy, checked. None stands for the demand model's own choice."""
        policy = default if self.policy is None else self.policy
        if isinstance(policy, str) and policy == DEMAND_MODEL:
            return None
        policy = resolve(policy, market.problem, self.agents)
        if isinstance(policy, str) and issubclass(look_up(policy, market.problem)[0], Oracle):
            raise InputError(f"{policy} needs the true demand, which no sales file holds")
        if (record := training_record(policy)) and "data" not in record.env_kwargs:
            self.notes.append(
                f"Warning: this agent learnt on the made-up market of {record.env}, not on your "
                "sales, and on yours it can do worse than chance. Train one on your file, or see "
                "how it ranks with compare and data= first."
            )
        return policy


def name_of(policy: Any) -> str:
    """For a reason, as in "It is the choice of greedy"."""
    return policy.partition("(")[0].strip() if isinstance(policy, str) else "the agent"
