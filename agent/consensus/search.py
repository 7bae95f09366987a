"""The paper's local steps: an equation as a matrix, and the Boolean vectors near a set of points.

Points are the rows of a matrix. The Boolean vector δ^i stands for the assignment i − 1.
"""

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, Floats

ZERO = 1e-6
"""Singular values under this count as zero: far above a converged run's error, and far below the
spread of its random starts."""
MEMBER = 0.5
"""A δ that breaks an equation is at least 1 away, in the 1-norm, from any solution of the linear
system, since its outside sums to 1 and not to 0. So anything nearer than this is a solution."""


def boolean_matricization(table: Bits, size: int) -> NDArray[np.uint8]:
    """M_f of Lemma 1, for the f with this table: column i is Θ(f(assignment i))."""
    true = np.unpackbits(table, count=size)
    return np.stack([1 - true, true])


def boolean_vector_search(points: Floats) -> NDArray[np.bool_]:
    """Algorithm 1: which Boolean vectors lie in the affine hull of the points."""
    return hull_residuals(points) < MEMBER


def hull_residuals(points: Floats) -> Floats:
    """Lines 1 to 5 of Algorithm 1, with each test of equality replaced by its 1-norm residual."""
    import scipy.linalg

    first = points[0]
    size = len(first)
    # Line 1. The paper takes the last b coordinates to be independent; pivoting finds b that are.
    triangle, order = np.empty((0, size)), np.arange(size)
    if len(points) > 1:
        triangle, order = scipy.linalg.qr(
            points[1:] - first, mode="r", pivoting=True, overwrite_a=True, check_finite=False
        )
    b = int((np.abs(triangle.diagonal()) > ZERO).sum())
    # Line 2. Basis vector i is 1 at free[i], 0 at the other free coordinates and v[i] at the rest.
    free, rest = order[:b], order[b:]
    v = triangle[:b, b:]
    if b:
        v = scipy.linalg.solve_triangular(triangle[:b, :b], v, check_finite=False)
    # Line 3. The hull's point that is 0 at the free coordinates is y at the rest.
    y = first[rest] - first[free] @ v
    residuals = np.empty(size)
    # Line 4: is y a Boolean vector? Its distance from δ^k is Σ_(j≠k) |y_j| + |y_k − 1|.
    residuals[rest] = np.abs(y).sum() - np.abs(y) + np.abs(y - 1)
    # Line 5: is y = −v_i? Then adding basis vector i leaves nothing but its 1 at free[i].
    residuals[free] = np.abs(y + v).sum(axis=1)
    return residuals


def flattest_fit(points: Floats, tolerance: float, least_dimension: int) -> Floats:
    """Generators of the lowest-dimensional affine space within `tolerance` of the points.

    By principal components: it keeps the directions whose singular value is above the tolerance.
    """
    centre = points.mean(axis=0)
    _, lengths, directions = np.linalg.svd(points - centre, full_matrices=False)
    dimension = max(int((lengths > max(tolerance, ZERO)).sum()), least_dimension)
    return np.vstack([centre, centre + directions[: min(dimension, len(points) - 1)]])


def nearest_boolean_vector(
    points: Floats, directions: int, among: NDArray[np.bool_] | bool = True
) -> int:
    """Steps 4 and 5 of Algorithm 5: the δ that deviates least where the points vary least."""
    differences = points - points[0]
    flattest = np.linalg.eigh(differences.T @ differences).eigenvectors[:, :directions]
    # Row k of `flattest` is δ^k in those directions.
    deviations = flattest - points[0] @ flattest
    return int(np.where(among, (deviations**2).sum(axis=1), np.inf).argmin())
