import gymnasium as gym
import numpy as np
import pytest


def test_defaults_are_the_papers(assortment):
    problem = assortment()
    assert (problem.n_products, problem.shelf_size, problem.horizon) == (720, 30, 20)
    assert (problem.prior_shape[0], problem.prior_periods[0]) == (2, 0.2)  # its footnote 6
    assert np.sort(problem.margins) == pytest.approx(2 + 6 * (np.arange(720) + 0.5) / 720)
    assert abs(np.corrcoef(problem.margins, np.arange(720))[0, 1]) < 0.15


def test_the_substitution_preset_is_section_4_5():
    problem = gym.make("AssortmentSubstitution-v0").unwrapped.problem
    assert (problem.n_products, problem.shelf_size, problem.horizon) == (144, 6, 24)
    assert (problem.prior_shape[0], problem.prior_periods[0]) == (1, 0.1)
    assert problem.margins == pytest.approx(6 - 4 * (np.arange(144) + 0.5) / 144)
    assert problem.substitution.matrix()[:2, :3].tolist() == [[0, 0.5, 0], [0.25, 0, 0.25]]
    one_item = gym.make("AssortmentSubstitution-v0", substitution="one_item").unwrapped.problem
    assert np.flatnonzero(one_item.substitution.matrix().sum(axis=0)).tolist() == [79]


def test_per_product_arguments_set_the_catalogues_size(assortment):
    assert assortment(margins=[1, 2, 3], shelf_size=1).n_products == 3
    assert assortment(substitution=np.zeros((4, 4)), shelf_size=1).n_products == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_products": 10**9}, "n_products must be a whole number from 1 to 100,000"),
        ({"n_products": 10}, "shelf_size is 30, but there are only 10 products"),
        ({"shelf_size": 2.5}, "shelf_size must be a whole number"),
        ({"shelf_size": True}, "shelf_size must be a whole number"),
        ({"lead_time": -1}, "lead_time must be"),
        ({"lead_time": "two"}, "lead_time must be a whole number .* not 'two'"),
        ({"prior_mean": 0}, "prior_mean must be from"),
        ({"prior_variance": float("nan")}, "prior_variance must be from .* not nan"),
        ({"prior_variance": 1e11}, "prior_variance must be at most .* times prior_mean"),
        ({"margins": []}, "n_products|margins"),
        ({"margins": "high"}, "margins must be made of numbers"),
        ({"n_products": 50, "margins": [1, 2]}, "margins must be one number, or 50 numbers"),
        ({"demand_rates": [-1] * 40}, "demand_rates must be from 0"),
        ({"switching_cost": None}, "switching_cost must be made of numbers"),
        ({"substitution": "adjacant"}, "Did you mean 'adjacent'"),
        ({"substitution": 0.5}, "substitution must be one of one_item, random, adjacent, or a"),
        ({"substitution": "random", "substitution_probability": 2}, "from 0 to 1, not 2"),
        ({"substitution_probability": 0.5}, "substitution_probability needs substitution"),
        ({"substitution": np.eye(40)}, "zero diagonal"),
        ({"substitution": 1 - np.eye(40)}, "row 0 adds up to 39"),
        ({"substitution": [[0, 1], [1]], "shelf_size": 1}, "rows of equal length"),
        ({"assumed_margin": 0.3}, "assumed_margin needs data"),
        ({"data": "sales.csv", "margins": 2}, "data supplies margins"),
        ({"data": 7}, "data must be a file's path"),
    ],
)
def test_mistakes_are_named(assortment, arguments, message):
    with pytest.raises(ValueError, match=message):
        assortment(**arguments)


def test_impossible_decisions_are_refused(assortment):
    problem = assortment(n_products=5, shelf_size=2)
    with pytest.raises(ValueError, match="3 products do not fit on a shelf of 2"):
        problem.to_action([0, 1, 2])
    with pytest.raises(ValueError, match="a product must be a whole number from 0 to 4"):
        problem.to_action([-1])
    with pytest.raises(ValueError, match="give indices, not a mask"):
        problem.to_action([0, 0, 1, 1, 0])
