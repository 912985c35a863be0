"""The docs' examples run, and their tables and links match the code."""

import inspect
import re
from pathlib import Path

import gymnasium as gym
import pytest

from pricing_baselines import policy_names
from pricing_gym.assortment.arguments import build_market
from pricing_gym.registry import ENVIRONMENTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def first_column(page, heading):
    section = (ROOT / "docs" / page).read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return re.findall(r"^\| `([^`]+)` \|", section, re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples(page)), {})


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_assortment_tables_are_complete():
    obs, info = gym.make("Assortment-v0").reset()
    ids = [env for env in ENVIRONMENTS if env.startswith("Assortment")]
    assert first_column("assortment.md", "Assortment-v0") == ids
    assert first_column("assortment.md", "Observation") == list(obs)
    assert first_column("assortment.md", "Reward and info") == list(info)
    assert first_column("assortment.md", "Arguments") == list(
        inspect.signature(build_market).parameters
    )
    assert first_column("assortment-baselines.md", "Policies") == policy_names("Assortment-v0")


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*&& pytest$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8")
