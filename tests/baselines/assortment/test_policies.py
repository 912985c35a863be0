import gymnasium as gym
import numpy as np
import pytest
from scipy import optimize, stats

from pricing_baselines import compare, make_policy
from pricing_baselines.assortment.policies.index_policies import boundary
from pricing_baselines.assortment.solvers.history import History
from pricing_baselines.reproductions.assortment.published import TABLE_2, TABLES
from pricing_gym.assortment.exploration import exploration_factor


def hopeful(problem, name, mean, periods, periods_left):
    policy = make_policy(name, problem)
    return policy.hopeful_demand(np.array([[mean]]), np.array([[periods]]), periods_left).item()


def test_table_2():
    assert [exploration_factor(t - 1) for t in range(1, 9)] == pytest.approx(TABLE_2, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("greedy", 10),
        ("caro-gallien", 10 + 0.6360 * 50 / 60**0.5),
        ("caro-gallien-regression", 10 + 0.9383 * 50 / 60**0.5),  # 10.025 Ψ(z) = z
        ("ginebra-clayton(k=0.5)", 10 + 0.5 * 50**0.5),
        ("brezzi-lai", 10 + 50**0.5 * 1.0803),  # s = 22.407
    ],
)
def test_the_priors_index_by_hand(assortment, name, expected):
    assert hopeful(assortment(), name, 10.0, 0.2, 5) == pytest.approx(expected, rel=2e-4)


def test_brezzi_and_lais_boundary_by_hand():
    assert boundary(np.array([0.08, 0.25, 4, 9])) == pytest.approx(
        [0.2, 0.27, 0.5, 0.77 - 0.58 / 3]
    )


@pytest.mark.parametrize(("mean", "periods"), [(10, 0.2), (0.3, 4.2), (35, 0.0025), (5000, 3.0)])
@pytest.mark.parametrize("periods_left", [1, 2, 30])
def test_negbin_solves_equation_10(assortment, mean, periods, periods_left):
    sales = np.arange(30_000)
    chances = stats.nbinom.pmf(sales, mean * periods, periods / (periods + 1))
    next_mean = (mean * periods + sales) / (periods + 1)
    root = optimize.brentq(
        lambda x: mean - x + (periods_left - 1) * chances @ (next_mean - x).clip(0), 0, 1e5
    )
    index = hopeful(assortment(), "caro-gallien-negbin", float(mean), periods, periods_left)
    assert index == pytest.approx(root, rel=1e-6)


def test_rule_20_by_hand(assortment):
    problem = assortment(prior_mean=[10, 20, 40], shelf_size=1, substitution="random")
    history = History(problem, 1, substitution_update=True)
    shelf = np.float32([[1, 0, 0]])
    history.update(
        {"periods_left": np.float32([[19]]), "offered": shelf, "latest": shelf, "sales": 50 * shelf}
    )
    own_sales = 50 * 10 / (10 + 0.25 * 20 + 0.25 * 40)
    assert history.mean[0] == pytest.approx([(2 + own_sales) / 1.2, 20, 40])


@pytest.mark.parametrize(
    ("env", "profits"),
    [
        (
            "Assortment-v0",
            {"greedy": 3707, "caro-gallien": 4035, "caro-gallien-regression": 4067},
        ),
        ("AssortmentLeadTime-v0", {"caro-gallien": 3747}),
        ("AssortmentSwitching-v0", {"caro-gallien": 3875}),
    ],
)
def test_profits_match_an_independent_prototype(env, profits):
    result = compare(env, [*profits, "lagrangian"])
    for name, profit in profits.items():
        measured = result.bound * (1 - result[name].gap_percent / 100) / 20
        assert measured == pytest.approx(profit, rel=0.005)
    assert 0 < result["lagrangian"].gap_percent < 0.6


@pytest.mark.parametrize(
    ("variance", "horizon", "bound"), [(5, 10, 2579), (50, 20, 4079), (100, 40, 5686)]
)
def test_bounds_match_an_independent_prototype(variance, horizon, bound):
    arguments = {"prior_variance": variance, "horizon": horizon}
    result = compare("Assortment-v0", ["lagrangian"], env_kwargs=arguments, episodes=50)
    assert result.bound / horizon == pytest.approx(bound, rel=0.002)
    assert result["lagrangian"].gap_percent < 0.5


@pytest.mark.parametrize("table", TABLES, ids=lambda table: f"table {table.number}")
def test_one_row_of_each_published_table(table):
    key = (50, 20, 20)[: len(table.varied)]
    arguments = table.fixed | dict(zip(table.varied, key, strict=True))
    result = compare("Assortment-v0", table.columns, env_kwargs=arguments, episodes=50)
    *gaps, bound = table.rows[key]
    for column, gap in zip(table.columns, gaps, strict=True):
        measured = result.bound * (100 - result[column].gap_percent) / 20
        assert measured == pytest.approx(bound * (100 - gap), rel=0.02), column


