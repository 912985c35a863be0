"""From the regression's coefficients to each product's three elasticities and their errors."""

from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.coefficients import (
    DEALS,
    GROUP,
    GROUP_DOUBT,
    GROUP_PRIOR,
    SUBSTITUTION,
    SWITCHING,
)
from pricing_gym.data.model.hierarchy import Posterior
from pricing_gym.data.model.law import Estimate, overall_elasticities
from pricing_gym.data.model.regression import Regression

#: No real demand curve has just our shape. These shares of the elasticities are added to their
#: errors, however much data there is.
_SHAPE_ERRORS = np.array([0.09, 0.09, 0.04])


class Elasticities(NamedTuple):
    """[product, elasticity] values, and loadings as in `DemandModel`."""

    values: Array
    loadings: Array

    @classmethod
    def fitted(
        cls, fit: Regression, posterior: Posterior, *, switching: bool = False
    ) -> "Elasticities":
        """With `switching`, the deal elasticity is for a whole group's deal."""
        summary = np.zeros((len(fit.group), 3, fit.terms.size))
        summary[:, 0, SUBSTITUTION] = summary[fit.alone, 1, SUBSTITUTION] = 1
        summary[~fit.alone, 1, GROUP] = summary[~fit.alone, 1, fit.terms.rivalry] = 1
        summary[:, 2, [*DEALS, -2]] = 1
        summary[:, 2, SWITCHING] = ~fit.alone * (1 if switching else fit.shares)
        values = np.einsum("pec,pc->pe", summary, fit.coefficients)
        if fit.usual_units @ values[:, 2] > 0:
            # A deal cannot sell less than a lasting cut, so the likeliest shop has no memory.
            coefficients = posterior.without([*DEALS, SWITCHING]).means()
            values = np.einsum("pec,pc->pe", summary, coefficients)
        loadings = posterior.loadings(summary, _SHAPE_ERRORS * values)
        # Inferred prices count in the fit as if they were known.
        return cls(values, loadings / (1 - fit.missing.doubt))

    @classmethod
    def imposed(cls, elasticity: float, alone: Array, *, is_given: bool) -> "Elasticities":
        """From the user's figure, or else from the priors."""
        values, loadings = np.zeros((len(alone), 3)), np.zeros((len(alone), 3, 3, 3))
        values[:, :2] = elasticity
        loadings[:, 0, :2, 0] = abs(elasticity) / 8
        loadings[:, 2, :2, 0] = abs(elasticity) / (5 if is_given else 2)
        if not is_given:
            values[~alone, 1] = GROUP_PRIOR
            loadings[~alone, 2, 1] = [0, GROUP_DOUBT, 0]
        return cls(values, loadings)

    def overall(self, fit: Regression) -> dict[str, Estimate]:
        return overall_elasticities(*self, fit.shares, fit.group, fit.usual_units)
