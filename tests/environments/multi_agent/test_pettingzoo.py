"""The single-agent contract, where it applies to the PettingZoo faces and their wrappers."""

import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo import test as conformance

from pricing_baselines import make_policy
from pricing_gym.multi_agent import (
    AgainstRivals,
    SelfPlayVectorEnv,
    price_competition_v0,
    store_chain_v0,
)

same = partial(data_equivalence, exact=True)
LIMITS = {"demand_noise": 0.3, "stock": 0.6, "restock": 0.3, "max_price_changes": 3}
SHOPS = {"n_products": 12, "shelf_size": 3, "n_stores": 3}
GAMES = {
    "grid": (price_competition_v0, {}),
    "every option": (
        price_competition_v0,
        {"costs": [1, 0.8, 1.1], "continuous": True, "memory": 2} | LIMITS,
    ),
    "shared": (store_chain_v0, SHOPS | {"team_reward": True, "lead_time": 1, "switching_cost": 2}),
    "private": (store_chain_v0, SHOPS | {"shared_sales": False}),
}


@pytest.fixture(params=GAMES)
def game(request):
    module, arguments = GAMES[request.param]
    return module, arguments | {"horizon": 8}


@pytest.fixture
def parallel(game):
    return partial(game[0].parallel_env, **game[1])


@pytest.fixture
def aec(game):
    return partial(game[0].env, **game[1])


def moves(env):
    """Random actions for a whole episode."""
    for seed, agent in enumerate(env.possible_agents):
        env.action_space(agent).seed(seed)
    steps = range(env.unwrapped.problems[env.possible_agents[0]].n_steps)
    return [{a: env.action_space(a).sample() for a in env.possible_agents} for _ in steps]


def episode(env, seed=0):
    return [env.reset(seed=seed), *map(env.step, moves(env))]


def test_pettingzoos_own_tests(parallel, aec):
    conformance.api_test(aec(), num_cycles=30)
    conformance.parallel_api_test(parallel(), num_cycles=30)
    conformance.seed_test(aec)
    conformance.parallel_seed_test(parallel)
    conformance.state_test(aec(), parallel())


def test_the_registry_makes_both_kinds(game, parallel):
    module, arguments = game
    name = "pricing_gym/" + module.__name__.split(".")[-1]
    assert same(episode(pettingzoo.make("parallel", name, **arguments)), episode(parallel()))
    short = pettingzoo.make("aec", name, max_cycles=3)
    assert short.unwrapped.problems[short.possible_agents[1]].horizon == 3


def test_an_episode_from_start_to_end(game, parallel):
    env = parallel()
    with pytest.raises(ResetNeeded):
        env.step(moves(env)[0])
    (_, first_infos), *steps = episode(env)
    for left, (seen, rewards, terminations, truncations, infos) in enumerate(reversed(steps)):
        for agent, info in infos.items():
            assert seen[agent] in env.observation_space(agent)
            assert terminations[agent] is (left == 0 and game[0] is store_chain_v0)
            assert truncations[agent] is (left == 0 and game[0] is price_competition_v0)
            assert info.keys() == first_infos[agent].keys()
            parts = [value for key, value in info.items() if key.startswith("reward_")]
            assert sum(parts) == pytest.approx(rewards[agent])
            assert type(rewards[agent]) is float
    with pytest.raises(ResetNeeded):
        env.step(moves(env)[0])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_has_the_same_future(parallel, aec, clone):
    env = parallel()
    actions = moves(env)
    env.reset(seed=1)
    for action in actions[:3]:
        env.step(action)
    futures = [
        [*map(e.step, actions[3:]), e.reset(), *map(e.step, actions)] for e in (clone(env), env)
    ]
    assert same(*futures)

    env, turns = aec(), [action for step in actions for action in step.values()]
    env.reset(seed=1)
    for action in turns[:7]:  # in the middle of a round
        env.step(action)
    futures = [[(e.step(action), e.last()) for action in turns[7:]] for e in (clone(env), env)]
    assert same(*futures)


