"""The retail tier's two studies, on one cheap id, against `compare` and plain arithmetic."""

import json

import pytest
from scipy import stats

from pricing_baselines import compare
from pricing_baselines.benchmarks import retail, stress
from pricing_gym.core.lookup import env_class
from pricing_scripts.main import main

ENV, METHOD, EPISODES = "PriceBoundsRetail-v0", "quantile", 12


@pytest.fixture
def study(tmp_path, capsys, monkeypatch):
    """Runs a study's command, and gives its JSON and the cells of its page's rows."""

    def study(module, name):
        monkeypatch.setattr(module, "METHODS", {ENV: (METHOD, "unbounded")})
        assert main(["benchmark", name, "--out", str(tmp_path), "--json"]) == 0
        lines = (tmp_path / f"{name}-results.md").read_text("utf-8").splitlines()
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
        return json.loads(capsys.readouterr().out)["envs"][ENV], {row[0]: row[1:] for row in rows}

    return study


def returns(**arguments):
    names = ["status-quo", METHOD, "adaptive"]
    result = compare(ENV, names, env_kwargs=arguments, episodes=EPISODES)
    return [result[name].returns for name in names]


def percent(first, second, base):
    """A cell of the page, with the delta method's interval for a ratio of means."""
    share = (first - second).sum() / base.sum()
    error = stats.sem(first - second - share * base) / base.mean()
    return f"{100 * share:z.1f} ± {100 * stats.t.ppf(0.975, EPISODES - 1) * error:.1f}"


def test_the_scores_are_paired_gains_on_each_split(study, monkeypatch):
    monkeypatch.setattr(retail, "_USUAL_EPISODES", EPISODES)
    data, rows = study(retail, "retail")
    assert list(data) == ["test", "shifted"]
    cells = iter(rows[f"`{METHOD}`"])
    for split in data:
        base, method, ours = returns(split=split)
        assert next(cells) == percent(method, base, base)
        low, high = stats.ttest_rel(ours, method).confidence_interval()
        mark = "" if low > 0 else " (loses)" if high < 0 else " (tie)"
        assert next(cells) == percent(ours, method, base) + mark


def test_the_stress_study_moves_one_parameter_at_a_time(study, monkeypatch, tmp_path):
    monkeypatch.setitem(stress._SIZES, ENV, (EPISODES, {"n_items": 2}))
    family = env_class(ENV).family
    tidy, far = {name: each.tidy for name, each in family.items()}, max(family["bend"].shifted)
    case, cases = f"bend = {far:g}", dict(stress._cases(family))
    assert cases["no effect"] == tidy
    assert all(sum(each[name] != tidy[name] for name in tidy) <= 1 for each in cases.values())

    few = [("no effect", tidy), ("changes nothing", tidy), (case, cases[case])]
    monkeypatch.setattr(stress, "_cases", lambda family: few)
    data, rows = study(stress, "stress")
    assert list(data) == ["no effect", case]
    base, method, ours = returns(split="test", n_items=2, pinned=tidy | {"bend": far})
    assert ours.mean() > max(method.mean(), base.mean())
    assert data[case][METHOD][0] == pytest.approx(100 * (method.sum() - base.sum()) / ours.sum())
    assert rows[case][2] == percent(ours, base, ours)
    assert (tmp_path / "stress-results-1.png").read_bytes().startswith(b"\x89PNG")
