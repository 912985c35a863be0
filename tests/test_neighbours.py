"""The environments under the wrappers and libraries that users bring to them."""

import gc
import multiprocessing
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector

from pricing_agents import shipped_agent
from pricing_baselines import compare, make_policy
from pricing_gym import multi_agent
from pricing_gym.multi_agent import price_competition_v0, store_chain_v0
from pricing_gym.registry import ENVIRONMENTS, RETAIL_TIER
from pricing_gym.wrappers import FlattenAndScale, FlattenAndScaleVector

#: One id for each market.
MARKETS = list(
    {entry_point: env for env, (entry_point, _) in reversed(ENVIRONMENTS.items())}.values()
)
ENV = "AssortmentSubstitution-v0"
SHORT = {"horizon": 3}


def play(env, seed=0, policy=None):
    """The observations, actions, rewards and last step of one episode."""
    env.action_space.seed(seed)
    observations, actions, rewards = [env.reset(seed=seed)[0]], [], []
    while True:
        actions.append(policy(observations[-1]) if policy else env.action_space.sample())
        obs, reward, terminated, truncated, info = env.step(actions[-1])
        observations.append(obs)
        rewards.append(reward)
        if terminated or truncated:
            return observations, actions, rewards, info


@pytest.mark.parametrize("env_id", MARKETS)
def test_single_wrappers(env_id):
    observations, _, rewards, _ = play(bare := gym.make(env_id, **SHORT))
    env = gym.make(env_id, max_episode_steps=100, **SHORT)  # TimeAwareObservation wants a limit
    env = wrappers.RecordEpisodeStatistics(wrappers.OrderEnforcing(env))
    env = wrappers.FlattenObservation(wrappers.TransformReward(env, lambda reward: reward / 2))
    env = wrappers.FrameStackObservation(wrappers.TimeAwareObservation(env), 2)
    stacks, _, halves, info = play(env)

    assert halves == [reward / 2 for reward in rewards]
    assert (info["episode"]["r"], info["episode"]["l"]) == (sum(rewards), len(rewards))
    assert all(stack in env.observation_space for stack in stacks)
    flat = [spaces.flatten(bare.observation_space, obs) for obs in observations]
    np.testing.assert_array_equal(stacks[-1][:, :-1], flat[-2:])

    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(FlattenAndScale(bare)))
    normalised, _, scaled, _ = play(env)
    assert np.isfinite(normalised).all()
    assert np.sign(scaled).tolist() == np.sign(rewards).tolist()


def test_wrappers_of_actions_and_of_time():
    _, actions, rewards, _ = play(gym.make(ENV, **SHORT))
    shares = iter((np.array(actions) + 1) / 2)
    env = wrappers.RescaleAction(gym.make(ENV, **SHORT), np.float32(0), np.float32(1))
    assert play(wrappers.ClipAction(env), policy=lambda obs: next(shares))[2] == rewards

    env = wrappers.FilterObservation(gym.make(ENV, max_episode_steps=2, **SHORT), ["periods_left"])
    observations, _, cut_short, _ = play(env := wrappers.Autoreset(env))
    assert (cut_short, observations[-1]) == (rewards[:2], {"periods_left": 1})
    assert env.step(actions[0])[:2] == ({"periods_left": 3}, 0)


@pytest.mark.parametrize("env_id", MARKETS)
def test_vector_wrappers_treat_ours_as_gymnasiums_own(env_id):
    def wrapped(mode):
        envs = gym.make_vec(env_id, 2, vectorization_mode=mode, **SHORT)
        envs = vector.FlattenObservation(vector.RecordEpisodeStatistics(envs))
        envs = vector.NormalizeReward(vector.NormalizeObservation(envs))
        if isinstance(envs.single_action_space, spaces.Box):
            envs = vector.ClipAction(vector.RescaleAction(envs, np.float32(0), np.float32(1)))
        return vector.DictInfoToList(vector.ClipReward(envs, -5, 5))

    ours, theirs = wrapped("vector_entry_point"), wrapped("sync")
    assert data_equivalence(ours.reset(seed=3), theirs.reset(seed=3), exact=True)
    ours.action_space.seed(0)
    n_ended = 0
    for _ in range(2 * ours.unwrapped.problem.n_steps + 1):
        actions = ours.action_space.sample()
        steps = ours.step(actions), theirs.step(actions)
        for info in (*steps[0][-1], *steps[1][-1]):
            n_ended += info.get("episode", {}).pop("t", None) is not None  # the clock's time
        np.testing.assert_equal(*steps)
    assert n_ended == 8


