"""Quadratic models from scattered points: interpolation and regression in one.

The data are taken to be a linear function, plus a quadratic and a cubic term with random
coefficients, plus an error that grows with the distance from the centre, plus noise. The model is
the expected value of the part up to the quadratic term (universal kriging: Rasmussen and Williams,
Gaussian Processes for Machine Learning, 2006, section 2.7). With no cubic term and no noise this is
interpolation with the Hessian of least Frobenius norm (Powell, Math. Program. 100, 2004); with
them it is weighted regression. Their sizes are those under which the data are likeliest (section
5.4 of the same book), so far points count for as much as the function's smoothness allows.

For m steps u_i in d dimensions, the covariance of what is not linear is the (m, m) matrix

    K_ij = (u_i . u_j)^2 + |u_i|^2 |u_j|^2 + c (u_i . u_j)^3 + [i = j] (e_i + s)

where c and s are the variances of the cubic term and of the noise, and e_i = (0.1 + c r_i) c r_i^3
stands for higher terms, with r_i about |u_i|^2. The linear part is fitted by generalized least
squares. With w = K^-1 (its residuals) and S = 2 sum_i w_i u_i u_i^T, the Hessian is S + trace(S) I.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.vectors import Array

# All were found by experiment.
_WILD = 30.0  # times the usual change over its distance, beyond which a value counts as far
_NOISE_EVIDENCE = 3.0  # the log likelihood that noise must gain to be believed in
_FEW_POINTS = 30  # beyond the linear terms; up to so many, a fit tries all nearby hyperparameters
_CLOSE = 0.1  # a squared distance below which a change is not divided by less
_QUARTIC = 0.1  # the variance of the quartic term, to that of the cubic
_CUBIC_PRIOR = 0.1  # the cost of each power of ten between the cubic variance and its default
_CUBIC_RANGE, _MOST_NOISE, _FIRST_NOISES = (-14, 0), 4, (-6, -3, 0)  # as powers of ten
_JITTER, _LEAST_JITTERED = 1e-13, 1e-6  # keep the covariance and the least squares regular
_LINEAR = 1e-22  # the share of a function's sum of squares up to which it has no curvature
_LARGEST_COEFFICIENT = 1e140  # whose square does not overflow
NO_NOISE = -9  # the power of ten that stands for none


class Hyperparameters(NamedTuple):
    """Powers of ten: the variance of the cubic term and of the noise, to that of the quadratic."""

    cubic: int = -2
    noise: int = NO_NOISE
    may_be_noisy: bool = True
    turn: int = 0  # counts the fits, so that each tries other changes to these

    @property
    def noise_variance(self) -> float:
        """The variance of the noise, to that of the quadratic term."""
        return 10.0**self.noise if self.noise > NO_NOISE else 0.0


class _Solution(NamedTuple):
    cost: float  # minus twice the log likelihood
    factor: Array  # of the covariance
    whitened: Array  # the linear terms and the data, with the covariance divided out
    triangle: Array  # their QR factor


class _Regression:
    """Generalized least squares for the linear part, under the covariance of all the rest."""

    def __init__(self, steps: Array, changes: Array, tames: bool = True) -> None:
        """With `tames`, a value far above the trend counts as little as a far point does."""
        self._steps, self._sizes = steps, np.abs(changes).max(axis=0) + 1e-300
        changes = changes / self._sizes
        self._terms = steps.shape[1] + 1
        squares = (steps**2).sum(axis=1)
        wildness = _wildness(squares, changes) if tames else 0.0
        self._remoteness = np.maximum(squares, wildness).clip(0, 1e30)
        products = steps @ steps.T
        self._quadratic = products * products
        self._cubic = self._quadratic * products
        self._quadratic += squares[:, None] * squares  # equal curvatures are the likeliest
        self._columns = np.asfortranarray(np.column_stack([np.ones(len(steps)), steps, changes]))
        self.freedom = max(0, len(steps) - self._terms)

    def _whitened(self, hyperparameters: Hyperparameters) -> tuple[Array, Array] | None:
        """The covariance's factor, and the columns with it divided out; None if it is spoilt."""
        cubic, noise = 10.0**hyperparameters.cubic, hyperparameters.noise_variance
        far = self._remoteness
        covariance = cubic * self._cubic
        covariance += self._quadratic
        errors = (_QUARTIC + cubic * far) * cubic * far**3 + noise
        covariance.flat[:: len(far) + 1] += errors + _JITTER * (far**2 + _LEAST_JITTERED)
        factor, failed = scipy.linalg.lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        return (
            None
            if failed
            else (factor, scipy.linalg.lapack.dtrtrs(factor, self._columns, lower=True)[0])
        )

    def costs(self, hyperparameters: Hyperparameters) -> Array:
        """Minus twice the log likelihood of each function's contrasts, shape (k,).

        Those are what no linear function explains, in orthonormal coordinates (Harville,
        Biometrika 61, 1974). So the costs at other steps, or of other changes, are comparable.
        """
        if (found := self._whitened(hyperparameters)) is None:
            return np.full(len(self._sizes), np.inf)
        factor, (terms, data) = found[0], np.hsplit(found[1], [self._terms])
        basis, triangle = np.linalg.qr(terms)
        misfits = ((data - basis @ (basis.T @ data)) ** 2 + _LINEAR * data**2).sum(axis=0)
        plain = scipy.linalg.lapack.dgeqrf(self._columns[:, : self._terms])[0]
        volume = _log_determinant(factor) + _log_determinant(triangle) - _log_determinant(plain)
        scatters = np.log(misfits + 1e-300) + 2 * np.log(self._sizes)
        return np.asarray(self.freedom * scatters + 2 * volume)

    def solve(self, hyperparameters: Hyperparameters) -> _Solution | None:
        """The fit for some hyperparameters; None if rounding has spoilt the covariance."""
        if (found := self._whitened(hyperparameters)) is None:
            return None
        (factor, whitened), terms = found, self._terms
        # A faint prior keeps the slope at zero in any direction that the points do not span.
        faint = _JITTER * np.abs(whitened[:, 1:terms]).max() * np.eye(terms, whitened.shape[1])
        triangle = np.triu(
            scipy.linalg.lapack.dgeqrf(np.vstack([whitened, faint]))[0][: whitened.shape[1]]
        )
        misfits = (triangle[terms:, terms:] ** 2).sum(axis=0) + 1e-30
        volume = _log_determinant(factor) + _log_determinant(triangle[:terms])
        cost = self.freedom * np.log(misfits[self.curved]).sum() + 2 * self.curved.sum() * volume
        return _Solution(float(cost), factor, whitened, triangle)

    @cached_property
    def curved(self) -> Array:
        """Which functions are not plainly linear; only those tell of the hyperparameters."""
        if self._columns.shape[1] == self._terms + 1:
            return np.array([True])
        scaled = self._columns / (1 + self._remoteness[:, None])
        triangle = np.triu(scipy.linalg.lapack.dgeqrf(scaled)[0])[:, self._terms :] ** 2
        return np.asarray(triangle[self._terms :].sum(axis=0) > _LINEAR * triangle.sum(axis=0))

    def models(self, solution: _Solution, hyperparameters: Hyperparameters) -> Quadratics:
        """The expected quadratics of the changes, with the standard deviations of their noise."""
        noise = hyperparameters.noise_variance
        terms, steps = self._terms, self._steps
        _, factor, whitened, triangle = solution
        linear = scipy.linalg.lapack.dtrtrs(triangle[:terms, :terms], triangle[:terms, terms:])[0]
        residuals = whitened[:, terms:] - whitened[:, :terms] @ linear
        weights = scipy.linalg.lapack.dtrtrs(factor, residuals, lower=True, trans=1)[0].T
        hessians = 2 * (steps.T * weights[:, None, :]) @ steps
        hessians += np.trace(hessians, axis1=1, axis2=2)[:, None, None] * np.eye(terms - 1)
        variances = noise * (residuals**2).sum(axis=0) / max(1, self.freedom)
        parts = linear[0], linear[1:].T, hessians, np.sqrt(variances)
        return Quadratics.of((each.T * self._sizes).T for each in parts)


