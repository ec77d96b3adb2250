"""Gradients at a point, with their errors, from whatever points lie near it.

There are m `steps` u (m, d) from the point, in units of the variables, and k functions' `values`
(m, k). Each function is taken to be c + g . u + a r(u) + noise, with a flat prior on c and g. The
remainder r is a Gaussian process with the kernel

    (u . v)^2 + (u . v)^3 + |u|^8 [u = v]:

any quadratic and cubic, and a misfit of fourth order. So near points count most, unless noise hides
their differences. The size a and the noise are those of the greatest restricted likelihood.
This is universal kriging: Rasmussen and Williams, "Gaussian processes for machine learning" (2006),
section 2.7.
"""

from typing import NamedTuple

import numpy as np

from hopspy.vectors import Array

_NOISE_RATIOS = 10.0 ** np.arange(-14, 3)  # of the variances of noise and remainder, that are tried
_UNSEEN = 1e-7  # of the steps' extent; along a thinner direction they say nothing
_UNKNOWN = 1e3  # the error along such a direction, as a multiple of the whole gradient
# Few points cannot show the size a. So many more are imagined, that bend by the gradient's size.
_IMAGINED = 1.0


class Gradients(NamedTuple):
    """The gradients g (k, d). Function j's has the error roots[j] @ z, for normal z."""

    means: Array
    roots: Array  # (k, d, d)

    @property
    def errors(self) -> Array:
        """The standard errors, of shape (k, d)."""
        return np.asarray(np.linalg.norm(self.roots, axis=2))


def gradients_at(steps: Array, values: Array, noises: Array) -> Gradients:
    """The gradients of functions that have at least these `noises` (k,). NaN is a missing value."""
    size, count = steps.shape[1], values.shape[1]
    means, roots = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
    masks, groups = np.unique(np.isfinite(values).T, axis=0, return_inverse=True)
    for group, rows in enumerate(masks):
        if np.ptp(steps[rows], axis=0).any() if rows.any() else False:
            own = groups.ravel() == group
            means[own], roots[own] = _kriged(steps[rows], values[np.ix_(rows, own)], noises[own])
    return Gradients(means, roots)


def _kriged(steps: Array, values: Array, noises: Array) -> tuple[Array, Array]:
    _, extents, axes = np.linalg.svd(steps - steps.mean(axis=0))
    rank = int((extents > _UNSEEN * extents[0]).sum())
    products = steps @ steps.T
    variances, modes = np.linalg.eigh(products**2 + products**3 + np.diag(products.diagonal() ** 4))
    terms = modes.T @ np.column_stack([np.ones(len(steps)), steps @ axes[:rank].T])
    rises = modes.T @ (values - values[0])
    fits = [
        _fitted(terms, rises, variances.clip(0), ratio * variances[-1], noises)
        for ratio in _NOISE_RATIOS
    ]
    costs, slopes, sizes, factors = map(np.array, zip(*fits))
    best, columns = costs.argmin(axis=0), np.arange(len(noises))
    means = slopes[best, columns] @ axes[:rank]
    seen = sizes[best, columns, None, None] * (axes[:rank].T @ factors[best])
    unseen = _UNKNOWN * (np.linalg.norm(means, axis=1) + 1e-300)[:, None, None] * axes[rank:].T
    return means, np.concatenate([seen, unseen], axis=2)


def _fitted(
    terms: Array, rises: Array, variances: Array, noise: float, noises: Array
) -> tuple[Array, Array, Array, Array]:
    """Generalized least squares, for a noise variance that is this multiple of a^2.

    Returns minus twice the log likelihood (k,), the slopes (k, r), a (k,), and the root (r, r) of
    the slopes' covariance for a = 1.
    """
    weights = 1 / np.sqrt(variances + noise)[:, None]
    basis, triangle = np.linalg.qr(weights * terms)
    inverse, explained = np.linalg.inv(triangle), basis.T @ (weights * rises)
    slopes = (inverse @ explained)[1:]
    misfits = ((weights * rises - basis @ explained) ** 2).sum(axis=0)
    misfits += _IMAGINED * (slopes**2).sum(axis=0) / len(slopes) + 1e-300
    spare = len(terms) - terms.shape[1] + _IMAGINED
    squares = np.maximum(misfits / spare, noises**2 / noise)
    volumes = 2 * (np.log(np.abs(triangle.diagonal())).sum() - np.log(weights).sum())
    costs = spare * np.log(squares) + misfits / squares + volumes
    return costs, slopes.T, np.sqrt(squares), inverse[1:, 1:]
