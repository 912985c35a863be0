"""Saved agents, those that ship, and the leaderboard."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import gymnasium as gym
import pytest

from pricing_agents import load_agent, shipped_agent
from pricing_agents.hyperparameters import RECIPES
from pricing_agents.leaderboard import markdown_report as page, results
from pricing_agents.shipped import FOLDER
from pricing_baselines import compare, policy_names
from pricing_gym.core.lookup import market_for
from pricing_gym.registry import ENVIRONMENTS, RETAIL_TIER
from pricing_scripts.main import main

SAMPLES = Path(__file__).with_name("format_1")
DOCS = Path(__file__).parents[2] / "docs"
RETURNS = json.loads((SAMPLES / "returns.json").read_text())


@pytest.mark.parametrize("name", RETURNS)
def test_format_1_still_opens_and_plays_the_same(name):
    agent = load_agent(SAMPLES / f"{name}.json")
    result = compare(
        agent.record.env, {"it": agent}, env_kwargs=agent.record.env_kwargs, episodes=2
    )
    assert result["it"].returns.tolist() == pytest.approx(RETURNS[name])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no trained agent at"),
        ('{"format": 1, "rec', "is damaged"),
        ("[]", "is damaged"),
        ("PK\3\4", "runs code from it"),
        ('{"format": 1, "view": "flat", "network": {"layers": []}}', "is damaged"),
        ('{"format": 1, "view": "os.system"}', "the encoder 'os.system', which this release"),
        ('{"format": 2}', "has format 2, which this release cannot read"),
    ],
)
def test_bad_agent_folders(tmp_path, content, message):
    if content:
        (tmp_path / "agent.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        load_agent(tmp_path)


@pytest.mark.parametrize(
    ("learnt", "env", "arguments"),
    [
        ("Assortment-v0", "PriceCompetition-v0", {}),
        ("PriceCompetition-v0", "PriceCompetition-v0", {"memory": 2}),
        ("CensoredPricing-v0", "CensoredPricing-v0", {"price_range": [0, 40]}),
    ],
)
def test_an_agent_refuses_a_problem_that_it_cannot_play(learnt, env, arguments):
    with pytest.raises(ValueError, match=f"it learnt on {learnt} and needs"):
        compare(env, [shipped_agent(learnt)], env_kwargs=arguments, episodes=1)


def test_the_default_comparison_leaves_such_an_agent_out_and_says_so():
    result = compare("CensoredPricing-v0", env_kwargs={"price_range": [0, 40], "horizon": 2})
    assert "ppo" not in result
    assert "ppo is left out" in " ".join(result.notes)


@pytest.mark.parametrize("env", [env for env in ENVIRONMENTS if env not in RETAIL_TIER])
def test_the_agent_that_ships_is_the_leaderboards_first(env):
    first, *_ = results.read_entries(DOCS / "leaderboard.json")[env]["agents"]
    assert asdict(shipped_agent(env).record) == first["record"]
    assert (first["record"]["algo"], first["record"]["seed"]) == ("ppo", 0)
    assert (FOLDER / f"{env}.json").stat().st_size < 300_000
    assert "ppo" in policy_names(env)


@pytest.mark.parametrize(
    ("env", "rival", "episodes"),
    [
        ("Assortment-v0", "caro-gallien", 20),
        ("CensoredPricing-v0", "hpi", 100),
        ("LongTail-v0", "manual", 6),
        ("Markdown-v0", "ithax", 3),
        ("PriceBounds-v0", "bootstrap", 100),
    ],
)
def test_shipped_agents_win_on_seeds_that_the_leaderboard_did_not_use(env, rival, episodes):
    result = compare(env, ["ppo", rival], episodes=episodes, seed=50_000)
    assert result.difference("ppo", rival)[1][0] > 0


@pytest.mark.parametrize("env", [env for env in ENVIRONMENTS if env not in RETAIL_TIER])
def test_a_shipped_agent_still_scores_what_the_leaderboard_says(env):
    """On the leaderboard's own episodes, and so to rounding."""
    entry = results.read_entries(DOCS / "leaderboard.json")[env]
    market, seeds = market_for(env, {}), range(entry["seed"], entry["seed"] + entry["episodes"])
    policy, envs = shipped_agent(env).bind(market.problem), gym.make_vec(env, len(seeds))
    (observations, _), total = envs.reset(seed=seeds), 0
    policy.reset(seeds)
    for _ in range(market.problem.n_steps):
        observations, rewards, *_ = envs.step(policy.act(observations))
        total += rewards.mean()
    assert total == pytest.approx(entry["agents"][0]["mean_return"], rel=1e-3)


def test_the_page_is_what_the_stored_results_give():
    stored = results.read_entries(DOCS / "leaderboard.json")
    assert page.render(stored) == (DOCS / "leaderboard.md").read_text("utf-8")


def test_the_command_shows_an_untrained_agent_losing(tmp_path, monkeypatch):
    env, path = "AssortmentSmall-v0", tmp_path / "board.json"
    monkeypatch.setitem(
        RECIPES, env, {k: replace(r, steps=1, n_episodes=4) for k, r in RECIPES[env].items()}
    )
    assert main(["leaderboard", str(path), "--measure", env, "--runs", str(tmp_path)]) == 0
    entry, text = results.read_entries(path)[env], (tmp_path / "board.md").read_text("utf-8")
    assert next(line for line in text.splitlines() if "`lagrangian` |" in line).endswith(
        "loses 3 |"
    )
    greedy, random, bound = (
        *(entry["baselines"][name]["mean_return"] for name in ("caro-gallien", "random")),
        entry["bound"],
    )
    score = float(text.split("`caro-gallien` ")[1].split()[0])
    assert score == pytest.approx((greedy - random) / (bound - random), abs=0.05)
    (tmp_path / env / "ppo-1/agent.json").write_bytes(
        (tmp_path / env / "ppo-0/agent.json").read_bytes()
    )
    assert main(["leaderboard", str(path), "--measure", env, "--runs", str(tmp_path)]) == 2
    path.write_text("{}")
    assert main(["leaderboard", str(path)]) == 2
