"""Which recipe trains each id, and which actors a saved agent may name."""

from pricing_agents.assortment import TopProductsActor, TopProductsPPO
from pricing_agents.plain import FlatActor, PlainPPO
from pricing_agents.recipe import Actor, Recipe
from pricing_gym.core import checks

ACTORS: dict[str, type[Actor]] = {actor.kind: actor for actor in (FlatActor, TopProductsActor)}

#: By algorithm, for every id.
_GENERAL: dict[str, Recipe] = {"ppo": PlainPPO(), "plain-ppo": PlainPPO()}
#: By id and algorithm. These come before the general ones.
_TUNED: dict[str, dict[str, Recipe]] = {
    "Assortment-v0": {"ppo": TopProductsPPO()},
    "AssortmentLeadTime-v0": {"ppo": TopProductsPPO()},
    "AssortmentSwitching-v0": {"ppo": TopProductsPPO()},
    "AssortmentSubstitution-v0": {"ppo": TopProductsPPO()},
    "AssortmentSmall-v0": {"ppo": TopProductsPPO()},
}


def recipe_for(env_id: str, algo: str) -> Recipe:
    recipes = _GENERAL | _TUNED.get(env_id.removeprefix("pricing_gym:"), {})
    checks.known("algo", [algo], recipes)
    return recipes[algo]
