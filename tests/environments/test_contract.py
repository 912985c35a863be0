"""The public contract, run over every registered id."""

import copy
import json
import pickle
import re
import runpy
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from matplotlib import pyplot

import pricing_gym
from pricing_gym.registry import ENVIRONMENTS
from pricing_gym.wrappers import FlattenAndScale, FlattenAndScaleVector

ENDLESS = ["PriceCompetition-v0"]
FINGERPRINTS = json.loads(Path(__file__).with_name("fingerprints.json").read_text())
FIRST_OF_EACH_CLASS = {path: env for env, (path, _) in reversed(ENVIRONMENTS.items())}.values()

# Long enough to be mid-episode after eight steps, and short enough to play several seasons.
single = partial(gym.make, horizon=16)
vector = partial(gym.make_vec, num_envs=2, horizon=16)


@pytest.fixture(params=ENVIRONMENTS)
def env_id(request):
    return request.param


@pytest.fixture(scope="module")
def shop_file(tmp_path_factory):
    """Forty described products, whose sales over eighty weeks answer to their prices."""
    rng = np.random.default_rng(0)
    rows = ["date,product,units,price,cost,description"]
    for week in range(80):
        for product in range(40):
            share = rng.choice([0.6, 0.7, 0.8, 0.9, 1, 1, 1.1])
            units = rng.poisson((10 + product) * share**-2.5)
            name = f"{['red', 'blue', 'green'][product % 3]} {['mug', 'tray'][product % 2]}"
            day = np.datetime64("2023-01-02") + 7 * week
            rows.append(f"{day},P{product},{units},{(8 + product) * share:.2f},4,{name}")
    path = tmp_path_factory.mktemp("shop") / "sales.csv"
    path.write_text("\n".join(rows))
    return path


def actions_for(env, count, seed=0):
    env.action_space.seed(seed)
    return [env.action_space.sample() for _ in range(count)]


def season(env, seed=0, action_seed=0, n_steps=None):
    """What reset and then every step of one episode return."""
    results = [env.reset(seed=seed)]
    actions = actions_for(env, n_steps or env.unwrapped.problem.n_steps, action_seed)
    return results + [env.step(action) for action in actions]


def same(first, second):
    return data_equivalence(first, second, exact=True)


def test_gymnasium_checker(env_id):
    """Drawing is slow, and its modes are the same code for every id."""
    check_env(gym.make(env_id).unwrapped, skip_render_check=env_id != "Assortment-v0")


@pytest.mark.parametrize("env_id", sorted(FIRST_OF_EACH_CLASS))
def test_our_own_checker(env_id):
    pricing_gym.check_environment(env_id, horizon=4)


def test_a_reseeded_copy_has_the_same_demand_and_other_noise(env_id):
    env = single(env_id, **{"demand_noise": 0.2} if env_id in ENDLESS else {})
    season(env, n_steps=3)
    copies = [copy.deepcopy(env) for _ in range(3)]
    for twin, seed in zip(copies, (1, 1, 2), strict=True):
        twin.reseed(seed)
        np.testing.assert_equal(twin.truth(), env.truth())
    first, again, other, own = ([*map(each.step, actions_for(env, 9))] for each in (*copies, env))
    assert same(first, again)
    has_noise = "Replay" not in env_id
    assert same(first, other) != has_noise
    assert same(first, own) != has_noise


