"""Linear algebra on stacks of small matrices.

The stack runs along the last axis: vectors are (d, n) and matrices (d, d, n). NumPy's loops then
run over n, which is about ten times faster than `@` and `linalg` on (n, d, d).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from rmvb_ros.core.arrays import Floats

_COFACTOR_SIGNS = 2 * np.eye(2)[..., None] - 1
"""(2, 2, 1): the signs of the cofactors of a 2 by 2 matrix."""
_contract: Callable[..., Floats] = np.einsum


@cache
def identity(size: int) -> Floats:
    """The identity matrix with shape (size, size, 1), which broadcasts against a stack."""
    return np.eye(size)[..., None]


def dot(a: Floats, b: Floats) -> Floats:
    return _contract("in,in->n", a, b)


def outer(a: Floats, b: Floats) -> Floats:
    return _contract("in,jn->ijn", a, b)


def apply(matrix: Floats, vector: Floats) -> Floats:
    return _contract("ijn,jn->in", matrix, vector)


def product(a: Floats, b: Floats) -> Floats:
    return _contract("ijn,jkn->ikn", a, b)


def sandwich(outside: Floats, inside: Floats) -> Floats:
    """A B A^T."""
    return _contract("ikn,jkn->ijn", product(outside, inside), outside)


def quadratic(matrix: Floats, vector: Floats) -> Floats:
    """v^T M v."""
    return _contract("ijn,in,jn->n", matrix, vector, vector)


def diagonal(matrix: Floats) -> Floats:
    return matrix.diagonal().T


def trace(matrix: Floats) -> Floats:
    return _contract("iin->n", matrix)


def trace_of_product(a: Floats, symmetric: Floats) -> Floats:
    return _contract("ijn,ijn->n", a, symmetric)


def symmetrised(matrix: Floats) -> Floats:
    return 0.5 * (matrix + matrix.swapaxes(0, 1))


def determinant(matrix: Floats) -> Floats:
    result: Floats = (
        matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
        if len(matrix) == 2
        else np.linalg.det(matrix.T)
    )
    return result


def invert(symmetric: Floats) -> tuple[Floats, Floats]:
    """The inverse and the determinant."""
    volume = determinant(symmetric)
    if len(symmetric) == 2:
        return symmetric[::-1, ::-1] * (_COFACTOR_SIGNS / volume), volume
    return np.linalg.inv(symmetric.T).T, volume


def root(symmetric: Floats) -> Floats:
    """The positive definite square root."""
    if len(symmetric) == 2:  # The closed form is much faster.
        shifted = symmetric + np.sqrt(determinant(symmetric)) * identity(2)
        return np.divide(shifted, np.sqrt(trace(shifted)))
    values, vectors = np.linalg.eigh(symmetric.T)
    return _contract("nik,nk,njk->ijn", vectors, np.sqrt(values), vectors)


def rotation(angle: Floats, size: int = 2) -> Floats:
    """Rotations about z, anticlockwise by `angle` (n,) in rad."""
    matrix = np.zeros((size, size, len(angle)))
    matrix[0, 0] = matrix[1, 1] = np.cos(angle)
    matrix[0, 1] = -np.sin(angle, out=matrix[1, 0])
    if size == 3:
        matrix[2, 2] = 1.0
    return matrix


def rotated(vector: Floats, angle: Floats) -> Floats:
    """`vector` (d, n), turned anticlockwise about z by `angle` (n,) in rad."""
    return apply(rotation(angle, len(vector)), vector)
