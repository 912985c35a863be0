import itertools
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

from pricing_agents import load_agent, train
from pricing_agents.adapter import SB3VectorEnv
from pricing_agents.assortment import TrainingSeasons
from pricing_agents.networks import TopProductsPolicy, log_probability
from pricing_agents.plain import PlainPPO
from pricing_baselines import compare
from pricing_gym.core.market import market_for
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.registry import ENVIRONMENTS
from pricing_gym.wrappers import FlattenAndScale, flatten_and_scale

SMALL = "AssortmentSmall-v0"
DUOPOLY = "PriceCompetition-v0"
TINY = {"n_products": 8, "shelf_size": 2, "horizon": 4}


def test_plackett_luce_by_hand():
    logits = torch.tensor([[1.0, 2.0, 3.0, 4.0]]).log()
    third_then_first = torch.tensor([[0.5, 0, 1, 0]])
    assert log_probability(logits, third_then_first, 2).exp().item() == pytest.approx(
        3 / 10 * 1 / 7
    )
    everything = torch.tensor([[0.25, 0.5, 0.75, 1]])
    assert log_probability(logits, everything, 4).exp().item() == pytest.approx(
        4 / 10 * 3 / 6 * 2 / 3
    )


def test_the_policy_samples_what_it_says_it_does():
    torch.manual_seed(0)
    spaces = gym.spaces.Box(-1, 1, (3, 2)), gym.spaces.Box(-1, 1, (3,))
    policy = TopProductsPolicy(*spaces, lambda _: 0.1, n_chosen=2)
    with torch.no_grad():
        actions, _, log_chances = policy(torch.randn(3, 2).expand(20_000, 3, 2))
    for order in itertools.permutations([1, 0.5, 0]):
        drawn = (actions == torch.tensor(order)).all(dim=1)
        assert abs(drawn.float().mean() - log_chances[drawn][0].exp()) < 0.01


def test_the_adapter_matches_sb3s_own_vector():
    ours = SB3VectorEnv(gym.make_vec(SMALL, 3, autoreset_mode="SameStep", **TINY))
    theirs = make_vec_env(SMALL, 3, env_kwargs=TINY)
    ours.seed(5), theirs.seed(5)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).uniform(-1, 1, (9, 3, 8)):
        (obs, *outcome, infos), (their_obs, *their_outcome, their_infos) = (
            envs.step(actions) for envs in (ours, theirs)
        )
        np.testing.assert_equal([obs, outcome], [dict(their_obs), their_outcome])
        np.testing.assert_equal(*(i[1].get("terminal_observation") for i in (infos, their_infos)))


def test_the_training_reward_has_the_true_rewards_mean():
    arguments = TINY | {"lead_time": 1, "switching_cost": 30}
    envs = TrainingSeasons(market_for(SMALL, arguments), 20_000)
    features, paid, earned = envs.reset(seed=0)[0], 0, 0
    for _ in range(5):
        actions = np.argsort(np.argsort(-features[..., 0])) < 2
        features, rewards, _, _, infos = envs.step(actions)
        parts = infos.get("final_info", infos)
        paid += rewards.mean() * envs.unwrapped.problem.reward_scale
        earned += (parts["reward_sales"] + parts["reward_switching"]).mean()
    assert paid == pytest.approx(earned, rel=0.015)


def test_a_short_training_beats_greedy_and_carries_over_to_a_larger_catalogue(tmp_path):
    train(SMALL, tmp_path, steps=150_000)
    for env in (SMALL, "Assortment-v0"):
        result = compare(env, [load_agent(tmp_path), "greedy"], episodes=100)
        assert result.difference("ppo", "greedy")[1][0] > 0


@pytest.mark.parametrize(
    "env", {spec["market"]: env for env, spec in ENVIRONMENTS.items()}.values()
)
def test_every_setting_trains_and_its_saved_agent_plays_the_same(tmp_path, env):
    arguments = {"horizon": 3}
    trained = train(env, tmp_path, env_kwargs=arguments, steps=1)
    game = gym.make(env, **arguments)
    observation, _ = game.reset(seed=0)
    first, second = (a.bind(game.unwrapped.problem) for a in (trained, load_agent(tmp_path)))
    assert first(observation) in game.action_space
    np.testing.assert_array_equal(first(observation), second(observation))


@pytest.mark.parametrize("continuous", [False, True])
def test_the_flat_actor_acts_as_its_model_does(continuous):
    market = market_for(DUOPOLY, {"continuous": continuous, "memory": 3})
    model = PlainPPO().new_model(market, seed=0)
    model.set_logger(Logger(None, []))
    model.learn(1)
    seen, _ = MarketVectorEnv(market, 200).reset(seed=0)
    inputs = model.get_vec_normalize_env().normalize_obs(flatten_and_scale(market.problem, seen))
    expected, _ = model.predict(inputs, deterministic=True)
    with torch.no_grad():
        actions = PlainPPO().actor(market, model).act(market.problem, seen)
    assert len(np.unique(expected)) > 1
    np.testing.assert_allclose(actions, expected, atol=1e-4)