def test_sb3_checker(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(gym.make(env_id))
    check_env(FlattenAndScale(gym.make(env_id)))


def test_spec_survives_json(env_id):
    env = gym.make(env_id)
    rebuilt = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert same(season(env), season(rebuilt))


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_bad_arguments_are_named(env_id, make):
    with pytest.raises(ValueError, match=r"'horizn'. Did you mean 'horizon'\? Allowed: .*horizon"):
        make(env_id, horizn=3)
    with pytest.raises(ValueError, match="horizon must be a whole number from 1"):
        make(env_id, horizon=0)


@pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")
def test_built_from_a_sales_file(env_id, shop_file):
    if "Retail" in env_id:
        with pytest.raises(ValueError, match="'data'"):
            single(env_id, data=shop_file)
        return
    env = single(env_id, data=shop_file)
    assert all(result[0] in env.observation_space for result in season(env))
    assert not same(season(env), season(single(env_id)))


def test_spaces(env_id):
    env = gym.make(env_id)
    assert "periods_left" in env.observation_space.spaces
    assert "items" not in env.observation_space.spaces
    for box in env.observation_space.values():
        assert (box.dtype, len(box.shape)) == (np.float32, 1)
        assert box.is_bounded()
    if not isinstance(env.action_space, gym.spaces.Discrete):
        assert env.action_space == gym.spaces.Box(-1, 1, env.action_space.shape, np.float32)


def test_a_season_from_start_to_end(env_id):
    env = gym.make(env_id)
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())
    (first, first_info), *steps = season(env)
    assert first in env.observation_space
    for left, (obs, reward, terminated, truncated, info) in enumerate(reversed(steps)):
        assert obs in env.observation_space
        assert obs["periods_left"] == [left]
        assert terminated is (left == 0 and env_id not in ENDLESS)
        assert truncated is (left == 0 and env_id in ENDLESS)
        assert type(reward) is float
        assert info.keys() == first_info.keys()
        assert sum(info[key] for key in info if key.startswith("reward_")) == pytest.approx(reward)
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())


@pytest.mark.parametrize("make", [single, vector], ids=["single", "vector"])
def test_returned_arrays_belong_to_the_caller(env_id, make):
    def arrays_in(result):
        parts = [part.values() if isinstance(part, dict) else [part] for part in result]
        return [value for part in parts for value in part if isinstance(value, np.ndarray)]

    env = make(env_id)
    expected = season(env)  # kept uncopied, so a later step that overwrote one would show
    result = env.reset(seed=0)
    for action, wanted in zip(actions_for(env, 8), expected[1:], strict=False):
        for array in arrays_in(result):
            array[...] = 1
        result = env.step(action)
        assert same(result, wanted)


def test_actions_past_the_bounds_are_clipped(env_id):
    wild, tame = single(env_id), single(env_id)
    wild.reset(seed=0), tame.reset(seed=0)
    if isinstance(space := wild.action_space, gym.spaces.Discrete):
        for past, last in [(-1, 0), (space.n, space.n - 1), (10**30, space.n - 1), (-np.inf, 0)]:
            assert same(wild.step(past), tame.step(last))
        return
    for scale, action in zip([5, 1e300, np.inf] * 3, actions_for(wild, 9), strict=True):
        stretched = action.astype(np.float64) * scale if scale > 5 else action * scale
        assert same(wild.step(stretched), tame.step(stretched.clip(-1, 1)))


@pytest.mark.parametrize("make", [single, vector], ids=["single", "vector"])
def test_a_refused_action_changes_nothing(env_id, make):
    env = make(env_id)
    expected = season(env)
    env.reset(seed=0)
    for action, wanted in zip(actions_for(env, 8), expected[1:], strict=False):
        with_nan = np.array(action, np.float32)
        with_nan.flat[-1] = np.nan
        short = np.atleast_1d(action)[..., 1:]
        for bad in (with_nan, with_nan.tolist(), action[None], short, "go", None):
            with pytest.raises(ValueError, match="the action"):
                env.step(bad)
        assert same(env.step(action), wanted)


def test_decisions_convert_to_actions_and_back(env_id):
    raw, converted = single(env_id), single(env_id)
    problem = raw.unwrapped.problem
    raw.reset(seed=0), converted.reset(seed=0)
    for action in actions_for(raw, 8):
        twin = problem.to_action(problem.from_action(action))
        assert twin in raw.action_space
        assert same(raw.step(action)[:2], converted.step(twin)[:2])


