"""Generators of the cone {d : fixed @ d = 0, outward @ d <= 0} of feasible directions.

With n variables, `fixed` (l, n) has the normals of the equalities, and `outward` (v, n) the outward
normals of the nearly active inequalities. Generators and rays are unit rows.

The construction is that of Griffin, Kolda and Lewis, "Asynchronous parallel generating set search
for linearly constrained optimization", SIAM J. Sci. Comput. 30 (2008).
"""

import numpy as np

from hopspy.space.linear.region import ROUNDING, null_space, unit_rows
from hopspy.vectors import Array

# A degenerate cone can have exponentially many rays. Past this many, a subset is kept.
MOST_RAYS = 2000
_ZERO = 1e-10  # a smaller inner product of unit vectors is rounding error
# LAPACK's gesvd begins with an LQ factorization from this many columns per row (ILAENV, ISPEC 6).
_LQ_CROSSOVER = 1.6

Axis = tuple[int, float]  # a coordinate and a sign


def cone_generators(fixed: Array, outward: Array) -> Array:
    """Unit vectors, as rows, whose non-negative combinations make up the cone.

    `fixed` is (l, n) and `outward` is (v, n). Let the columns of Z span the null space of `fixed`,
    and those of N that of M = outward @ Z. If M has full row rank, the generators are the columns
    of -Z pinv(M), Z N and -Z N, in this order. If not, they are those of Z N and -Z N, and then the
    extreme rays of the rest of the cone.
    """
    free = null_basis(fixed)
    projected = outward @ free
    crosses = np.linalg.norm(projected, axis=1) > _ZERO * np.linalg.norm(outward, axis=1)
    along = null_basis(projected[crosses], _ZERO).T
    normals = unit_rows(projected[crosses])
    if not len(normals):
        generators = np.vstack([along, -along])
    elif crosses.all() and len(normals) + len(along) == free.shape[1]:
        generators = np.vstack([unit_rows(-np.linalg.pinv(normals).T), along, -along])
    else:
        across = null_space(along)
        generators = np.vstack([along, -along, _extreme_rays(normals @ across) @ across.T])
    return np.asarray(generators @ free.T)


def null_basis(rows: Array, tolerance: float = 1e-12) -> Array:
    """The orthonormal basis, as columns, that LAPACK's gesvd gives for the null space of `rows`.

    HOPSPACK and APPSPACK search along these very vectors, whose order and signs depend on the
    lengths of the rows. The rank is judged on unit rows all the same; and their basis is taken if
    the lengths differ so much that the other one is inexact.
    """
    exact = null_space(rows, tolerance)
    rank = len(exact) - exact.shape[1]
    if not 0 < rank < len(exact):
        return exact
    basis = _right_singular_vectors(rows)[rank:].T
    is_exact = np.abs(unit_rows(rows) @ basis).max() <= ROUNDING * len(exact)
    return basis if is_exact else exact


def _right_singular_vectors(matrix: Array) -> Array:
    """V.T, which is (n, n), of an (m, n) matrix U S V.T, with the last n - m rows as in gesvd.

    NumPy has only gesdd, which begins with an LQ factorization for other shapes than gesvd does,
    and then ends with another basis. Taking that step here spares the import of SciPy.
    """
    matrix = matrix + 0.0  # a reflection takes its sign from an entry, even from a zero
    count, size = matrix.shape
    if size <= count or size < int(_LQ_CROSSOVER * count):
        return np.asarray(np.linalg.svd(matrix)[2])
    q, r = np.linalg.qr(matrix.T, mode="complete")
    return np.vstack([np.linalg.svd(r[:count].T)[2] @ q.T[:count], q.T[count:]])


def _extreme_rays(normals: Array) -> Array:
    """The extreme rays, as rows, of the pointed cone {d : normals @ d <= 0}.

    The double description method: Fukuda and Prodon, "Double description method revisited",
    Combinatorics and Computer Science (1996).
    """
    done = _well_conditioned_basis(normals)
    rays = unit_rows(-np.linalg.inv(normals[done]).T)
    for row in range(len(normals)):
        if row not in done:
            rays = _add_halfspace(rays, normals[done], normals[row])
            done.append(row)
    return rays


def _well_conditioned_basis(normals: Array) -> list[int]:
    """The indices of rows that form a well-conditioned basis, by Gram-Schmidt with pivoting."""
    rest, chosen = normals.copy(), []
    for _ in range(normals.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        chosen.append(int(np.argmax(lengths)))
        pivot = rest[chosen[-1]] / lengths[chosen[-1]]
        rest -= np.outer(rest @ pivot, pivot)
    return chosen


def _add_halfspace(rays: Array, earlier: Array, normal: Array) -> Array:
    """The extreme rays after adding normal @ d <= 0: one step of the double description method."""
    heights = rays @ normal
    touching = (np.abs(rays @ earlier.T) <= _ZERO).astype(np.float32)
    inside = np.flatnonzero(heights < -_ZERO)
    found = list(rays[heights <= _ZERO])
    for outside in np.flatnonzero(heights > _ZERO):
        shared = touching[inside] * touching[outside]
        counts = shared.sum(axis=1)
        maybe = counts >= rays.shape[1] - 2
        # Two rays are adjacent if no third touches all the constraints that they share.
        alone = (shared[maybe] @ touching.T == counts[maybe, None]).sum(axis=1) == 2
        for other in inside[maybe][alone]:
            found.append(heights[outside] * rays[other] - heights[other] * rays[outside])
        if len(found) >= MOST_RAYS:
            break
    return unit_rows(np.array(found[:MOST_RAYS]).reshape(-1, rays.shape[1]))


def free_axes(size: int, taken: list[Axis]) -> list[Axis]:
    """The axes orthogonal to `taken`, in the order and with the signs of a Householder QR.

    HOPSPACK and APPSPACK get this basis from LAPACK, and the order of their search follows it.
    """
    basis: list[Axis] = [(i, 1.0) for i in range(size)]
    position = list(range(size))
    for k, (coordinate, sign) in enumerate(taken):
        p = position[coordinate]
        if p != k:
            flip = -sign * basis[p][1]
            displaced, its_sign = basis[k]
            basis[p] = (displaced, flip * its_sign)
            position[displaced] = p
    return basis[len(taken) :]
