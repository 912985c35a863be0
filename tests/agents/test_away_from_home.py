"""What a user is told when a trained agent meets a market, or a name, that is not its own."""

from dataclasses import replace

import gymnasium as gym
import pytest

from pricing_agents import shipped_agent
from pricing_baselines import compare, make_policy, recommend
from pricing_gym.data import EXAMPLE_FILE

SMALL = "AssortmentSmall-v0"
pytestmark = pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")


def trained_with(env, **env_kwargs):
    agent = shipped_agent(env)
    return replace(agent, record=replace(agent.record, env_kwargs=env_kwargs))


def test_a_users_policies_stand_beside_the_ones_that_ship():
    def greedy(obs):
        return -obs["margin"]

    result = compare(SMALL, [greedy, "all", shipped_agent("Assortment-v0"), "whittle"], episodes=2)
    assert {"ppo", "trained-ppo", "greedy", "greedy #2", "whittle"} <= set(result)
    assert "whittle #2" not in set(result)
    assert result["greedy #2"].mean_return == 0 < result["greedy"].mean_return


@pytest.mark.parametrize(
    ("agent", "env_kwargs", "said"),
    [
        (trained_with(SMALL), {}, None),
        (trained_with(SMALL, horizon=5), {"horizon": 5}, None),
        (trained_with(SMALL), {"horizon": 5}, f"{SMALL} with its default arguments"),
        (trained_with(SMALL, horizon=6), {"horizon": 5}, f"{SMALL} with other arguments"),
        (trained_with("Assortment-v0"), {}, "Assortment-v0 with its default arguments"),
    ],
)
def test_compare_says_where_an_agent_learnt(agent, env_kwargs, said):
    notes = compare(SMALL, {"it": agent}, env_kwargs=env_kwargs, episodes=2).notes
    assert [note.split(",")[0] for note in notes[1:]] == ([f"it learnt on {said}"] if said else [])


@pytest.mark.parametrize(
    ("policy", "warned"), [("ppo", True), (trained_with(SMALL, data="x"), False), ("greedy", False)]
)
def test_recommend_warns_of_an_agent_that_never_saw_a_file(policy, warned):
    notes = recommend(EXAMPLE_FILE, SMALL, policy).notes
    assert any("not on your sales" in note for note in notes) == warned


@pytest.mark.parametrize(
    "bind", [shipped_agent(SMALL).bind, lambda env: make_policy("greedy", env)]
)
def test_an_environment_in_place_of_its_problem(bind):
    with pytest.raises(ValueError, match=r"must be env\.unwrapped\.problem, not a AssortmentEnv"):
        bind(gym.make(SMALL))
