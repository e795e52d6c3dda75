"""Many small matrices at once: rows and columns are the first two axes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def product(a: Array, b: Array) -> Array:
    total: Array = a[:, :1] * b[:1]
    for k in range(1, len(b)):
        total += a[:, k : k + 1] * b[k : k + 1]
    return total


def identity(size: int, like: Array) -> Array:
    return np.eye(size).reshape(size, size, *[1] * (like.ndim - 2))


def batched(a: Array) -> Array:
    """In the layout of `numpy.linalg`."""
    return np.moveaxis(a, (0, 1), (-2, -1))


def inverse_and_determinant(a: Array) -> tuple[Array, Array]:
    if len(a) == 1:
        return 1 / a, a[0, 0]
    if len(a) == 2:
        determinant = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
        return np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]]) / determinant, determinant
    inverse = np.linalg.inv(batched(a))
    return np.moveaxis(inverse, (-2, -1), (0, 1)), np.linalg.det(batched(a))


def gram(a: Array) -> Array:
    return product(a.conj().swapaxes(0, 1), a)


def top_singular_values(a: Array) -> Array:
    """The largest two along the first axis, or the only one of a column."""
    squares = gram(a)
    if len(squares) == 1:
        top = squares[0].real
    elif len(squares) == 2:
        first, second = squares[0, 0].real, squares[1, 1].real
        mean, radius = (first + second) / 2, np.hypot((first - second) / 2, abs(squares[0, 1]))
        top = np.array([mean + radius, mean - radius])
    else:
        top = np.moveaxis(np.linalg.eigvalsh(batched(squares))[..., :-3:-1], -1, 0)
    values: Array = np.sqrt(np.maximum(top, 1e-30))
    return values


def right_singular_vectors(a: Array, which: Array) -> Array:
    """For each matrix along the third axis, that of the singular value `which`, as a column."""
    if a.shape[1] == 1:
        return np.ones((1, 1, len(which)))
    vectors = np.linalg.eigh(batched(gram(a)))[1]
    chosen: Array = vectors[np.arange(len(which)), :, -1 - which]
    return chosen.T[:, None]
