"""Type aliases for the package's arrays, subsampling, and a setting for the memory allocator."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.floating[Any]]
    Complexes = NDArray[np.complexfloating[Any, Any]]
    Ints = NDArray[np.integer[Any]]
    Bools = NDArray[np.bool_]
    Names = NDArray[np.str_]
else:
    Floats = Complexes = Ints = Bools = Names = np.ndarray


def stride(count: int, most: int) -> int:
    """The smallest step that selects at most `most` of `count` items."""
    return math.ceil(count / most) or 1


def keep_freed_memory() -> None:
    """Stops glibc from returning each sweep's arrays to the system, which causes page faults.

    Freeing one large block permanently raises glibc's thresholds (see M_MMAP_THRESHOLD in
    mallopt(3)). The block is never accessed, so this costs nothing with any allocator.
    """
    np.empty(30 * 2**20, np.uint8)
