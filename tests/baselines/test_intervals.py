"""Gaps' intervals cover the truth as often as they say."""

import numpy as np
import pytest

from pricing_baselines import compare
from pricing_baselines.evaluation.results import summarise


def interval_of(result, rows):
    """The gap's interval from some of the episodes of a comparison's only policy."""
    played = result.policies[0]._rollouts
    sample = type(played)(played.returns[rows], played.estimates[rows], {}, None, None)
    return summarise({"it": sample}, result._episode_bounds[rows], set())[0].gap_ci95


def test_explore_then_commit_on_fresh_seeds():
    def result(episodes, seed):
        options = {"env_kwargs": {"horizon": 150}, "episodes": episodes, "seed": seed}
        return compare("CensoredPricing-v0", {"it": "explore-then-commit"}, **options)

    truth, fresh = result(3000, 10**5)["it"].gap_percent, result(1600, 0)
    intervals = [interval_of(fresh, rows) for rows in np.arange(1600).reshape(40, 40)]
    assert sum(low < truth < high for low, high in intervals) >= 34


@pytest.mark.parametrize(
    ("env", "policy", "arguments"),
    [
        ("AssortmentSmall-v0", "greedy", {"horizon": 4}),
        ("AssortmentSubstitution-v0", "greedy", {"n_products": 8, "shelf_size": 2, "horizon": 4}),
        ("CensoredPricing-v0", "random", {"horizon": 10}),
        ("LongTailProduct-v0", "manual", {"horizon": 10}),
        ("LongTail-v0", "manual", {"n_products": 40, "horizon": 4}),
        ("Markdown-v0", "no-markdown", {"n_products": 6, "horizon": 2, "salvage": 1}),
        ("PriceBounds-v0", "quantile", {"n_items": 2, "n_observations": 30}),
        ("PriceCompetition-v0", "random", {"horizon": 5}),
        ("StoreChain-v0", "greedy", {"n_products": 8, "shelf_size": 2, "horizon": 4}),
    ],
)
def test_coverage_in_every_setting(env, policy, arguments):
    """The episodes of one run are the population, and samples of them must find its gap."""
    whole = compare(env, policy, env_kwargs=arguments, episodes=150)
    covered = []
    for rows in np.random.default_rng(0).integers(150, size=(600, 50)):
        low, high = interval_of(whole, rows)
        covered.append(low < whole[policy].gap_percent < high)
    assert 0.91 < np.mean(covered) < 0.98


def test_a_bound_below_zero_ranks_in_money(tmp_path):
    arguments = {"salvage": 0, "stock_level": 3, "n_products": 40}
    result = compare("Markdown-v0", ["no-markdown", "ithax"], env_kwargs=arguments, episodes=3)
    assert result.bound < 0
    assert list(result) == ["ithax", "no-markdown"]
    assert result.to_dict()["policies"][0]["gap_percent"] is None
    assert "gaps are in money" in result.notes[-1]
    shortfall = result.bound - result["ithax"]._rollouts.estimates.mean()
    assert f"{shortfall:,.0f} ±" in str(result)
    assert result.plot_ranking().lines[1].get_xdata() == pytest.approx([shortfall])
    result.save_report(tmp_path / "page.html")
    assert "undefined" not in (tmp_path / "page.html").read_text("utf-8") + str(result)
