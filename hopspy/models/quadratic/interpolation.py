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

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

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


class Quadratics(NamedTuple):
    """Several functions c + g @ u + u @ H @ u / 2, the objective first."""

    constants: Array  # (k,)
    gradients: Array  # (k, d)
    hessians: Array  # (k, d, d)
    noises: Array = np.zeros(1)  # the standard deviations of their noise, as far as fitted

    @staticmethod
    def joined(*parts: "Quadratics") -> "Quadratics":
        """The functions of all the parts, in order."""
        return Quadratics(*map(np.concatenate, zip(*(part[:3] for part in parts))))

    def at(self, u: Array) -> Array:
        """The functions' values after a step, shape (k,)."""
        return np.asarray(self.constants + (self.gradients + self.hessians @ u / 2) @ u)

    def at_each(self, steps: Array) -> Array:
        """The functions' values at each of m steps, shape (m, k)."""
        bends = ((steps @ self.hessians) * steps).sum(axis=2).T
        return np.asarray(self.constants + steps @ self.gradients.T + bends / 2)

    def sizes(self) -> Array:
        """For each function, a bound on how much it changes within the unit ball."""
        slopes = np.linalg.norm(self.gradients, axis=1)
        return np.asarray(slopes + np.linalg.norm(self.hessians, axis=(1, 2)))

    def part(self, rows: slice | Array, units: Array | float = 1.0) -> "Quadratics":
        """Some of the functions, each divided by its unit."""
        return Quadratics(*((each[rows].T / units).T for each in self[:3]))

    def stretched(self, radius: float) -> "Quadratics":
        """The functions in terms of u / radius."""
        return self._replace(gradients=self.gradients * radius, hessians=self.hessians * radius**2)

    def slopes(self, u: Array) -> Array:
        """The functions' gradients after a step, shape (k, d)."""
        return np.asarray(self.gradients + self.hessians @ u)


class _Solution(NamedTuple):
    cost: float  # minus twice the log likelihood
    factor: Array  # of the covariance
    whitened: Array  # the linear terms and the data, with the covariance divided out
    triangle: Array  # their QR factor