def test_the_problem_is_frozen(env_id):
    problem = gym.make(env_id).unwrapped.problem
    with pytest.raises(AttributeError):
        problem.horizon = 1
    for twin in (problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert twin.same_as(problem)
        assert not any(v.flags.writeable for v in vars(twin).values() if isinstance(v, np.ndarray))


def test_the_seed_and_not_the_actions_fixes_later_episodes(env_id):
    finished, abandoned = single(env_id), single(env_id)
    first = season(finished, seed=5, action_seed=1)
    abandoned.reset(seed=5)
    second = season(finished, seed=None, action_seed=1)
    assert same(second, season(abandoned, seed=None, action_seed=1))
    assert not same(first, second)
    unseeded = (season(single(env_id), seed=None) for _ in range(5))
    assert not all(map(partial(same, next(unseeded)), unseeded))


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_is_single_environments_bit_for_bit(env_id, mode):
    native = vector(env_id, num_envs=3, autoreset_mode=mode)
    looped = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, horizon=16)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert native.observation_space == looped.observation_space
    assert native.action_space == looped.action_space

    def reset_both(seed, mask):
        results = [e.reset(seed=seed, options={"reset_mask": mask}) for e in (native, looped)]
        assert same(*results)

    assert same(native.reset(seed=7), looped.reset(seed=7))
    for step, actions in enumerate(actions_for(native, 3 * native.problem.n_steps)):
        result = native.step(actions)
        assert same(result, looped.step(actions))
        if step == 2:  # from here on, the slots end at different times
            reset_both([None, 11, 12], np.array([True, True, False]))
        if step == 4:
            reset_both(None, np.array([True, False, False]))
        if mode is AutoresetMode.DISABLED and (ended := result[2] | result[3]).any():
            with pytest.raises(ResetNeeded):
                native.step(actions)
            reset_both(None, ended)


def test_threads_change_nothing(env_id):
    one, three = (vector(env_id, num_envs=7, num_threads=count) for count in (1, 3))
    assert same(season(one, n_steps=40), season(copy.deepcopy(three), n_steps=40))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("make", [single, vector], ids=["single", "vector"])
def test_a_copy_has_the_same_future(env_id, make, clone):
    env = make(env_id)
    env.reset(seed=1)
    actions = actions_for(env, 14)
    for action in actions[:7]:
        env.step(action)
    twin = clone(env)

    def future(env):
        return [*map(env.step, actions[7:]), env.reset(), *map(env.step, actions)]

    assert same(future(env), future(twin))


def first_and_last_frames(env_id, mode):
    """The last is drawn by a pickled copy."""
    env = gym.make(env_id, render_mode=mode, horizon=2)
    env.reset(seed=0)
    opening = env.render()
    season(env)
    assert copy.deepcopy(env).render_mode == mode
    return opening, pickle.loads(pickle.dumps(env)).render()


def test_rendering_as_text(env_id):
    opening, closing = first_and_last_frames(env_id, "ansi")
    assert re.search("profit|revenue", closing, re.IGNORECASE)
    envs = gym.make_vec(env_id, 2, render_mode="ansi", horizon=2)
    envs.reset(seed=0)
    assert envs.render()[0] == opening


@pytest.mark.parametrize("env_id", [*sorted(FIRST_OF_EACH_CLASS), "AssortmentLeadTime-v0"])
def test_rendering_as_pixels(env_id):
    opening, closing = first_and_last_frames(env_id, "rgb_array")
    assert (closing.dtype, closing.shape, closing.shape[2]) == (np.uint8, opening.shape, 3)
    assert (opening != closing).any()
    assert not pyplot.get_fignums()


def test_rendering_in_one_window_until_closed():
    env = gym.make("Assortment-v0", render_mode="human", horizon=2)
    season(env)
    assert env.render() is None
    assert copy.deepcopy(env).render_mode == "human"
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


def test_flat_scaled_wrappers(env_id):
    plain, flat = gym.make(env_id), FlattenAndScale(gym.make(env_id))
    scale = plain.unwrapped.problem.reward_scale
    for raw, scaled in zip(season(plain)[1:], season(flat)[1:], strict=True):
        assert scaled[0] in flat.observation_space
        assert len(scaled[0]) == sum(map(len, raw[0].values()))
        assert 0.05 < np.abs(scaled[0]).mean() < 5
        assert scaled[1] == pytest.approx(raw[1] / scale)

    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    native = FlattenAndScaleVector(vector(env_id, **mode))
    looped = gym.make_vec(env_id, 2, "sync", mode, [FlattenAndScale], horizon=16)
    assert native.observation_space == looped.observation_space
    assert same(season(native, n_steps=50), season(looped, n_steps=50))


def test_behaviour_never_changes(env_id):
    """If this fails, put the change under a new id. Never update a stored fingerprint."""
    env = gym.make(env_id)
    fingerprint = runpy.run_path(str(Path(__file__).parents[1] / "released/record.py"))[
        "fingerprint"
    ]
    assert fingerprint(env) == FINGERPRINTS.get(env_id)
