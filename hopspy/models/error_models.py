"""The errors of a fit's m measurements: independent, or correlated in series.

To first order, each of v estimates is off by a^T e, where e (m,) are the errors and a is a row of
the *influences* (v, m). With the errors' covariance S, its variance is a^T S a.

For series, the working model is AR(1), S_ij = s_i s_j rho^|t_i - t_j|, with rho by restricted
likelihood. Real errors also grow with the signal and have long memories. So each variance is then
estimated from the scores a_i r_i themselves, by their lowest cosines (Lazarus, Lewis, Stock and
Watson, J. Bus. Econ. Stat. 36, 2018). The working model gives that estimate's bias and its degrees
of freedom (Bell and McCaffrey, Survey Methodology 28, 2002).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import lapack
from scipy.optimize import minimize, minimize_scalar
from scipy.special import chdtrc, chdtri, stdtrit

from hopspy.problem.criteria import CORRELATED, ESTIMATED, KNOWN
from hopspy.problem.curves import Curve
from hopspy.problem.quality import autocorrelations
from hopspy.vectors import Array

_LEAST_IN_SERIES = 20  # residuals; fewer cannot plainly show a correlation
_LEAST_CORRELATION = 0.2  # below it, intervals that ignore it still cover the truth in about 90%
_WEAK = 1 / 3  # a correlation below it less than doubles a variance, and only widens the intervals
_CORRELATION_EVIDENCE = 6.6  # twice the log likelihood ratio that chance gives once in 200 fits
_INTERLEAVING_EVIDENCE = 13.0  # as rarely, for the best of some dozens of lags
_DRIFT, _DRIFT_LEVEL = 2.0, 1e-3  # a factor on the variance of slow changes; the level of its test
_COST_SCALE = 10.0  # of the log likelihood, which is wanted to a tenth of its unit
_MOST_SERIES, _LEAST_TURNS = 50, 10  # that take turns in one expression; and the rows of each
_MANY_MEMORIES = 5000  # in a series; the shortest cosine then spans some hundreds of them
_UPPER_END = 0.975  # the quantile at which a 95% interval ends
_REFUTED = 0.025  # the level at which a variance is too large for independent errors
_UNEQUAL = 0.002  # the level of Bartlett's test that the expressions scatter alike
_LEAST_FREEDOM = 0.9  # of an expression or a case, for a scatter of its own
_COSINES, _FEWEST_COSINES, _MOST_COSINES = 0.4, 8, 24  # the first, times m^(2/3), is the paper's


class Spread(NamedTuple):
    """The errors of v estimates."""

    working: Array  # (v, v): their covariance under the model
    inflation: Array  # (v,): of each variance, as the residuals themselves show it
    freedom: Array  # (v,): the degrees of freedom of each variance
    simpler: "Spread | None" = None  # under a simpler model, which the user has not ruled out
    is_close: bool = False  # whether that model is so near that only the intervals differ

    @property
    def covariance(self) -> Array:
        """The working covariance, inflated; or the simpler one, unless a variance refutes it."""
        own = self.working * np.sqrt(np.outer(self.inflation, self.inflation))
        if self.simpler is None:
            return np.asarray(own)
        usual, freedom = self.simpler.covariance, self.freedom
        is_refuted = own.diagonal() * freedom > usual.diagonal() * chdtri(freedom, _REFUTED)
        return np.asarray(own if is_refuted.any() and not self.is_close else usual)

    @property
    def widenings(self) -> Array:
        """The factors from the working standard errors to the half widths of 95% intervals."""
        own = stdtrit(self.freedom, _UPPER_END) * np.sqrt(self.inflation)
        if self.simpler is None:
            return np.asarray(own)
        return np.asarray(np.fmax(own, self.simpler.reaches / np.sqrt(self.working.diagonal())))

    @property
    def reaches(self) -> Array:
        """The half widths of the 95% intervals."""
        return np.asarray(self.widenings * np.sqrt(self.working.diagonal()))


class Independent:
    """Independent errors. Each group of rows has a scatter, with its degrees of freedom."""

    note = ""

    def __init__(self, groups: Array, scatters: Array, freedoms: Array) -> None:
        self._groups, self._freedoms = groups, freedoms
        self.scatters = scatters[groups]  # (m,)

    def working(self, influences: Array) -> Array:
        """The covariance (v, v) of some estimates under the model."""
        return np.asarray((scaled := influences * self.scatters) @ scaled.T)

    def spread(self, influences: Array) -> Spread:
        """The errors of some estimates; their freedom is Satterthwaite's."""
        squares = (influences * self.scatters) ** 2
        parts = np.array([np.bincount(self._groups, each) for each in squares])
        shares = parts / (parts.sum(axis=1, keepdims=True) + 1e-300)
        freedom = 1 / ((shares**2 / self._freedoms).sum(axis=1) + 1e-9)
        return Spread(self.working(influences), np.ones(len(influences)), freedom)


