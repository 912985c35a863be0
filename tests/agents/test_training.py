import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from pricing_agents import as_policy, load_agent, train
from pricing_agents.encoders import ENCODERS
from pricing_agents.hyperparameters import RECIPES
from pricing_agents.models import network_of, new_model
from pricing_baselines import compare, make_policy
from pricing_baselines.evaluation.rollouts import SCORING_SEEDS, rollout
from pricing_gym.core.episodes import Episodes
from pricing_gym.core.lookup import market_for
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.registry import ENVIRONMENTS

SMALL, DUOPOLY = "AssortmentSmall-v0", "PriceCompetition-v0"
TINY = {"n_products": 8, "shelf_size": 2, "horizon": 4}
FEW = {"n_products": 30, "horizon": 3}


def network_in(folder):
    return json.loads((folder / "agent.json").read_text())["network"]


@pytest.mark.parametrize("env", ENVIRONMENTS)
def test_every_id_trains_and_its_saved_agent_plays_the_same(tmp_path, env):
    assert {"ppo", "plain-ppo"} <= set(RECIPES[env])
    trained = train(env, tmp_path, env_kwargs={"horizon": 2}, steps=1, curve=False)
    game = gym.make(env, horizon=2)
    observation, _ = game.reset(seed=0)
    first, second = (a.bind(game.unwrapped.problem) for a in (trained, load_agent(tmp_path)))
    assert first(observation) in game.action_space
    np.testing.assert_array_equal(first(observation), second(observation))


