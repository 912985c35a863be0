import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.censored import by_phase
from pricing_baselines.censored.policies.heuristics import Hpi, phase_lengths
from pricing_baselines.reproductions.censored import reproduce
from pricing_gym.censored import OneDecisionAPhase
from pricing_gym.wrappers import FlattenAndScale

ID = "CensoredPricing-v0"


def result_of(policy, episodes, **arguments):
    return compare(ID, {"it": policy}, env_kwargs=arguments, episodes=episodes)["it"]


def trace(name, **arguments):
    """Each period's price, level and stock-out."""
    env = gym.make(ID, **arguments)
    policy, (obs, _), rows = make_policy(name, env.unwrapped.problem), env.reset(seed=0), []
    policy.reset([0])
    while obs["periods_left"]:
        obs, *_ = env.step(policy(obs))
        rows.append([obs["price"], obs["inventory"] + obs["sales"], obs["stockout"]])
    return np.array(rows)[..., 0].T


def test_phase_lengths():
    assert phase_lengths(750, 3) == phase_lengths(750, 4) == [67, 134, 469]
    assert phase_lengths(750, 1) == [469]
    assert phase_lengths(750, 0) == phase_lengths(1, 3) == []


def test_hpi_follows_rule_14_and_changes_price_only_between_phases():
    prices, levels, sold_out = trace("hpi(prices=[10])", true_demand=2)
    assert round(levels[0]) in (10, 20, 30)
    assert levels[1:67] == pytest.approx(levels[:66] * (1 + 0.1 * sold_out[:66]))
    assert np.flatnonzero(np.diff(prices)).tolist() == [669]
    assert prices[-1] == pytest.approx(6.65, abs=0.05)


def plain_hpi(env, seed, price):
    """Algorithm 1 for T = 750 and m = 3, from the paper, with grid searches. Returns the profit."""
    a, b = np.array([[7, 6, 6, 5, 4, 5.5, 5.5, 4.5], [0.2, 0.2, 0.15, 0.1, 0.2, 0.2, 0.15, 0.2]])
    h, shortage = env.unwrapped.problem.holding_cost, env.unwrapped.problem.lost_sales_cost

    def best(prices, k, residuals):
        """(13) is linear between the sample's demands, so one of those is the best level."""
        options = []
        for p in prices:
            demands = np.exp(a[k] - b[k] * p) + residuals
            levels = demands.clip(0, 200)
            over = levels[:, None] - demands
            costs = (h * over.clip(0) + (p + shortage) * (-over).clip(0)).mean(axis=1)
            options.append((p * np.exp(a[k] - b[k] * p) - costs.min(), p, levels[costs.argmin()]))
        return max(options)[1:]

    env.reset(seed=seed)
    level, total = 20, 0
    for length in (67, 134, 469, 80):
        sales = []
        for _ in range(length):
            obs, reward, *_ = env.step(env.unwrapped.problem.to_action((price, level)))
            total += reward
            sales.append(obs["sales"][0])
            if length != 80 and obs["stockout"][0]:
                level = min(1.1 * level, 200)  # (14)
        k = np.abs(np.mean(sales) - np.exp(a - b * price)).argmin()
        residuals = np.array(sales) - np.exp(a[k] - b[k] * price)
        price, level = best(np.arange(4, 12, 0.05), k, residuals)
        if length < 469:
            price, level = best(
                [min((5, 15, 12.5, 20, 10, 35), key=lambda p: abs(p - price))], k, residuals
            )
    return total


@pytest.mark.parametrize(("holding_cost", "curve"), [(2, 2), (4, 2), (2, 3), (2, 7)])
def test_hpi_agrees_with_a_plain_implementation(holding_cost, curve, monkeypatch):
    monkeypatch.setattr(Hpi, "_open", lambda self, n: (np.full(n, 15.0), np.full(n, 20.0)))
    env = gym.make(ID, true_demand=curve, holding_cost=holding_cost)
    ours = result_of("hpi", 1, true_demand=curve, holding_cost=holding_cost).mean_return
    assert ours == pytest.approx(plain_hpi(env, 0, price=15), rel=1e-3)


@pytest.mark.parametrize(
    ("holding_cost", "horizon", "published"), [(2, 750, 7.73), (2, 1000, 5.79), (4, 750, 9.11)]
)
def test_hpi_is_a_little_above_table_1(holding_cost, horizon, published):
    """docs/censored-pricing-baselines.md says why it is above."""
    result = result_of("hpi", 250, true_demand=2, holding_cost=holding_cost, horizon=horizon)
    assert published < result.gap_percent < published + 2