class Series:
    """The order of the residuals in time. The expressions of one case share their times."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.steps = np.concatenate([np.append(np.inf, each.steps) for each in curves])
        self.longest = max(1 + each.steps.sum() for each in curves)
        ends: dict[str, int] = {}
        for each in curves:
            ends[each.case] = max(ends.get(each.case, 0), each.rows[-1] + 1)
        starts = dict(zip(ends, np.cumsum([0, *ends.values()])))
        moments = np.concatenate([starts[each.case] + each.rows for each in curves])
        self.times = np.unique(moments, return_inverse=True)[1]

    def whitener(self, rho: float) -> Array:
        """The two bands (2, m) of the lower matrix L for which L e is white, if e is AR(1)."""
        links = rho**self.steps
        diagonal = 1 / np.sqrt(1 - links**2)
        return np.array([diagonal, np.roll(-links * diagonal, -1)], order="F")

    def products(self, columns: Array) -> tuple[Array, Array, Array]:
        """The distinct steps (g,), their counts, and the products (g, 2c, 2c) of row pairs."""
        steps, kinds, counts = np.unique(self.steps, return_inverse=True, return_counts=True)
        pairs = np.hstack([columns, np.roll(columns, 1, axis=0)])[np.argsort(kinds, kind="stable")]
        parts = np.split(pairs, np.cumsum(counts)[:-1])
        return steps, counts, np.array([each.T @ each for each in parts])

    def cosines(self) -> Array:
        """The lowest cosines in time, but the constant; shape (count, m)."""
        length = int(self.times.max()) + 1
        count = np.clip(round(_COSINES * length ** (2 / 3)), _FEWEST_COSINES, _MOST_COSINES)
        first = np.cos(np.pi * (self.times + 0.5) / length)
        return np.asarray(chebvander(first, int(min(count, length - 1))).T[1:])


class Correlated(Independent):
    """Errors that form series. `basis` (m, k) is orthonormal, and spans the residuals' slopes.

    The `residuals` are orthogonal to it.
    """

    note = "The intervals allow for the correlation of each residual with the next."
    rival: Independent | None = None  # the model that it may only widen, if the user has not chosen

    def __init__(self, plain: Independent, series: Series, residuals: Array, basis: Array) -> None:
        self._series, self._residuals, self._basis = series, residuals, basis
        columns = np.column_stack([basis, residuals]) / plain.scatters[:, None]
        self._units = np.linalg.norm(columns, axis=0)
        self._products = series.products(columns / self._units)
        highest = 1 - 1 / max(series.longest, 2)  # no series can tell of a longer memory
        memories = 0.0, -math.log(1 - highest)
        found = minimize_scalar(lambda x: self._cost(-math.expm1(-x))[0], bounds=memories)
        self.rho = -math.expm1(-float(found.x))
        cost, variance = self._cost(self.rho)
        self.evidence = self._cost(0.0)[0] - cost
        self.scatters, self._bands = plain.scatters * math.sqrt(variance), series.whitener(self.rho)

    def _cost(self, rho: float) -> tuple[float, float]:
        """Minus twice the restricted log likelihood, and the variance that gives it."""
        (steps, counts, products), size = self._products, len(self._units)
        links = rho**steps
        weights = np.array([np.ones(len(links)), -links]) / np.sqrt(1 - links**2)
        white = np.einsum(
            "ag,gaibj,bg->ij", weights, products.reshape(-1, 2, size, 2, size), weights
        )
        factor, failed = lapack.dpotrf(white)
        lengths, freedom = np.abs(factor.diagonal()) * self._units, int(counts.sum()) - size + 1
        volume = np.log(lengths[:-1]).sum() - counts @ np.log(weights[0])
        cost = 2 * float(freedom * np.log(lengths[-1]) + volume)
        return math.inf if failed else cost, float(lengths[-1] ** 2 / freedom)

    def _coloured(self, rows: Array) -> Array:
        """A factor F (c, m) of some rows X (c, m), with F F^T = X S X^T."""
        scaled = (rows * self.scatters).T
        return np.asarray(lapack.dtbtrs(self._bands, scaled, "L", "T", overwrite_b=True)[0].T)

    def working(self, influences: Array) -> Array:
        return np.asarray((factor := self._coloured(influences)) @ factor.T)

    def spread(self, influences: Array) -> Spread:
        cosines, count = self._series.cosines(), len(influences)
        inflation, freedom = np.ones(count), np.ones(count)
        coloured_basis = self._coloured(self._basis.T)
        is_short_memory = len(self._residuals) * (1 - self.rho) > _MANY_MEMORIES
        for k, influence in enumerate(influences):
            if is_short_memory:  # the cosines hardly change within it, which saves most of the work
                factor = self._coloured(influence[None]).reshape(-1, len(influence))
                factor = (cosines[:, None] * factor).reshape(len(cosines), -1)
            else:
                factor = self._coloured(cosines * influence)
            factor -= cosines @ (self._basis * influence[:, None]) @ coloured_basis
            expected, scores = factor @ factor.T, cosines @ (influence * self._residuals)
            if (mean := np.trace(expected)) > 0:
                inflation[k] = scores @ scores / mean
                freedom[k] = 1 / np.sum((expected / mean) ** 2)
        simpler = self.rival.spread(influences) if self.rival else None
        return Spread(self.working(influences), inflation, freedom, simpler, self.rho < _WEAK)


class Drifting(Correlated):
    """Errors of which a share w is white, and the rest AR(1): S = (1 - w) R + w I, in the scatters.

    With the tridiagonal Q = R^-1 and T = (1 - w) I + w Q, the inverse of S is T^-1 Q.
    """

    note = "The intervals allow for a slow drift of the residuals."

    def __init__(self, plain: Independent, series: Series, residuals: Array, basis: Array) -> None:
        self._series, self._residuals, self._basis = series, residuals, basis
        self._columns = np.asfortranarray(
            np.column_stack([basis, residuals]) / plain.scatters[:, None]
        )
        longest = math.log(max(series.longest, 2))

        def cost(x: Array) -> float:
            return self._cost_with(-math.expm1(-x[0]), x[1])[0] / _COST_SCALE

        found = minimize(
            cost,
            np.array([longest / 2, 0.5]),
            method="SLSQP",
            bounds=[(0.0, longest), (0.0, 1.0)],
            tol=_COST_SCALE**-2,
        )
        self.rho, self._white = -math.expm1(-float(found.x[0])), float(found.x[1])
        variance = self._cost_with(self.rho, self._white)[1]
        self.scatters, self._bands = plain.scatters * math.sqrt(variance), series.whitener(self.rho)

    def _cost_with(self, rho: float, white: float) -> tuple[float, float]:
        """Minus twice the restricted log likelihood, and the variance that gives it."""
        (own, next_ones), columns = self._series.whitener(rho), self._columns
        diagonal, beside = own**2 + next_ones**2, next_ones[:-1] * own[1:]
        by_q = diagonal[:, None] * columns
        by_q[1:] += beside[:, None] * columns[:-1]
        by_q[:-1] += beside[:, None] * columns[1:]
        pivots, _, solved, _ = lapack.dptsv(1 - white + white * diagonal, white * beside, by_q)
        lengths = np.abs(lapack.dpotrf(columns.T @ solved)[0].diagonal())
        freedom = len(columns) - len(lengths) + 1
        volume = np.log(lengths[:-1]).sum() + np.log(pivots).sum() / 2 - np.log(own).sum()
        return 2 * float(freedom * np.log(lengths[-1]) + volume), float(lengths[-1] ** 2 / freedom)

    def _coloured(self, rows: Array) -> Array:
        parts = (1 - self._white) ** 0.5 * super()._coloured(rows), rows * self.scatters
        return np.hstack([parts[0], self._white**0.5 * parts[1]])


class Interleaved(Independent):
    """The errors of several series whose rows take turns. `apart` has them in this `order`."""

    note = "The intervals allow for the correlation of residuals that lie {} rows apart."

    def __init__(self, apart: Independent, order: Array, count: int) -> None:
        self._apart, self._order, self.note = apart, order, self.note.format(count)
        self.scatters = apart.scatters[np.argsort(order)]

    def working(self, influences: Array) -> Array:
        return self._apart.working(influences[:, self._order])

    def spread(self, influences: Array) -> Spread:
        return self._apart.spread(influences[:, self._order])


def _pooled(residuals: Array, basis: Array) -> Independent:
    freedom = np.array([len(residuals) - basis.shape[1]], float)
    return Independent(
        np.zeros(len(residuals), int), np.sqrt(residuals @ residuals / freedom), freedom
    )


def _unequal(residuals: Array, basis: Array, curves: Sequence[Curve]) -> Independent | None:
    """Errors with a scatter for each case, or else for each expression, if those plainly differ."""
    texts, lengths = [each.text for each in curves], [len(each.rows) for each in curves]
    groupings = dict.fromkeys([tuple(range(len(curves))), tuple(map(texts.index, texts))])
    groups = (np.unique(each, return_inverse=True)[1].repeat(lengths) for each in groupings)
    return next(filter(None, (_by_group(residuals, basis, each) for each in groups)), None)


def _by_group(residuals: Array, basis: Array, groups: Array) -> Independent | None:
    """Errors with a scatter for each group of rows, if Bartlett's test shows that they differ."""
    freedoms = np.bincount(groups, 1 - (basis**2).sum(axis=1))
    squares = np.bincount(groups, residuals**2)
    is_told = (freedoms >= _LEAST_FREEDOM) & (squares > 0)
    if (count := int(is_told.sum())) < 2:
        return None
    pooled, own = squares[is_told].sum() / freedoms[is_told].sum(), freedoms[is_told]
    statistic = -(own * np.log(squares[is_told] / own / pooled)).sum()
    statistic /= 1 + ((1 / own).sum() - 1 / own.sum()) / (3 * (count - 1))
    if chdtrc(count - 1, statistic) > _UNEQUAL:
        return None
    freedoms = np.where(is_told, freedoms, own.sum())
    model = Independent(groups, np.sqrt(np.where(is_told, squares / freedoms, pooled)), freedoms)
    model.note = "The intervals allow for parts that scatter unequally; weights would do better."
    return model


