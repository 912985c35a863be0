"""Blocks of stores or groups with like histories, within which arms are drawn at random."""

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.experiments.cells import Cells

_RECENT_PERIODS, _SPAN = 52, 4
#: Courses that are 10% apart are as unlike as volumes that are 40% apart.
_COURSE_WEIGHT = 4
#: More units than this many blocks hold are first sorted by size, which keeps matching quick.
_BLOCKS_AT_ONCE = 200


def matched_blocks(cells: Cells, size: int) -> Array:
    """Each cell's block, by its volume and by the course of its recent sales."""
    n_periods = cells.units.shape[1]
    edges = range(max(n_periods - _RECENT_PERIODS, 0), n_periods, _SPAN)
    course = np.column_stack([cells.log_units(slice(edge, edge + _SPAN)) for edge in edges])
    course = _COURSE_WEIGHT * (course - course.mean(axis=1, keepdims=True)) / np.sqrt(len(edges))
    features = np.column_stack([np.log(cells.rate), course])

    block, order, n_blocks = np.zeros(len(features), int), np.argsort(-cells.rate, kind="stable"), 0
    step = size * _BLOCKS_AT_ONCE
    for left in np.split(order, range(step, len(order) - step + 1, step)):
        while len(left):
            # The oddest chooses first, or it would end up with whichever no other wanted.
            oddest = np.argmax(((features[left] - features[left].mean(axis=0)) ** 2).sum(axis=1))
            distances = ((features[left] - features[left[oddest]]) ** 2).sum(axis=1)
            nearest = np.argsort(distances, kind="stable")[
                : size if len(left) >= 2 * size else None
            ]
            block[left[nearest]], n_blocks = n_blocks, n_blocks + 1
            left = np.delete(left, nearest)
    return block


def drawn_arms(block: Array, n_arms: int, random: np.random.Generator) -> Array:
    """Every block gets every arm. One with spare units repeats some."""
    arm = np.zeros(len(block), int)
    for members in np.split(np.argsort(block, kind="stable"), np.bincount(block).cumsum()[:-1]):
        arm[random.permutation(members)] = np.resize(random.permutation(n_arms), len(members))
    return arm
