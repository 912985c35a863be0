"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Observation: TypeAlias = dict[str, NDArray[np.float32]]


def frozen(values: Array) -> Array:
    """A read-only copy, for arrays that are handed to policies."""
    copy = np.array(values)
    copy.setflags(write=False)
    return copy