def error_model(
    stated: str | None, residuals: Array, basis: Array, free: Array, curves: Sequence[Curve]
) -> Independent:
    """The model that "Errors" states, or else the simplest that the residuals do not refute.

    `basis` spans the slopes that the limits allow, and `free` all of them: the misfit that a limit
    enforces is no sign of a correlation.
    """
    count, curves = len(residuals), [each for each in curves if len(each.rows)]
    if stated == KNOWN:
        return Independent(np.zeros(count, int), np.ones(1), np.array([np.inf]))
    rest = residuals - free @ (free.T @ residuals)
    if stated == ESTIMATED or count <= free.shape[1] or not rest.any():
        return _pooled(residuals, basis)
    plain = _unequal(residuals, basis, curves) or _pooled(residuals, basis)
    series = Series(curves)
    model = _in_series(plain, series, rest, free, _CORRELATION_EVIDENCE)
    if not model and (in_turn := _interleaved(residuals, basis, rest, free, curves)):
        return in_turn
    if _drifts(rest / plain.scatters, series, model.rho if model else 0.0):
        model = Drifting(plain, series, rest, free)
    elif not model and stated == CORRELATED and series.longest >= 2:
        model = Correlated(plain, series, rest, free)
    if model:
        model.rival = None if stated == CORRELATED else plain
    return model or plain