def test_the_blind_variant_never_raises_its_level():
    _, levels, sold_out = trace("hpi-blind(prices=[10])", true_demand=2, horizon=30)
    assert sold_out.all()
    assert np.ptp(levels) == 0


@pytest.mark.parametrize("curve", range(8))
def test_every_curve_is_found(curve):
    assert result_of("likelihood", 10, true_demand=curve).gap_percent < (0.3 if curve == 2 else 1)
    prices, _, _ = trace("explore-then-commit", true_demand=curve, horizon=60)
    assert prices[-1] == pytest.approx([8.7, 5, 6.65, 10, 5, 5, 6.65, 5][curve], abs=0.3)


def test_likelihood_learns_the_noise():
    def final_level(noise):
        flat = [{"form": "linear", "intercept": 100, "slope": 0}]
        arguments = {"hypotheses": flat, "noise": noise, "price_range": (0, 14), "horizon": 2000}
        return trace("likelihood", **arguments)[1][-1]

    # The critical fractile is 18 / 20.
    assert final_level("uniform") == pytest.approx(104, abs=0.3)
    assert final_level("triangular") == pytest.approx(105 - 5 * np.sqrt(0.2), abs=0.3)


def test_likelihood_looks_beyond_wrong_hypotheses():
    line = {"form": "linear", "intercept": 180, "slope": 9}
    assert result_of("likelihood", 4, true_demand=line).gap_percent < 2


def test_likelihood_spends_no_change_when_all_curves_want_one_price():
    curves = [{"form": "exponential", "intercept": size, "slope": 0.2} for size in (5, 5.2, 5.4)]
    assert result_of("likelihood", 10, hypotheses=curves).metrics["price_changed"] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        {"horizon": 1},
        {"max_price_changes": 0},
        {"noise_bound": 0, "true_demand": "perturbed"},
        {"holding_cost": 0, "lost_sales_cost": 0},
        {"unit_cost": 60},
        {"level_range": (150, 200), "noise_bound": 80},
        {"hypotheses": [{"form": "linear", "intercept": 0, "slope": 0}]},
    ],
    ids=str,
)
def test_no_policy_breaks_or_passes_the_bound_in_odd_markets(arguments):
    result = compare(ID, env_kwargs={"horizon": 50} | arguments, episodes=3)
    assert all(result.difference("oracle", name)[0] > -1e-2 for name in result)
    assert not any(
        policy.metrics["change_refused"] for policy in result.policies if policy.name != "random"
    )


def test_results_do_not_depend_on_the_batch():
    arguments = {"horizon": 60, "true_demand": "perturbed"}
    together = compare(ID, env_kwargs=arguments, episodes=3)
    alone = compare(ID, env_kwargs=arguments, episodes=1, seed=2)
    assert all(together[name].returns[2] == alone[name].returns[0] for name in together)


@pytest.mark.parametrize("kind", ["function", "dict model", "flat model"])
def test_by_phase_scores_what_the_wrapper_pays(kind):
    from stable_baselines3 import PPO

    env = OneDecisionAPhase(gym.make(ID, horizon=40))
    if kind == "function":
        decider = decide = lambda obs: [-0.5 - obs["sales"][0] / 999, -0.5, 0, 0.5]
    else:
        env = FlattenAndScale(env) if kind == "flat model" else env
        decider = PPO("MlpPolicy" if kind == "flat model" else "MultiInputPolicy", env, seed=0)
        decide = lambda obs: decider.predict(obs, deterministic=True)[0]  # noqa: E731

    (obs, _), total, terminated = env.reset(seed=1), 0, False
    while not terminated:
        obs, _, terminated, _, info = env.step(decide(obs))
        total += sum(value for key, value in info.items() if key.startswith("reward_"))
    assert result_of(by_phase(decider), 2, horizon=40).returns[1] == pytest.approx(total)


def test_the_reproduction_reports_curves_in_and_outside_the_set(monkeypatch):
    for curve in (0, 1, 3, 4, 5, 6, 7):
        monkeypatch.delitem(reproduce._MARKETS, f"hypothesis {curve}")
    report = reproduce.reproduce(["curves"], 2, 0, 1, lambda *_: None)
    assert report.data["curves"]["hypothesis 2"]["likelihood"]["regret"] < 0.3
    assert "outside: perturbed" in report.text