def _log_determinant(triangle: Array) -> float:
    return float(np.log(np.abs(triangle.diagonal()) + 1e-300).sum())


def _wildness(squares: Array, changes: Array) -> Array:
    """For each point, the squared distance at which its largest change would be unremarkable.

    A function's usual change is judged by the points that change it at all.
    """
    trend = np.sort(np.abs(changes) / (_CLOSE + squares[:, None]), axis=0)
    level = np.maximum((trend == 0).sum(axis=0) - 1, 0)
    usual = trend[level + 2 * (len(trend) - level) // 3, np.arange(trend.shape[1])]
    return np.asarray((np.abs(changes) / (_WILD * usual + 1e-300)).max(axis=1))


def _neighbours(hyperparameters: Hyperparameters) -> list[Hyperparameters]:
    cubic, noise = hyperparameters[:2]
    beside = noise - 1, min(_MOST_NOISE, noise + 1), NO_NOISE
    noises = _FIRST_NOISES if noise == NO_NOISE else beside
    near = [hyperparameters._replace(noise=each) for each in noises]
    near.insert(1, hyperparameters._replace(cubic=max(_CUBIC_RANGE[0], cubic - 2)))
    near.insert(3, hyperparameters._replace(cubic=min(_CUBIC_RANGE[1], cubic + 1)))
    return [each for each in near if each.may_be_noisy or each.noise == NO_NOISE]


def _prior_cost(hyperparameters: Hyperparameters) -> float:
    unusual = abs(hyperparameters.cubic - Hyperparameters().cubic)
    return 2 * _NOISE_EVIDENCE * (hyperparameters.noise > NO_NOISE) + _CUBIC_PRIOR * unusual


def _allowed(start: Hyperparameters) -> Hyperparameters:
    return start if start.may_be_noisy else start._replace(noise=NO_NOISE)


def _likeliest(
    regressions: list[_Regression], start: Hyperparameters
) -> tuple[Hyperparameters, list[_Solution]] | None:
    """Compass search from the last fit's hyperparameters. With many points, one trial a fit."""
    tried: dict[Hyperparameters, list[_Solution]] = {}
    costs: dict[Hyperparameters, float] = {}
    best, thorough = _allowed(start), regressions[0].freedom <= _FEW_POINTS
    for _ in range(2 if thorough else 1):
        near = _neighbours(best)
        for each in [best, *(near if thorough else [near[start.turn % len(near)]])]:
            if each not in tried:
                tried[each] = [found for group in regressions if (found := group.solve(each))]
                if len(tried[each]) == len(regressions):
                    costs[each] = sum(found.cost for found in tried[each]) + _prior_cost(each)
        best = min(costs, key=costs.__getitem__, default=best)
    return (best._replace(turn=start.turn + 1), tried[best]) if costs else None


def costs_of(steps: Array, changes: Array, hyperparameters: Hyperparameters) -> Array:
    """Minus twice the log likelihood of each column of `changes` (m, k) from the centre."""
    return _Regression(steps, changes, tames=False).costs(_allowed(hyperparameters))


class Fit(NamedTuple):
    """The result of a regression."""

    models: Quadratics
    hyperparameters: Hyperparameters


def fit_groups(groups: list[tuple[Array, Array]], start: Hyperparameters) -> Fit | None:
    """Models of some groups of changes (m, k) from the centre, each at steps (m, d) of its own.

    None if the algebra breaks down.
    """
    regressions = [_Regression(*group) for group in groups]
    if (found := _likeliest(regressions, start)) is None:
        return None
    hyperparameters, solutions = found
    parts = [each.models(one, hyperparameters)[:4] for each, one in zip(regressions, solutions)]
    models = Quadratics.of(map(np.concatenate, zip(*parts)))
    if not all(np.abs(part).max() < _LARGEST_COEFFICIENT for part in models[:4]):
        return None
    return Fit(models, hyperparameters)


def fit(steps: Array, values: Array, start: Hyperparameters) -> Fit | None:
    """Plain models of `values` (m, k) at `steps` (m, d); the first row is the centre."""
    if (found := fit_groups([(steps, values - values[0])], start)) is not None:
        found.models.constants[:] += values[0]
    return found
