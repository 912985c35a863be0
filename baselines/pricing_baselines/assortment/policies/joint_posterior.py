"""The paper's index on a joint belief, for when one product's sales tell of several rates."""

import numpy as np

from pricing_baselines.assortment.policies.index_policies import CaroGallien
from pricing_baselines.assortment.solvers.quadratic import search_shelves
from pricing_baselines.core.policy import Policy
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.assortment.exploration import exploration_factor
from pricing_gym.core import Array, Observation, TooLargeError

MAX_PRODUCTS = 300
_LEAST_SHARE = 0.02  # of its prior mean: a linear update could take a rate below zero


class JointPosterior(Policy[AssortmentProblem]):
    """Index (12), on the means and covariances of all the rates.

    A product sells at its own rate plus shares of the missing products' rates. Rule (20) credits it
    with a part of those sales and forgets the rest. Here the sum gets a Gamma law's exact update,
    and each rate follows by regression on it. Without substitution
    this is `caro-gallien`.
    """

    def __init__(self, problem: AssortmentProblem) -> None:
        super().__init__(problem)
        self._independent = None if problem.substitution else CaroGallien(problem)
        if self._independent is not None:
            return
        if problem.n_products > MAX_PRODUCTS:
            raise TooLargeError(f"it keeps covariances for at most {MAX_PRODUCTS:,} products")
        #: The share of each product's customers who buy each other one. [bought, wanted]
        self._inflows = problem.substitution.matrix().T

    def act(self, observations: Observation) -> Array:
        if self._independent is not None:
            return self._independent.act(observations)
        problem, periods_left = self.problem, int(observations["periods_left"][0, 0])
        if periods_left == problem.n_steps:
            n_episodes = len(observations["periods_left"])
            self.means = np.tile(problem.prior_mean, (n_episodes, 1))
            self.covariances = np.tile(np.diag(problem.prior_variance), (n_episodes, 1, 1))
        for row, offered in enumerate(observations["offered"] > 0):
            self._learn(self.means[row], self.covariances[row], offered, observations["sales"][row])
        if periods_left <= problem.lead_time:  # too late to arrive within the season
            return np.zeros_like(observations["latest"])
        return search_shelves(problem, self._index(observations, periods_left), self.means)

    def _learn(self, mean: Array, covariance: Array, offered: Array, sales: Array) -> None:
        """Update one episode's belief in place."""
        for product in np.flatnonzero(offered):
            shares = self._inflows[product] * ~offered
            shares[product] = 1
            links = covariance @ shares
            expected, variance = shares @ mean, shares @ links
            gain = variance / (expected + variance)
            updated = expected + gain * (sales[product] - expected)
            slopes = links / variance
            mean += slopes * (updated - expected)
            covariance -= np.outer(slopes, slopes * (variance - gain * updated))
            np.maximum(mean, _LEAST_SHARE * self.problem.prior_mean, out=mean)

    def _index(self, observations: Observation, periods_left: int) -> Array:
        """Each product's own profit, plus the bonus for all the demand that it would have alone."""
        problem, shares = self.problem, self._inflows + np.eye(len(self._inflows))
        demand = self.means @ shares.T
        variance = ((shares @ self.covariances) * shares).sum(axis=2)
        variance /= 1 + observations["pipeline"] * variance / demand
        later = max(periods_left - 2 * problem.lead_time - 1, 0)
        z = exploration_factor(later)
        index = problem.margins * (self.means + z * variance / np.sqrt(demand + variance))
        switches = problem.switching_cost * (1 - observations["latest"])
        return np.asarray(index - switches / (periods_left - problem.lead_time))
