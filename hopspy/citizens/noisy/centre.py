"""The step of a noisy search: the best point of the surfaces within the trust region.

Points x have shape (k, n), and the surfaces' inputs (k, d). A step s is in the ordered coordinates
alone. It is found by SLSQP, with one more variable for the largest violation.
"""

from typing import Any

import numpy as np
import scipy

from hopspy.citizens.noisy.spread import Spread
from hopspy.citizens.noisy.surface import Surface
from hopspy.problem.estimates import widening
from hopspy.problem.score import SURE_ERRORS
from hopspy.vectors import Array

# The replicates must keep a limit by SURE_ERRORS of their own errors. So that chance seldom spoils
# that, the search keeps so many errors of the surface and of the replicates besides:
_SAFETY = 1.5
# Of a violation beside f, both in units of their change over the region. SLSQP stalls under more
# than the first, and the second decides among its results.
_PENALTY, _STRICT_PENALTY = 30.0, 1e3
_SHARES = np.array([1.0, 0.8, 0.6, 0.4, 0.2, 0.1, 0.0])[:, None]  # of a step, that are compared
_HARMLESS = 0.15  # of one run's deviation; any more error in a step's gain is taken off that gain
_FARTHEST_START = 2.0  # radii from the centre, beyond a step of 1 in each integer
_MET = 1e-7  # a violation that is only the solver's tolerance
_ACTIVE = 0.1  # of a constraint's change over the region