@pytest.mark.parametrize("n_envs", [None, 2])
def test_record_video(n_envs, tmp_path):
    moviepy = pytest.importorskip("moviepy")
    arguments = {"render_mode": "rgb_array", "horizon": 1}
    if n_envs:
        env = vector.RecordVideo(gym.make_vec(ENV, n_envs, **arguments), str(tmp_path / "films"))
    else:
        env = wrappers.RecordVideo(gym.make(ENV, **arguments), str(tmp_path / "films"))
    env.reset(seed=0)
    env.step(np.ones(env.action_space.shape, np.float32))
    env.close()

    (film,) = (tmp_path / "films").glob("*.mp4")
    with moviepy.VideoFileClip(film) as clip:
        first, last = clip.iter_frames()
    assert first.size == 640 * 1120 * 3 * (n_envs or 1)
    assert np.abs(first.astype(int) - last).mean() > 1


def test_stable_baselines3_in_subprocesses_with_vecnormalize(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

    multiprocessing.set_forkserver_preload(["stable_baselines3", "numba"])  # once, not in each
    # The module's name in the id makes each new process import it.
    processes = make_vec_env(
        f"pricing_gym:{ENV}", 2, 5, env_kwargs=SHORT, vec_env_cls=SubprocVecEnv
    )
    envs = VecNormalize(processes)
    try:
        observations, actions, rewards, _ = play(gym.make(ENV, **SHORT), seed=6)
        envs.reset()
        for action in actions:
            _, _, ended, infos = envs.step(np.array([action, action]))
        assert ended.all()
        assert infos[1]["episode"]["r"] == pytest.approx(sum(rewards))
        final = envs.unnormalize_obs(infos[1]["terminal_observation"])
        np.testing.assert_allclose(final["margin"], observations[-1]["margin"], rtol=1e-5)

        model = sb3.PPO("MultiInputPolicy", envs, n_steps=4, batch_size=8, n_epochs=1, seed=0)
        model.learn(8)
        result = compare(ENV, [model], env_kwargs=SHORT, episodes=1)
    finally:
        envs.close()

    def by_hand(obs):
        return model.predict(envs.normalize_obs(obs), deterministic=True)[0]

    assert result["PPO"].mean_return == sum(play(gym.make(ENV, **SHORT), policy=by_hand)[2]) > 0


@pytest.mark.filterwarnings("ignore:.*is set to None:UserWarning")  # Minari asks for credits
@pytest.mark.filterwarnings("ignore:Implicitly cleaning up:ResourceWarning")  # and leaves folders
@pytest.mark.parametrize("recorder", ["buffers", "DataCollector"])
def test_a_minari_data_set(recorder, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env, name = gym.make(ENV, **SHORT), "assortment/greedy-v0"
    policy = make_policy("greedy", env.unwrapped.problem)
    if recorder == "DataCollector":
        pytest.importorskip("jax", reason="Minari's DataCollector needs jax")
        collector = minari.DataCollector(env, record_infos=True)
        for seed in (0, 1):
            play(collector, seed, policy)
        collector.create_dataset(name)
        collector.close()
        del collector
        gc.collect()
    else:
        buffers = []
        for seed in (0, 1):
            observations, actions, rewards, _ = play(env, seed, policy)
            episode = minari.data_collector.EpisodeBuffer(
                seed=seed,
                observations={key: [obs[key] for obs in observations] for key in observations[0]},
                actions=actions,
                rewards=rewards,
                terminations=[False, False, True],
                truncations=[False] * 3,
            )
            buffers.append(episode)
        minari.create_dataset_from_buffers(name, buffers, env)

    loaded = minari.load_dataset(name)
    scored = compare(ENV, "greedy", env_kwargs=SHORT, episodes=2)["greedy"].returns
    assert [episode.rewards.sum() for episode in loaded] == pytest.approx(scored)
    recorded = iter(loaded[1].actions)
    replayed = play(loaded.recover_environment(), 1, lambda obs: next(recorded))[0]
    for key, rows in loaded[1].observations.items():
        np.testing.assert_array_equal(rows, [obs[key] for obs in replayed])


@pytest.mark.parametrize("env_id", MARKETS)
def test_the_error_that_torchrl_probes_for(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        gym.make(env_id, frameskip=1)
    assert isinstance(raised.value, ValueError)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_spec_with_numpy_arguments_is_json(make, sales_file):
    for arguments in ({"margins": np.arange(1.0, 9), "horizon": np.int64(3)}, {"data": sales_file}):
        env = make(ENV, **arguments)
        again = make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
        assert data_equivalence(env.reset(seed=0), again.reset(seed=0))


@pytest.mark.parametrize("env_id", [ENV, "PriceCompetition-v0"])
@pytest.mark.parametrize("limit", [2, 3, 4])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vectors_time_limit_is_gymnasiums(env_id, limit, mode):
    ours = gym.make_vec(env_id, 2, max_episode_steps=limit, autoreset_mode=mode, **SHORT)
    theirs = gym.make_vec(
        env_id, 2, "sync", {"autoreset_mode": mode}, max_episode_steps=limit, **SHORT
    )
    ours.reset(seed=0), theirs.reset(seed=0)
    for _ in range(9):
        actions = ours.action_space.sample()
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)


def test_the_flat_vector_wrapper_takes_a_sync_vector():
    native, looped = (
        FlattenAndScaleVector(gym.make_vec(ENV, 2, mode)) for mode in ("vector_entry_point", "sync")
    )
    assert data_equivalence(native.reset(seed=0), looped.reset(seed=0), exact=True)


def test_the_sb3_vector_renders():
    from pricing_agents import SB3VectorEnv

    envs = gym.make_vec(ENV, 2, autoreset_mode="SameStep", render_mode="rgb_array")
    (adapter := SB3VectorEnv(envs)).reset()
    np.testing.assert_array_equal(adapter.render(), np.vstack(envs.render()))


@pytest.mark.parametrize("env_id", [env for env in MARKETS if env not in RETAIL_TIER])
def test_a_bound_agent_pickles(env_id):
    policy = shipped_agent(env_id).bind((env := gym.make(env_id, **SHORT)).unwrapped.problem)
    twin = pickle.loads(pickle.dumps(policy))
    assert play(env, policy=twin)[2] == play(env, policy=policy)[2]


@pytest.mark.parametrize("game", [price_competition_v0, store_chain_v0])
def test_the_games_flat_wrapper(game):
    plain = game.parallel_env(**SHORT)
    flat = pickle.loads(
        pickle.dumps(multi_agent.FlattenAndScaleParallel(game.parallel_env(**SHORT)))
    )
    plain.reset(seed=0), flat.reset(seed=0)
    actions = {agent: plain.action_space(agent).sample() for agent in plain.agents}
    (seen, paid, *_), (scaled, shares, *_) = plain.step(actions), flat.step(actions)
    for agent, problem in plain.problems.items():
        parts = [seen[agent][key] / problem.observation_scales[key] for key in sorted(seen[agent])]
        assert scaled[agent] == pytest.approx(np.concatenate(parts))
        assert scaled[agent] in flat.observation_space(agent)
        assert shares[agent] == paid[agent] / problem.reward_scale


MAKERS = [partial(gym.make, "LongTailProduct-v0"), partial(gym.make_vec, "LongTailProduct-v0", 2)]


@pytest.mark.parametrize("make", [*MAKERS, price_competition_v0.parallel_env])
def test_unknown_reset_options_warn(make):
    with pytest.warns(UserWarning, match=r"ignores the options \['horizon'\]"):
        make().reset(options={"horizon": 3})


@pytest.mark.parametrize("make", [*MAKERS, partial(price_competition_v0.parallel_env, memory=20)])
def test_copies_of_an_unseeded_environment_play_apart(make):
    """SuperSuit makes its vectors by pickling one environment."""

    def opening(env):
        obs, _ = env.reset()
        return obs if "seller_0" in obs else env.step(np.zeros(env.action_space.shape, int))[0]

    pickled = pickle.dumps(make())
    assert not data_equivalence(
        opening(pickle.loads(pickled)), opening(pickle.loads(pickled)), exact=True
    )