def test_plain_ppo_learns_to_keep_prices_up_against_tit_for_tat(tmp_path):
    arguments = {"n_prices": 4}
    agent = train(DUOPOLY, tmp_path, env_kwargs=arguments, steps=30_000)
    result = compare(DUOPOLY, [agent, "random"], env_kwargs=arguments, episodes=50)
    assert result["ppo"].gap_ci95[1] < result["random"].gap_ci95[0] - 5


def test_an_agent_refuses_a_problem_that_it_cannot_play():
    flat, ranker = (load_agent(Path(__file__).with_name(f"format_{n}")) for n in (2, 1))
    for agent, env, arguments, message in [
        (ranker, DUOPOLY, {}, "learnt on AssortmentSmall-v0 .* cannot play CompetitionProblem"),
        (flat, SMALL, TINY, "cannot play AssortmentProblem"),
        (flat, DUOPOLY, {"n_prices": 7}, "cannot play"),
        (flat, DUOPOLY, {"memory": 2}, "observes 4 numbers, not 6"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(env, [agent], env_kwargs=arguments, episodes=1)


def test_plain_ppo_refuses_a_network_too_large_to_save(tmp_path):
    with pytest.raises(ValueError, match="takes at most 80,000"):
        train(SMALL, tmp_path, algo="plain-ppo", env_kwargs={"n_products": 20_000})


@pytest.mark.parametrize("algo", ["ppo", "plain-ppo"])
def test_the_same_seed_trains_the_same_agent(tmp_path, algo):
    def weights(folder, seed):
        train(SMALL, tmp_path / folder, algo=algo, env_kwargs=TINY, steps=1, seed=seed)
        return json.loads((tmp_path / folder / "agent.json").read_text())["weights"]

    assert weights("a", 0) == weights("b", 0) != weights("c", 1)


def test_an_interrupted_agent_is_saved_and_never_overwritten(tmp_path):
    def interrupt(stage, done, total):
        if done > 6000:
            raise KeyboardInterrupt

    train(SMALL, tmp_path, env_kwargs=TINY, progress=interrupt)
    with pytest.raises(ValueError, match="already holds an agent"):
        train(SMALL, tmp_path)
    record = load_agent(tmp_path).record
    assert record.interrupted
    assert 6000 < record.steps < 7000


@pytest.mark.parametrize(
    ("name", "env", "arguments"),
    [("format_1", SMALL, {"lead_time": 1, "switching_cost": 5}), ("format_2", DUOPOLY, {})],
)
def test_each_format_still_opens_and_plays_the_same(name, env, arguments):
    folder = Path(__file__).with_name(name)
    agent = load_agent(folder)
    assert (agent.record.env, agent.record.seed) == (env, 0)
    result = compare(env, [agent], env_kwargs=arguments, episodes=3)
    stored = json.loads((folder / "returns.json").read_text())
    assert result["ppo"].returns.tolist() == pytest.approx(stored)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no trained agent at"),
        ('{"format": 1, "rec', "is damaged"),
        ('{"format": 1, "record": {}, "weights": {}}', "is damaged"),
        ("[]", "is damaged"),
        ('{"format": 2, "actor": "flat", "settings": {}, "weights": {}}', "is damaged"),
        ('{"format": 2, "actor": "os.system"}', "actor of kind 'os.system', which this release"),
        ('{"format": 3}', "has format 3, which this release cannot read"),
    ],
)
def test_bad_agent_folders(tmp_path, content, message):
    if content:
        (tmp_path / "agent.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        load_agent(tmp_path)


@pytest.mark.parametrize("view", ["dict", "scaled", "flat", "normalised"])
def test_compare_plays_a_users_sb3_model_as_they_would(view):
    wrapper = {"scaled": FlattenAndScale, "flat": gym.wrappers.FlattenObservation}.get(view)
    envs = make_vec_env(SMALL, env_kwargs=TINY, wrapper_class=wrapper)
    if view == "normalised":
        envs = VecNormalize(envs, norm_reward=False)
    model = PPO("MlpPolicy" if wrapper else "MultiInputPolicy", envs, n_steps=64, seed=0).learn(64)

    envs.training = False
    envs.seed(9)
    obs, total = envs.reset(), 0
    for _ in range(4):
        obs, _, _, infos = envs.step(model.predict(obs, deterministic=True)[0])
        total += infos[0]["reward_sales"]
    assert total > 0
    assert compare(SMALL, [model], env_kwargs=TINY, episodes=1, seed=9)["PPO"].mean_return == total