@pytest.mark.parametrize(
    ("pattern", "needs", "does_without"),
    [("one_item", "choice", "update"), ("random", "update", "choice")],
)
def test_which_correction_matters_in_figure_3(pattern, needs, does_without):
    ablations = {part: f"caro-gallien(substitution_{part}=false)" for part in ("choice", "update")}
    result = compare(
        "AssortmentSubstitution-v0",
        ablations | {"both": "caro-gallien"},
        env_kwargs={"substitution": pattern, "substitution_probability": 0.8},
        episodes=60,
    )
    loss, (least_loss, _) = result.difference("both", needs)
    assert least_loss > 0
    assert abs(result.difference("both", does_without)[0]) < loss / 3


def test_ginebra_clayton_is_tuned_without_seeing_fixed_rates(assortment):
    small = {"n_products": 96, "shelf_size": 4}
    k = make_policy("ginebra-clayton", assortment(**small)).k
    assert make_policy("ginebra-clayton", assortment(**small, demand_rates=3)).k == k
    rivals = [f"ginebra-clayton(k={factor * k})" for factor in (0.5, 1.5)]
    result = compare("AssortmentSmall-v0", ["ginebra-clayton", *rivals], episodes=1000)
    assert result.policies[0].name == "ginebra-clayton"


def test_every_policy_copes_with_everything_at_once():
    arguments = {"lead_time": 2, "switching_cost": 15, "substitution": "adjacent"}
    result = compare("AssortmentSmall-v0", env_kwargs=arguments | {"horizon": 5}, episodes=8)
    assert result.bound_kind == "full information"
    assert result["oracle"].gap_percent == pytest.approx(0, abs=1e-4)
    assert result.policies[-2].name == "random"
    pair = ["caro-gallien", "greedy"]
    longer = compare(
        "AssortmentSmall-v0", pair, env_kwargs=arguments | {"horizon": 12}, episodes=30
    )
    assert longer.difference(*pair)[1][0] > 0


def test_full_information_by_hand():
    arguments = {"margins": [1, 2, 3], "demand_rates": [30, 10, 1], "switching_cost": [0, 50, 70]}
    result = compare("Assortment-v0", "oracle", env_kwargs=arguments | {"shelf_size": 3})
    assert result.bound == 20 * 30 + (20 * 20 - 50)  # the third never earns back its cost
    assert result["oracle"].ci95[0] < result.bound < result["oracle"].ci95[1]


def test_a_dual_that_is_too_large_is_replaced_and_said():
    arguments = {"lead_time": 15, "horizon": 20, "n_products": 8, "shelf_size": 2}
    result = compare("Assortment-v0", env_kwargs=arguments, episodes=2)
    assert result.bound_kind == "full information"
    assert any(note.startswith("lagrangian is left out") for note in result.notes)
    with pytest.raises(ValueError, match="policy lagrangian: the dual would need over"):
        compare("Assortment-v0", ["lagrangian"], env_kwargs=arguments)


def test_a_baseline_plays_a_single_environment_as_it_does_in_compare():
    arguments = {"lead_time": 1, "horizon": 4}
    env = gym.make("AssortmentSmall-v0", **arguments)
    policy, returns = make_policy("lagrangian", env.unwrapped.problem), []
    for seed in range(3):
        obs, total, done = env.reset(seed=seed)[0], 0, False
        while not done:
            obs, reward, done, _, _ = env.step(policy(obs))
            total += reward
        returns.append(total)
    result = compare("AssortmentSmall-v0", "lagrangian", env_kwargs=arguments, episodes=3)
    assert result["lagrangian"].returns.tolist() == returns


def test_a_baseline_follows_a_vector_environment_or_says_why_not():
    envs = gym.make_vec("AssortmentSmall-v0", 4, autoreset_mode="SameStep", horizon=5)
    policy, obs = make_policy("whittle", envs.problem), envs.reset(seed=0)[0]
    seen, actions = [], []
    for _ in range(10):  # two seasons, asking twice at each step
        seen.append(obs)
        actions.append(policy.act(obs))
        assert (policy.act(obs) == actions[-1]).all()
        obs = envs.step(actions[-1])[0]

    fresh = make_policy("whittle", envs.problem)
    with pytest.raises(ValueError, match="must see every step"):
        fresh.act(seen[1])
    np.testing.assert_equal([fresh.act(obs) for obs in seen[5:8]], actions[5:8])
    with pytest.raises(ValueError, match="must see every step"):
        fresh.act(seen[9])
    with pytest.raises(ValueError, match=r"call reset\(\) with 4 seeds"):
        make_policy("thompson", envs.problem).act(seen[0])
