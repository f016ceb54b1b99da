"""Linear algebra on matrices so small that the threads of BLAS would only get in the way."""

import numpy as np

from branchlab.jit import kernel, loop


def weighted(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights @ rows`."""
    return np.einsum("k,ki->i", weights, rows)


@loop
def add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]


@loop
def add_squares(rows: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    """Add `rows.T @ diag(weights) @ rows`, four rows at a time."""
    whole, width = len(rows) - len(rows) % 4, rows.shape[1]
    for k in range(0, whole, 4):
        a, b, c, d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(width):
            p, q = weights[k] * a[i], weights[k + 1] * b[i]
            r, s, line = weights[k + 2] * c[i], weights[k + 3] * d[i], total[i]
            for j in range(width):
                line[j] += p * a[j] + q * b[j] + r * c[j] + s * d[j]
    for k in range(whole, len(rows)):
        for i in range(width):
            add(total[i], weights[k] * rows[k, i], rows[k])


@loop
def solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """Gaussian elimination in place, for a positive definite matrix."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1, size):
            factor = -matrix[i, j] / matrix[i, i]
            add(matrix[j, j:], factor, matrix[i, j:])
            vector[j] += factor * vector[i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[i, j] * vector[j]
        vector[i] /= matrix[i, i]


@loop
def invert(matrix: np.ndarray) -> None:
    """Gauss-Jordan elimination in place, for a positive definite matrix."""
    for i in range(len(matrix)):
        pivot, matrix[i, i] = matrix[i, i], 1.0
        for j in range(len(matrix)):
            matrix[i, j] /= pivot
        for j in range(len(matrix)):
            if j != i and matrix[j, i] != 0:
                factor, matrix[j, i] = -matrix[j, i], 0.0
                add(matrix[j], factor, matrix[i])


@kernel
def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    result = np.zeros((len(left), right.shape[1]))
    for i in range(len(left)):
        for k in range(len(right)):
            add(result[i], left[i, k], right[k])
    return result
