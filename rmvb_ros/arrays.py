"""Names for the kinds of array that the package passes around, and care for their memory."""

from __future__ import annotations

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


def keep_freed_memory() -> None:
    """Stops glibc from giving each sweep's arrays back to the system, to fault them in again.

    Freeing one large block raises its thresholds for good (see M_MMAP_THRESHOLD in mallopt(3)).
    The block is never touched, so it costs nothing, with any allocator.
    """
    np.empty(30 * 2**20, np.uint8)