class Subproblem:
    """Minimizes f(centre + s) in the trust region, with room for the constraints' errors.

    Constraints are elastic: if they cannot be met in the region, their violation is minimized.
    """

    def __init__(self, surface: Surface, spread: Spread, centre: Array, replicates: int) -> None:
        self._surface, self._centre = surface, centre
        self._embedding = surface.embedding
        place, self._equalities = surface.inputs(centre[None]), 0
        errors = np.array([each.predict(place)[1][0] for each in surface.models])
        noises = surface.noises(place)
        self._noise, of_mean = noises[0], noises / np.sqrt(replicates)
        self._clearances = SURE_ERRORS * widening(replicates) * of_mean
        self._clearances += _SAFETY * np.hypot(errors, of_mean)
        floors = spread.floors(noises, replicates)
        self._clearances = np.where(np.isnan(floors), self._clearances, floors + errors / 2)
        slopes = np.array([np.linalg.norm(each.gradient(place)) for each in surface.models])
        spreads = np.array([each.spread for each in surface.models])
        self._units = slopes * surface.radius + 1e-3 * spreads

    def best(self, equalities: int, tried: Array) -> Array:
        """The new centre. `tried` are further points from which the step may start."""
        self._equalities = equalities
        starts = np.vstack([self._centre, tried, self._surface.sites.x])
        steps = self._embedding.shares(starts) - self._embedding.shares(self._centre)
        steps = np.maximum(np.abs(steps) - self._embedding.whole_steps(self._centre), 0.0)
        lengths = np.linalg.norm(steps / self._surface.units, axis=1)
        starts = starts[lengths <= _FARTHEST_START * self._surface.radius]
        start = starts[self._choice(starts)]
        ends = [self._centre[None], start[None]]
        for origin in ends[: 1 + (not np.array_equal(start, self._centre))]:
            ends += self._descents(origin[0])
        options = self._embedding.allowed(np.vstack(ends))
        for _ in range(2 if equalities else 0):
            corrected = self._surface.onto_equalities(options, slice(1, 1 + equalities))
            options = np.vstack([self._centre, corrected])
        return np.asarray(options[self._choice(options)])

    def _descents(self, start: Array) -> list[Array]:
        """Points along the steps from a start: with the integers relaxed, and then rounded."""
        embedding, every = self._embedding, np.ones(self._surface.ordered, dtype=bool)
        if not len(every):
            return []
        ends = [embedding.moved(start, _SHARES * self._solved(start, every))]
        if embedding.is_whole.any() and not embedding.is_whole.all():
            for rounded in (start, *embedding.allowed(ends[0][:1])):
                step = self._solved(rounded, ~embedding.is_whole)
                ends.append(embedding.moved(rounded, _SHARES * step))
        return ends

    def _margins(self, inputs: Array) -> Array:
        """The margins (k, constraints), at least 0 where each holds. An equality makes two."""
        surface, count = self._surface, self._equalities
        means = np.reshape([each.mean(inputs) for each in surface.models[1:]], (-1, len(inputs))).T
        clearances = self._clearances[1:] * (np.arange(means.shape[1]) >= count)
        safe = (means - clearances) / self._units[1:]
        columns = [safe, -safe[:, :count]]
        if success := surface.success:
            columns.append(success.mean(inputs)[:, None] - surface.least_success)
        return np.hstack(columns)

    def _slopes(self, place: Array) -> Array:
        """The gradients of the margins in the ordered coordinates, as rows."""
        surface = self._surface
        rows = [each.gradient(place) / unit for each, unit in zip(surface.models, self._units)][1:]
        rows += [-each for each in rows[: self._equalities]]
        if success := surface.success:
            rows.append(success.gradient(place))
        return np.reshape(rows, (-1, place.shape[1]))[:, : surface.ordered]

    def _choice(self, x: Array) -> int:
        """The row of the best point. Row 0 is the centre, and doubt counts against the rest."""
        inputs = self._surface.inputs(x)
        changes, errors = self._surface.changes(inputs)
        values = changes + np.maximum(errors - _HARMLESS * self._noise, 0.0)
        violations = np.maximum(-self._margins(inputs) - _MET, 0.0).sum(axis=1)
        return int(np.argmin(values / self._units[0] + _STRICT_PENALTY * violations))

    def _solved(self, start: Array, is_free: Array) -> Array:
        """The step by SLSQP. Its variables are the step in radii, and then the violation."""
        surface, embedding = self._surface, self._embedding
        size, reach = surface.ordered, surface.radius * surface.units
        origin, shares = surface.inputs(start[None]), embedding.shares(start)
        model, unit = surface.models[0], self._units[0]
        level = model.mean(origin)[0]

        def place(u: Array) -> Array:
            return np.asarray(origin + np.pad(surface.radius * u[:-1], (0, origin.size - size)))

        def cost(u: Array) -> tuple[float, Array]:
            slope = model.gradient(at := place(u))[0, :size] * surface.radius / unit
            return (model.mean(at)[0] - level) / unit + _PENALTY * u[-1], np.append(slope, _PENALTY)

        def jacobian(u: Array) -> Array:
            slopes = self._slopes(place(u)) * surface.radius
            return np.column_stack([slopes, np.ones(len(slopes))])

        margins = self._margins(origin)[0]
        constraints = self._known(start, reach)
        if len(margins):
            fun = lambda u: self._margins(place(u))[0] + u[-1]  # noqa: E731
            constraints.append({"type": "ineq", "fun": fun, "jac": jacobian})
        limit = size**-0.25  # between a cube in the sphere of that radius, and one round it
        room = np.array([embedding.lower, embedding.upper]) - shares
        ends = np.clip(room / reach, -limit, limit) * is_free
        found = scipy.optimize.minimize(  # type: ignore[call-overload]
            cost,
            np.append(np.zeros(size), -margins.min(initial=0.0)),
            jac=True,
            method="SLSQP",
            bounds=[*zip(*ends), (0.0, None if len(margins) else 0.0)],
            constraints=constraints,
            options={"maxiter": 40, "ftol": 1e-9},
        )
        step = np.nan_to_num(found.x[:-1])
        # The solver stops within rounding of a bound; a little more is clipped to it exactly.
        return np.asarray(step * reach * (1 + 1e-9))

    def _known(self, start: Array, reach: Array) -> list[dict[str, Any]]:
        """The constraints on the variables alone, for SLSQP."""
        embedding = self._embedding
        region, known = embedding.space.region, embedding.space.conditions
        found: list[dict[str, Any]] = []
        if len(embedding.equalities):
            level = np.linalg.svd(embedding.equalities * reach, full_matrices=False)
            normals = level.Vh[1e-10 * level.S[0] < level.S]
            found.append({"type": "eq", "fun": lambda u: normals @ u[:-1]})
        if len(slopes := embedding.rows * reach):
            matrix, lower, upper = region.inequalities
            rows = np.vstack([slopes, -slopes])
            room = np.append(matrix @ start - lower, upper - matrix @ start)
            norms = np.linalg.norm(rows, axis=1)
            kept = np.isfinite(room) & (norms > 0)
            room, rows, norms = room[kept], rows[kept], norms[kept]
            found.append({"type": "ineq", "fun": lambda u: (room + rows @ u[:-1]) / norms})
        if known:

            def conditions(u: Array) -> Array:
                margins = known.margins(embedding.moved(start, (u[:-1] * reach)[None]))[0]
                return np.asarray(np.nan_to_num(margins, nan=-1.0, posinf=1.0, neginf=-1.0))

            found.append({"type": "ineq", "fun": conditions})
        return found

    def multipliers(self, x: Array) -> Array:
        """The weights of f and of each margin in the Lagrangian at a point, by least squares."""
        surface, embedding, count = self._surface, self._embedding, len(self._surface.models) - 1
        weights = np.append(1.0, np.zeros(count))
        place, shares = surface.inputs(x[None]), embedding.shares(x)
        if not (count and surface.ordered):
            return weights
        margins, identity = self._margins(place)[0], np.eye(surface.ordered)
        bounds = [identity[shares <= embedding.lower], -identity[shares >= embedding.upper]]
        normals = np.vstack([self._slopes(place) * (margins <= _ACTIVE)[:, None], *bounds])
        slope = surface.models[0].gradient(place)[0, : surface.ordered]
        found = scipy.optimize.nnls(normals.T, slope, maxiter=1000)[0]
        found[: self._equalities] -= found[count : count + self._equalities]
        weights[1:] = -found[:count] / self._units[1:]
        return weights
