"""Draws of what a sales file leaves uncertain. They are the same in every run."""

from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model import DemandModel
from pricing_gym.data.model.law import ELASTICITIES

_FEWEST, _MOST, _MOST_CELLS = 128, 1000, 2_000_000
#: Doubts that the whole shop shares: in its log demand, and as a share of its lasting
#: elasticities, which advice carries to prices that the file never held.
_LEVEL_ERROR, _RESPONSE_ERROR = 0.06, 0.18
_LOGIT_SHARE, _LOGIT_SHARE_ERROR = 0.4, 0.25


class Draws(NamedTuple):
    """The first four are [product, draw]. Draws come in opposite pairs."""

    substitution: Array
    of_group: Array
    deal: Array
    #: A factor on demand, with a mean of 1.
    level: Array
    #: Standard normals.
    bend: Array
    #: At 0 a group's elasticity does not depend on its share of the market. At 1 it is a logit's.
    logit_share: Array

    @classmethod
    def of(cls, model: DemandModel) -> "Draws":
        group, random = model.group, np.random.default_rng(0)
        n_pairs = int(np.clip(_MOST_CELLS // len(group), _FEWEST, _MOST)) // 2
        of_shop = _normals(random, (3,), n_pairs)
        level, response, bend, logit_share = _normals(random, (4,), n_pairs)
        of_groups = _normals(random, (group.max() + 1, 3), n_pairs)[group]
        of_products = _normals(random, (len(group), 4), n_pairs)
        errors = model.loadings[:, 0] @ of_products[:, :3] + model.loadings[:, 1] @ of_groups
        errors += model.loadings[:, 2] @ of_shop
        substitution, of_group, deal = (
            getattr(model, name)[:, None] + errors[:, place]
            for place, name in enumerate(ELASTICITIES)
        )
        strength = 1 + _RESPONSE_ERROR * response
        substitution, of_group = (
            (each * strength).clip(max=0) for each in (substitution, of_group)
        )
        is_alone = (np.bincount(group) == 1)[group, None]
        doubt = model.level_error.clip(max=1)[:, None]
        level = np.exp(doubt * of_products[:, 3] + _LEVEL_ERROR * level)
        return cls(
            np.where(is_alone, of_group, substitution),
            of_group,
            deal,
            level / level.mean(axis=1, keepdims=True),
            bend,
            (_LOGIT_SHARE + _LOGIT_SHARE_ERROR * logit_share).clip(0, 1),
        )


def _normals(random: np.random.Generator, shape: tuple[int, ...], n_pairs: int) -> Array:
    """Evenly spread, so that few draws give steady means and quantiles."""
    from scipy.special import ndtri

    evenly = ndtri((np.arange(n_pairs) + 0.5) / n_pairs)
    sizes = random.permuted(np.broadcast_to(evenly, (*shape, n_pairs)), axis=-1)
    return np.stack([sizes, -sizes], axis=-1).reshape(*shape, 2 * n_pairs)