def test_turn_by_turn_is_the_parallel_game_whatever_is_refused_on_the_way(parallel, aec):
    env = aec()
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    for actions, expected in zip(moves(env), episode(parallel())[1:], strict=True):
        for agent, action in actions.items():
            with pytest.raises(ValueError, match=f"{agent}: the action"):
                env.step(np.nan * action)
            env.step(action)
            if isinstance(action, np.ndarray):
                action[:] = 0  # the caller's array is theirs again at once
        assert same({agent: env.observe(agent) for agent in env.agents}, expected[0])
        assert env.rewards == expected[1]


def test_refused_actions_change_nothing(parallel):
    env = parallel()
    expected, last = episode(env), env.possible_agents[-1]
    env.reset(seed=0)
    for actions, wanted in zip(moves(env), expected[1:], strict=True):
        missing = {agent: action for agent, action in actions.items() if agent != last}
        for bad in (actions | {last: np.nan * actions[last]}, missing, actions | {"x": 0}, [0, 0]):
            with pytest.raises(ValueError, match="the action"):
                env.step(bad)
        assert same(env.step(actions), wanted)


def test_rendering(parallel):
    text, pixels = (parallel(render_mode=mode) for mode in ("ansi", "rgb_array"))
    episode(text), episode(pixels)
    assert all(agent in text.render() for agent in text.possible_agents)
    assert pixels.render().std() > 10


@pytest.mark.parametrize(
    ("env_id", "name", "rivals"),
    [
        ("PriceCompetition-v0", "grid", ["tit-for-tat"]),
        ("PriceCompetition-v0", "every option", ["undercutter", "best-response"]),
        ("StoreChain-v0", "shared", ["coordinated", "pooled"]),
    ],
)
def test_the_ids_are_the_games_wrapped_against_the_baselines(env_id, name, rivals):
    module, arguments = GAMES[name]
    game = module.parallel_env(**arguments)
    policies = {
        agent: make_policy(rival, game.problems[agent])
        for agent, rival in zip(game.possible_agents[1:], rivals, strict=True)
    }
    wrapped, native = AgainstRivals(game, policies), gym.make(env_id, rivals=rivals, **arguments)
    check_env(wrapped, skip_render_check=True)
    assert same(wrapped.reset(seed=3), native.reset(seed=3))
    for actions in moves(game):
        action = actions[game.possible_agents[0]]
        assert same(wrapped.step(action), native.step(action))


def test_the_wrapper_leaves_exactly_one_agent_free():
    game = price_competition_v0.parallel_env()
    second = AgainstRivals(game, {"seller_0": lambda seen: 14})
    second.reset(seed=0)
    seen, *_ = second.step(0)
    assert [*seen["own_prices"], *seen["rival_prices"]] == pytest.approx([1.42772, 1.97019], 1e-5)
    for rivals, message in [
        ({}, "exactly one"),
        ({"seller_9": abs}, "unknown agent"),
        ({"seller_1": "nash"}, "names to functions"),
    ]:
        with pytest.raises(ValueError, match=message):
            AgainstRivals(game, rivals)


def test_self_play_gives_each_agent_a_slot(parallel):
    envs, second = SelfPlayVectorEnv(parallel, n_games=2), parallel()
    agent, slot = second.possible_agents[-1], envs.num_envs - 1
    expected = episode(second, seed=6)
    envs.reset(seed=5)
    for actions, wanted in zip(moves(second), expected[1:], strict=True):
        seen, rewards, terminated, truncated, infos = envs.step([*actions.values()] * 2)
        assert seen in envs.observation_space
        outcome = rewards[slot], terminated[slot], truncated[slot]
        assert outcome == tuple(part[agent] for part in wanted[1:4])
    assert same(infos["final_obs"][slot], expected[-1][0][agent])
    assert same({key: rows[slot] for key, rows in seen.items()}, second.reset()[0][agent])