class _Regression:
    """Generalized least squares for the linear part, under the covariance of all the rest."""

    def __init__(self, steps: Array, changes: Array) -> None:
        self._steps = steps
        self._terms = steps.shape[1] + 1
        squares = (steps**2).sum(axis=1)
        # A value far above the trend says as little about the centre as a far point does.
        trend = np.abs(changes) / (_CLOSE + squares[:, None])
        typical = _WILD * np.sort(trend, axis=0)[2 * len(trend) // 3] + 1e-300
        wildness = (np.abs(changes) / typical).max(axis=1)
        self._remoteness = np.maximum(squares, wildness).clip(0, 1e30)
        products = steps @ steps.T
        self._quadratic = products * products
        self._cubic = self._quadratic * products
        self._quadratic += squares[:, None] * squares  # equal curvatures are the likeliest
        self._columns = np.asfortranarray(np.column_stack([np.ones(len(steps)), steps, changes]))
        self.freedom = max(0, len(steps) - self._terms)

    def solve(self, hyperparameters: Hyperparameters) -> _Solution | None:
        """The fit for some hyperparameters; None if rounding has spoilt the covariance."""
        cubic, noise = _variances(hyperparameters)
        far, terms = self._remoteness, self._terms
        covariance = cubic * self._cubic
        covariance += self._quadratic
        errors = (_QUARTIC + cubic * far) * cubic * far**3 + noise
        covariance.flat[:: len(far) + 1] += errors + _JITTER * (far**2 + _LEAST_JITTERED)
        factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return None
        whitened = lapack.dtrtrs(factor, self._columns, lower=True)[0]
        # A faint prior keeps the slope at zero in any direction that the points do not span.
        faint = _JITTER * np.abs(whitened[:, 1:terms]).max() * np.eye(terms, whitened.shape[1])
        triangle = np.triu(lapack.dgeqrf(np.vstack([whitened, faint]))[0][: whitened.shape[1]])
        misfits = (triangle[terms:, terms:] ** 2).sum(axis=0) + 1e-30
        volume = np.log(factor.diagonal()).sum() + np.log(np.abs(triangle.diagonal()[:terms])).sum()
        cost = self.freedom * np.log(misfits[self.curved]).sum() + 2 * self.curved.sum() * volume
        unusual = abs(hyperparameters.cubic - Hyperparameters().cubic)
        cost += 2 * _NOISE_EVIDENCE * (noise > 0) + _CUBIC_PRIOR * unusual
        return _Solution(float(cost), factor, whitened, triangle)

    @cached_property
    def curved(self) -> Array:
        """Which functions are not plainly linear; only those tell of the hyperparameters."""
        if self._columns.shape[1] == self._terms + 1:
            return np.array([True])
        scaled = self._columns / (1 + self._remoteness[:, None])
        triangle = np.triu(lapack.dgeqrf(scaled)[0])[:, self._terms :] ** 2
        return np.asarray(triangle[self._terms :].sum(axis=0) > _LINEAR * triangle.sum(axis=0))

    def models(self, solution: _Solution, noise: float) -> Quadratics:
        """The expected quadratics, with the standard deviations of their noise."""
        terms, steps = self._terms, self._steps
        _, factor, whitened, triangle = solution
        linear = lapack.dtrtrs(triangle[:terms, :terms], triangle[:terms, terms:])[0]
        residuals = whitened[:, terms:] - whitened[:, :terms] @ linear
        weights = lapack.dtrtrs(factor, residuals, lower=True, trans=1)[0].T
        hessians = 2 * (steps.T * weights[:, None, :]) @ steps
        hessians += np.trace(hessians, axis1=1, axis2=2)[:, None, None] * np.eye(terms - 1)
        variances = noise * (residuals**2).sum(axis=0) / max(1, self.freedom)
        return Quadratics(linear[0], linear[1:].T, hessians, np.sqrt(variances))

    def slopes(self, solution: _Solution, changes: Array) -> Array:
        """The slopes (d, p) of any other functions, from their changes (m, p)."""
        terms = solution.whitened[:, : self._terms]
        inverse = np.linalg.pinv(terms / (sizes := np.linalg.norm(terms, axis=0) + 1e-300), 1e-12)
        operator = lapack.dtrtrs(solution.factor, inverse.T / sizes, lower=True, trans=1)[0].T
        return np.asarray(operator[1:] @ changes)


def _variances(hyperparameters: Hyperparameters) -> tuple[float, float]:
    cubic, noise = hyperparameters[:2]
    return 10.0**cubic, 10.0**noise if noise > NO_NOISE else 0.0


def _neighbours(hyperparameters: Hyperparameters) -> list[Hyperparameters]:
    cubic, noise = hyperparameters[:2]
    beside = noise - 1, min(_MOST_NOISE, noise + 1), NO_NOISE
    noises = _FIRST_NOISES if noise == NO_NOISE else beside
    near = [hyperparameters._replace(noise=each) for each in noises]
    near.insert(1, hyperparameters._replace(cubic=max(_CUBIC_RANGE[0], cubic - 2)))
    near.insert(3, hyperparameters._replace(cubic=min(_CUBIC_RANGE[1], cubic + 1)))
    return [each for each in near if each.may_be_noisy or each.noise == NO_NOISE]


def _likeliest(
    regression: _Regression, start: Hyperparameters
) -> tuple[Hyperparameters, _Solution | None]:
    """Compass search from the last fit's hyperparameters. With many points, one trial a fit."""
    start = start if start.may_be_noisy else start._replace(noise=NO_NOISE)
    tried = {start: regression.solve(start)}
    best, thorough = start, regression.freedom <= _FEW_POINTS
    for _ in range(2 if thorough else 1):
        near = _neighbours(best)
        near = near if thorough else [near[start.turn % len(near)]]
        tried |= {each: regression.solve(each) for each in near if each not in tried}
        costs = {each: found.cost for each, found in tried.items() if found}
        best = min(costs, key=costs.__getitem__, default=start)
    return best._replace(turn=start.turn + 1), tried[best]


class Fit(NamedTuple):
    """The models of some functions, and the hyperparameters under which the data are likeliest."""

    models: Quadratics
    hyperparameters: Hyperparameters
    slopes_of: Callable[[Array], Array]  # the slopes (d, p) of any other changes (m, p)


def fit(steps: Array, values: Array, start: Hyperparameters) -> Fit | None:
    """Models of k functions from `values` (m, k) at `steps` (m, d); the first row is the centre.

    None if the algebra breaks down.
    """
    changes = values - values[0]
    sizes = np.abs(changes).max(axis=0) + 1e-300
    regression = _Regression(steps, changes / sizes)
    hyperparameters, solution = _likeliest(regression, start)
    if solution is None:
        return None
    constants, *others = regression.models(solution, _variances(hyperparameters)[1])
    models = Quadratics(values[0] + sizes * constants, *((each.T * sizes).T for each in others))
    if not all(np.abs(part).max() < _LARGEST_COEFFICIENT for part in models):
        return None
    return Fit(models, hyperparameters, partial(regression.slopes, solution))
