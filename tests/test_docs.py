"""The docs' examples run, and their tables and links match the code."""

import inspect
import re
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import load_env_creator

from pricing_baselines import policy_names
from pricing_baselines.reference import describe
from pricing_gym.registry import ENVIRONMENTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SETTINGS = {
    "Assortment-v0": "assortment",
    "CensoredPricing-v0": "censored-pricing",
    "LongTail-v0": "long-tail",
    "LongTailProduct-v0": "long-tail-product",
    "Markdown-v0": "markdown",
    "PriceBounds-v0": "price-bounds",
    "PriceCompetition-v0": "price-competition",
    "StoreChain-v0": "store-chain",
}


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def names_in_tables(page, heading):
    """The code words in the first column of a section's tables."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    section = text.split(f"# {heading}\n")[1].split("\n## ")[0]
    return set(re.findall(r"`([\w-]+)", " ".join(re.findall(r"^\|(.*?)\|", section, re.MULTILINE))))


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples(page)), {})


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
        for target in re.findall(r"\]\(([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


@pytest.mark.parametrize(("env", "page"), SETTINGS.items())
def test_a_settings_page_explains_every_name_in_the_code(env, page):
    obs, info = gym.make(env).reset()
    arguments = inspect.signature(load_env_creator(ENVIRONMENTS[env]["market"])).parameters
    # A store's page adds to the assortment's.
    pages = [f"{page}.md", *["assortment.md"] * (page == "store-chain")]
    for heading, names in {
        "Observation": obs,
        "Reward and info": info,
        "Arguments": arguments,
    }.items():
        assert set(names) <= set().union(*(names_in_tables(each, heading) for each in pages))
    assert names_in_tables(pages[0], "Arguments") <= set(arguments)
    baselines = f"{page.removesuffix('-product')}-baselines.md"
    assert set(policy_names(env)) <= names_in_tables(baselines, "Policies")


def test_the_reference_is_what_the_code_says():
    assert describe(list(ENVIRONMENTS)) + "\n" == (ROOT / "docs/reference.md").read_text("utf-8")


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [
        page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme
    ] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*&& pytest$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8")