def _in_series(
    plain: Independent, series: Series, rest: Array, free: Array, evidence: float
) -> Correlated | None:
    """The model of series in the order of the rows, if there is so much evidence for it."""
    if series.longest < 2 or not _may_be_correlated(rest / plain.scatters, series):
        return None
    model = Correlated(plain, series, rest, free)
    return model if model.rho > _LEAST_CORRELATION and model.evidence > evidence else None


def _interleaved(
    residuals: Array, basis: Array, rest: Array, free: Array, curves: Sequence[Curve]
) -> Independent | None:
    """The model of series that take turns, as a table of times by sensors does when flattened."""
    lags = range(2, min(max(len(each.rows) for each in curves) // _LEAST_TURNS, _MOST_SERIES) + 1)
    next_one, *found = np.nan_to_num(autocorrelations(curves, [1, *lags]))
    if max(found, default=0.0) <= max(_LEAST_CORRELATION, 2 * next_one):  # a drift shows at any lag
        return None
    count = lags[int(np.argmax(found))]
    starts, parts, order = np.cumsum([0, *(len(each.rows) for each in curves)]), [], []
    for curve, start in zip(curves, starts):
        for turn in np.unique(curve.rows % count):
            part = curve.only(is_its := curve.rows % count == turn)
            parts.append(part._replace(rows=part.rows // count))
            order += (start + np.flatnonzero(is_its)).tolist()
    plain = _unequal(residuals[order], basis[order], parts) or _pooled(residuals, basis)
    model = _in_series(plain, Series(parts), rest[order], free[order], _INTERLEAVING_EVIDENCE)
    if model is None:
        return None
    model.rival = plain
    return Interleaved(model, np.array(order), count)


def _may_be_correlated(residuals: Array, series: Series) -> bool:
    """A quick test, which spares long independent series the search for rho."""
    is_linked = series.steps[1:] < np.inf
    products = (residuals[1:] * residuals[:-1])[is_linked].sum()
    is_long = len(residuals) >= _LEAST_IN_SERIES
    return is_long and bool(products > _LEAST_CORRELATION / 4 * (residuals @ residuals))


def _drifts(residuals: Array, series: Series, rho: float) -> bool:
    """Whether the slowest cosines hold far more of the residuals than AR(1) errors give them."""
    if series.longest < 2 or len(residuals) < _LEAST_IN_SERIES:
        return False
    cosines = series.cosines()
    powers = (cosines @ residuals) ** 2 / np.einsum("ij,ij->i", cosines, cosines)
    excess = float(powers.mean() / np.mean(residuals**2)) * (1 - rho) / (1 + rho)
    return excess > _DRIFT and bool(chdtrc(len(powers), len(powers) * excess) < _DRIFT_LEVEL)