@pytest.mark.parametrize(
    ("env", "algo", "arguments"),
    [
        (SMALL, "ppo", TINY),
        (SMALL, "plain-ppo", TINY),
        (DUOPOLY, "dqn", {"horizon": 4, "memory": 3}),
        (DUOPOLY, "recurrent-ppo", {"horizon": 4, "continuous": True}),
        ("CensoredPricing-v0", "sac", {"horizon": 6}),
        ("Markdown-v0", "ppo", FEW),
        ("PriceBounds-v0", "sac", {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_numpy_network_acts_as_its_model_does(env, algo, arguments):
    market, recipe = market_for(env, arguments), RECIPES[env][algo]
    model = new_model(recipe, market, 8, seed=0).learn(64)
    ours = ENCODERS[recipe.encoder].policy(market.problem, network_of(model))
    theirs = as_policy(model).bind(market.problem)
    envs = MarketVectorEnv(market, 20)
    seen, _ = envs.reset(seed=0)
    ours.reset(range(20)), theirs.reset(range(20))
    for _ in range(market.problem.n_steps):
        actions = ours.act(seen)
        np.testing.assert_allclose(actions, theirs.act(seen), atol=1e-4)
        seen, *_ = envs.step(actions)
    assert actions.any()


@pytest.mark.parametrize(("env", "steps"), [(SMALL, 60_000), ("AssortmentSwitching-v0", 500)])
def test_a_short_training_beats_greedy_on_another_catalogue(tmp_path, env, steps):
    agent = train(env, tmp_path, steps=steps, curve=False)
    market = market_for(env, {"n_products": 150})
    ours, greedy = (
        rollout(market, policy, None, range(100)).returns  # a bound would take longer than training
        for policy in (agent.bind(market.problem), make_policy("greedy", market.problem))
    )
    assert (ours - greedy).mean() > 2 * stats.sem(ours - greedy)


def test_a_product_that_is_its_own_agent_learns_from_its_own_reward(tmp_path):
    agent = train("LongTail-v0", tmp_path, env_kwargs={"horizon": 2}, steps=100_000, curve=False)
    result = compare("LongTail-v0", [agent, "manual"], env_kwargs={"horizon": 2}, episodes=20)
    assert result.difference("trained-ppo", "manual")[1][0] > 0


@pytest.mark.parametrize(
    ("env", "algo", "arguments", "steps"),
    [(SMALL, "plain-ppo", TINY, 2_200), ("Markdown-v0", "ppo", FEW, 1_600)],
)
def test_a_resumed_run_ends_as_if_never_killed(tmp_path, env, algo, arguments, steps):
    def kill(stage, done, total):
        if stage == "Training" and done > steps / 2:
            raise KeyboardInterrupt

    def run(folder, **options):
        train(env, tmp_path / folder, algo=algo, env_kwargs=arguments, steps=steps, **options)
        return network_in(tmp_path / folder)

    with pytest.raises(KeyboardInterrupt):
        run("killed", curve=False, progress=kill)
    with pytest.raises(ValueError, match="holds an unfinished run"):
        run("killed")
    with pytest.raises(ValueError, match="has seed=0, not 1"):
        run("killed", resume=True, seed=1)

    done = []
    resumed = run("killed", resume=True, curve=False, progress=lambda *now: done.append(now))
    assert next(count for stage, count, _ in done if stage == "Training") > steps / 4
    assert resumed == run("whole", curve=False) != run("other", curve=False, seed=1)
    with pytest.raises(ValueError, match="already holds a finished agent"):
        run("killed", resume=True)


@pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")
def test_a_run_does_not_resume_on_a_changed_sales_file(tmp_path, sales_file):
    def kill(stage, done, total):
        if stage == "Training":
            raise KeyboardInterrupt

    options = {"env_kwargs": {"data": sales_file}, "resume": True, "curve": False, "progress": kill}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            train(SMALL, tmp_path / "run", **options)
    sales_file.write_text(sales_file.read_text() + "0")
    with pytest.raises(ValueError, match="the market has changed"):
        train(SMALL, tmp_path / "run", **options)


def test_a_teacher_that_cannot_play_gives_way_to_the_papers_index(tmp_path):
    arguments = TINY | {"lead_time": 15, "horizon": 20}
    agent = train("AssortmentLeadTime-v0", tmp_path, env_kwargs=arguments, steps=1, curve=False)
    assert agent.record.teacher == "caro-gallien"


def test_a_damaged_checkpoint_is_refused(tmp_path):
    (tmp_path / "checkpoint.pt").write_bytes(b"half")
    with pytest.raises(ValueError, match=r"checkpoint\.pt is damaged"):
        train(SMALL, tmp_path, resume=True)


def test_the_curve_and_logs_use_no_scoring_seed_and_change_nothing(tmp_path, monkeypatch):
    train(SMALL, tmp_path / "quiet", env_kwargs=TINY, steps=9_000, curve=False)
    seeds, played, seed_slot = {}, set(), Episodes.seed

    def seed(self, slot, value):
        seeds[self] = value
        seed_slot(self, slot, value)

    step = MarketVectorEnv.step
    monkeypatch.setattr(Episodes, "seed", seed)
    monkeypatch.setattr(
        MarketVectorEnv, "step", lambda e, a: played.add(seeds[e._episodes]) or step(e, a)
    )
    train(SMALL, tmp_path, env_kwargs=TINY, steps=9_000)
    assert min(played) > SCORING_SEEDS
    assert network_in(tmp_path) == network_in(tmp_path / "quiet")
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    logs = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert logs.Scalars("held_out/agent")[-1].value < logs.Scalars("held_out/upper bound")[-1].value


def test_the_record_holds_a_command_that_trains_the_same_agent(tmp_path):
    import shlex

    from pricing_scripts.main import main

    record = train(SMALL, tmp_path / "a", env_kwargs=TINY, steps=9, seed=3, curve=False).record
    words = shlex.split(record.command.replace("DIR", shlex.quote(str(tmp_path / "b"))))
    assert main([*words[1:], "--no-curve"]) == 0
    assert network_in(tmp_path / "a") == network_in(tmp_path / "b")


@pytest.mark.parametrize(
    ("env", "algo", "arguments", "message"),
    [
        (SMALL, "dqn", {}, "Allowed: ppo, plain-ppo"),
        (DUOPOLY, "dqn", {"continuous": True}, "needs discrete actions"),
        (SMALL, "plain-ppo", {"n_products": 20_000}, "takes at most 80,000"),
    ],
)
def test_refusals_leave_nothing_behind(tmp_path, env, algo, arguments, message):
    with pytest.raises(ValueError, match=message):
        train(env, tmp_path / "run", algo=algo, env_kwargs=arguments)
    assert not (tmp_path / "run").exists()
