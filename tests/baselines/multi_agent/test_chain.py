import gymnasium as gym
import pytest

from pricing_baselines import compare, make_policy
from pricing_gym.multi_agent import store_chain_v0

ENV = "StoreChain-v0"
SMALL = {"n_products": 96, "shelf_size": 4}


@pytest.mark.parametrize("arguments", [{}, {"lead_time": 2, "switching_cost": 15}])
def test_independent_is_the_papers_index(arguments):
    env = gym.make(ENV, **SMALL | arguments)
    problem, (seen, _) = env.unwrapped.problem, env.reset(seed=0)
    ours = make_policy("independent", problem)
    papers = make_policy("caro-gallien", gym.make("Assortment-v0", **SMALL | arguments).problem)
    for _ in range(problem.horizon):
        assert ours(seen) == pytest.approx(papers(seen), abs=1e-5)
        seen, *_ = env.step(ours(seen))


def test_pooling_gains_and_coordination_gains_more():
    def profits(name):
        arguments = SMALL | {"rivals": name, "team_reward": True, "common_share": 0.75}
        result = compare(ENV, name, env_kwargs=arguments, episodes=200)
        assert result[name].gap_ci95[0] > 0
        return result[name].returns

    alone, pooled, coordinated = map(profits, ("independent", "pooled", "coordinated"))
    for gain in (pooled - alone, coordinated - pooled):
        assert gain.mean() > 2 * gain.std() / 200**0.5


@pytest.mark.parametrize("arguments", [{"shared_sales": False}, {"common_share": 0}])
def test_with_nothing_to_learn_from_others_the_indices_agree_and_the_dual_holds(arguments):
    names, tiny = ["independent", "pooled", "coordinated", "explorer"], SMALL | {"horizon": 5}
    result = compare(ENV, names, env_kwargs=tiny | arguments, episodes=5)
    alone = compare("Assortment-v0", "caro-gallien", env_kwargs=tiny, episodes=5)
    assert (result.bound_kind, result.bound) == (alone.bound_kind, alone.bound)
    for name in names:
        assert result[name].returns == pytest.approx(alone["caro-gallien"].returns)


def test_explorer_leaves_the_others_their_trials():
    env = gym.make(ENV)
    problem, (seen, _) = env.unwrapped.problem, env.reset(seed=0)
    theirs, plain, ours = (
        set(problem.from_action(make_policy(name, problem)(seen)))
        for name in ("pooled", "explorer(boost=1, restraint=1)", "explorer")
    )
    assert plain == theirs
    assert not ours & theirs


def test_the_team_bound_adds_up_each_stores_best_shelf():
    arguments = {"margins": [1, 2, 3], "demand_rates": [9, 1, 2], "shelf_size": 2, "horizon": 4}
    arguments |= {"n_stores": 3, "common_share": 1, "team_reward": True}
    assert compare(ENV, "random", env_kwargs=arguments, episodes=2).bound == 3 * 4 * (9 + 6)


def test_every_product_has_exactly_one_scout():
    problems = store_chain_v0.parallel_env(
        margins=[1, 5, 2, 4, 3], shelf_size=1, n_stores=2
    ).problems
    assert [p.scouted.nonzero()[0].tolist() for p in problems.values()] == [[0, 1, 4], [2, 3]]
