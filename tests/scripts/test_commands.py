import itertools
import json
import shlex
import subprocess
import sys
import time

import pytest
from gymnasium.envs.classic_control.cartpole import CartPoleEnv, CartPoleVectorEnv

from pricing_baselines import policy_names
from pricing_gym.core.env import MarketEnv
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.registry import ENVIRONMENTS
from pricing_scripts.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("command", ["", "list", "compare", "train", "reproduce", "benchmark"])
def test_help(run, command):
    assert run(f"{command} --help").out.startswith(f"Usage: pricing-gym {command}")


def test_list(run):
    envs = json.loads(run("list --json").out)["envs"]
    assert [env["id"] for env in envs] == list(ENVIRONMENTS)
    assert "caro-gallien" in envs[0]["policies"]
    assert set(ENVIRONMENTS) <= set(run("list").out.splitlines())


def test_compare_json(run):
    result = json.loads(
        run("compare AssortmentSmall-v0 --episodes 5 --seed 3 --set horizon=6 --json").out
    )
    assert (result["env"], result["episodes"], result["seed"]) == ("AssortmentSmall-v0", 5, 3)
    assert result["env_kwargs"] == {"horizon": 6}
    assert len(result["policies"]) == len(policy_names("Assortment-v0"))
    assert {policy["name"] for policy in result["policies"]} == set(policy_names(result["env"]))
    for policy in result["policies"]:
        assert policy["ci95"][0] < policy["mean_return"] < policy["ci95"][1]
        assert policy["gap_ci95"][0] <= policy["gap_percent"] <= policy["gap_ci95"][1]
        assert policy["metrics"]["reward_sales"] == pytest.approx(policy["mean_return"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_compare_with_a_users_function(run, tmp_path, jobs):
    """Workers write past `sys.stdout`, so with them the command gets a process of its own."""
    (tmp_path / "talkative.py").write_text(
        "def by_profit(obs):\n    print('thinking')\n    return obs['margin'] * obs['mean'] / 1e4\n"
    )
    command = "compare AssortmentSmall-v0 --policy talkative:by_profit --policy greedy --json"
    command += f" --set horizon=3 --episodes 260 --jobs {jobs}"
    apart = [sys.executable, "-P", "-m", "pricing_scripts", *command.split()]
    output = run(command).out if jobs == 1 else subprocess.check_output(apart)
    returns = {policy["name"]: policy["mean_return"] for policy in json.loads(output)["policies"]}
    assert returns["talkative:by_profit"] == pytest.approx(returns["greedy"], rel=1e-3)


def test_compare_says_what_it_assumed(run, tmp_path):
    (tmp_path / "2024").write_text("date,product,units,price\n1,A,3,10\n1,B,3,2")
    output = run("compare Assortment-v0 --set data=2024 --set shelf_size=1 --policy greedy")
    # 20 periods of 3 units at a margin of 4. Each episode draws its demand from the fit.
    bound = output.out.partition("Upper bound (full information): ")[2].split()[0]
    assert float(bound) == pytest.approx(240, abs=16)
    assert "no cost column" in output.out


def test_compare_on_real_sales(run, real_data):
    data = shlex.quote(str(real_data / "giftware_weekly.csv.gz"))
    command = f"compare Assortment-v0 --set data={data} --set horizon=3 --episodes 2 --json"
    result = json.loads(run(command).out)
    names = [policy["name"] for policy in result["policies"]]
    assert sorted(names) == sorted(policy_names("Assortment-v0"))
    *others, oracle = (policy["mean_return"] for policy in result["policies"])
    assert names[-1] == "oracle"
    assert 0 < min(others) < max(others) < oracle


def test_train_prints_the_command_that_compares(run):
    output = run("train AssortmentSmall-v0 --out 'my run' --steps 10 --set 'horizon=3'").out
    table = run(output.splitlines()[-1].replace("pricing-gym", "") + " --episodes 3").out
    assert "horizon=3" in table
    assert {"./my run", "lagrangian"} <= {line.split("  ")[0] for line in table.splitlines()}


def test_a_folder_is_never_mistaken_for_the_policy_of_its_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ppo").mkdir()
    (tmp_path / "ppo" / "agent.json").touch()
    assert main(["compare", "AssortmentSmall-v0", "--policy", "ppo"]) == 2
    assert "write ./ppo for the folder" in capsys.readouterr().err


def test_without_the_rl_extra(tmp_path):
    program = """
import sys
from importlib.machinery import PathFinder

find, missing = PathFinder.find_spec, ("torch", "stable_baselines3")
PathFinder.find_spec = lambda name, *rest: None if name in missing else find(name, *rest)
from pricing_scripts.main import main
sys.exit(main())
"""

    def run_without(command):
        arguments = [sys.executable, "-c", program, *command.split()]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)

    assert "\nppo " in run_without("compare AssortmentSmall-v0 --episodes 2 --set horizon=3").stdout
    refusal = run_without("train Assortment-v0 --out agent")
    assert (refusal.returncode, refusal.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[rl]"' in refusal.stderr


def test_reproduce(run, tmp_path, monkeypatch):
    from pricing_baselines.reproductions.assortment import published, reproduce

    monkeypatch.setattr(reproduce, "_PROBABILITIES", (0.0, 0.5))
    table = published.TABLES[0]
    for key in list(table.rows)[1:]:
        monkeypatch.delitem(table.rows, key)
    parts = "--only table-2 --only table-3 --only figure-3"
    data = json.loads(run(f"reproduce assortment {parts} --episodes 4 --out results --json").out)
    greedy = data["table-3"][0]["policies"]["GDY"]
    assert greedy["published_profit"] == pytest.approx(2608.05 * 0.996)
    assert greedy["profit"] == pytest.approx(greedy["published_profit"], rel=0.02)
    assert len(data["figure-3"]) == 6
    assert "6 of 6 cells are within 2%" in next(tmp_path.glob("results/*.md")).read_text()
    assert next(tmp_path.glob("results/*.png")).read_bytes().startswith(b"\x89PNG")


def test_benchmark(run, monkeypatch):
    """On a clock that only steps move: each by a cost that is set here."""
    now = [0.0]

    def charge(owner, cost):
        def step(self, action, real=owner.step):
            now[0] += cost(self)
            return real(self, action)

        monkeypatch.setattr(owner, "step", step)

    def clock():
        now[0] += 1e-3  # so that copying, which takes no step, ends
        return now[0]

    charge(CartPoleEnv, lambda env: 1)
    charge(CartPoleVectorEnv, lambda envs: 4)
    charge(MarketEnv, lambda env: 3)
    charge(MarketVectorEnv, lambda envs: 2 + envs.num_envs * envs.problem.n_products / 96 / 2)
    monkeypatch.setattr(time, "process_time", clock)
    (ours,) = json.loads(run("benchmark --env AssortmentSmall-v0 --rounds 1 --json").out)["envs"]
    vector = 64 * 20 / (21 * 34)  # a season's 20 periods take 21 steps
    expected = {
        "times_cartpole": 1 / 3,
        "vector_steps_per_second": vector,
        "times_cartpole_vector": vector * 96 / (1024 / 4),
        "cost_of_more_slots": 322 / 34,
        "cost_of_more_products": 322 / 34,
        "vector_step_over_copy": 20 * 64 / 1e-3 / vector,
    }
    assert {key: ours[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert ours["kilobytes_per_slot"] > 7 * 96 * 4 / 1000
    shares = [share for key, share in ours.items() if key.startswith("share_of_")]
    assert len(shares) == 5
    assert min(shares) > 0  # each part was called, and none was counted twice


def test_benchmark_of_episodes_that_last_one_step(run, monkeypatch):
    monkeypatch.setattr(time, "process_time", itertools.count().__next__)
    (ours,) = json.loads(run("benchmark --env PriceBounds-v0 --rounds 1 --json").out)["envs"]
    assert (ours["steps_per_second"], ours["vector_steps_per_second"]) == (1, 64)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compere", "No such command"),
        ("compare", "Missing argument"),
        ("compare Asortment-v0", "Did you mean 'Assortment-v0'?"),
        ("compare Assortment-v0 --episodes many", "--episodes"),
        ("compare Assortment-v0 --set horizon", "KEY=VALUE"),
        ("compare Assortment-v0 --set horizon=-1", "horizon must be"),
        ("compare Assortment-v0 --set market=os:getcwd", "unexpected keyword argument 'market'"),
        ("compare Assortment-v0 --set data=missing.csv", "missing.csv: cannot read the file"),
        ("compare Assortment-v0 --policy gredy", "Did you mean 'greedy'?"),
        ("compare Assortment-v0 --policy runs/none", "no trained agent at runs/none"),
        ("compare Assortment-v0 --policy nowhere:policy", "No module named 'nowhere'"),
        ("compare Assortment-v0 --policy math:pi", "a policy must be"),
        ("compare Assortment-v0 --set data=~nobody-at-all/x.csv", "cannot read the file"),
        (f"compare Assortment-v0 --policy {'x' * 300}", "unknown policy"),
        ("train Assortment-v0", "--out"),
        ("train Assortment-v0 --out x --algo sac", "unknown Assortment-v0 algo 'sac'"),
        ("train Assortment-v0 --out /dev/null/x", "cannot write to"),
        ("benchmark markdown --out x", "--out is only for these benchmarks: retail, stress"),
        ("benchmark --out x", "--out is only for these benchmarks: retail, stress"),
        ("reproduce calvano", "unknown paper"),
        ("reproduce assortment --only table-9", "unknown part"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(run, command, message):
    output = run(command, status=2)
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert message in output.err
