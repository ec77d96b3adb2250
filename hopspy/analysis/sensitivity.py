"""The slopes at an answer, and the price of each limit, from the points at hand."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from hopspy.analysis.base import Analysis
from hopspy.citizens.local.core import natural_units
from hopspy.expressions.formulas import Comparison
from hopspy.expressions.intervals import Scope
from hopspy.expressions.pieces import largest_of, least_of
from hopspy.history.history import History
from hopspy.models.gradients import Gradients, gradients_at
from hopspy.problem.expression_source import Expressions
from hopspy.problem.noise import digits_of, rounding_noise
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

_SURE = 0.04  # the share of a figure that two of its standard errors may be
_SMALL = 0.01  # of a function's steepest slope; a lesser one need only be known that well
# The constants, found by experiment. Distances are in units of the variables.
_REACH, _MOST_POINTS = 1.0, 150  # of the points that are used
_NEAR = 3e-3  # within which a limit, a bound or a kink counts as reached
_IMBALANCE = 0.5  # the share of what the gradients leave unbalanced that a multiplier is off by
_MOST_VARIABLES, _MOST_ENTRIES, _MOST_PIECES = 100, 1000, 200  # these bound the cost
_DIFFERENCE = 1e-6  # the step for a formula of the variables alone

Values = Callable[[Scope], Array]


class Sensitivity(NamedTuple):
    """What the points tell of an answer. NaN is a figure that they do not tell."""

    slopes: dict[str, dict[str, Any]]  # by output and variable; an array for a vector response
    prices: dict[str, float]  # by constraint: the objective's change for a unit rise of the limit


class _Neighbourhood:
    """The points near an answer that differ from it only in real variables."""

    def __init__(self, problem: Problem, best: Point, points: Sequence[Point]) -> None:
        space, self._x = problem.space, np.array(best.x)
        self._source = cast(Expressions, problem.goal.source)
        is_real = np.array([each.kind == "real" for each in space.variables])
        self.is_free = is_real & (space.lower < space.upper) & ~space.switches.inactive(best.x)
        self._by_factors = ((space.lower > 0) | space.sizes.is_log) & self.is_free
        units = natural_units(problem, best.x) * np.where(space.sizes.is_log, self._x, 1.0)
        self.units = np.where(self._by_factors, np.minimum(units, self._x), units)[self.is_free]
        alike = (p for p in points if (np.equal(p.x, best.x) | self.is_free).all())
        valued = [best, *(each for each in alike if each.f < math.inf and each.x != best.x)]
        steps = self._steps(np.array([each.x for each in valued]))
        order = np.argsort(distances := np.linalg.norm(steps, axis=1))
        order = order[distances[order] <= _REACH]
        rows = order[np.unique(np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int))]
        self.steps = steps[rows]
        self.scopes = [self._source.scope(valued[i].x, valued[i].outcome.responses) for i in rows]
        responses = (valued[i].outcome.responses.values() for i in rows[:: 1 + len(rows) // 10])
        numbers = (last for each in responses for v in each for last in np.ravel(v)[-1:])
        self._digits = max(map(digits_of, numbers), default=0)
        rooms = np.minimum(self._x - space.lower, space.upper - self._x)[self.is_free]
        self.is_inside = rooms > _NEAR * self.units

    def _steps(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            moves = np.where(self._by_factors, self._x * np.log(x / self._x), x - self._x)
        return np.asarray(moves[:, self.is_free] / self.units)

    def simulated(self, values_in: Values, level: float = 0.0) -> Gradients:
        """The gradients of some values that need a run. They are measured from `level`."""
        rows = [np.ravel(values_in(scope)) for scope in self.scopes]
        values = np.array([r if r.shape == rows[0].shape else rows[0] * np.nan for r in rows])
        noises = rounding_noise(np.abs(values[0]) + abs(level), self._digits)
        return gradients_at(self.steps, values, noises)

    def known(self, values_in: Values) -> Gradients:
        """The gradients of some values that follow from the variables, by central differences."""

        def change(move: Array) -> Array:
            ends = [
                np.ravel(values_in(self._source.scope(self._x + s * move, {}))) for s in (1, -1)
            ]
            return np.asarray(ends[0] - ends[1])

        moves = _DIFFERENCE * np.eye(len(self._x))[self.is_free] * self.units[:, None]
        means = np.transpose(list(map(change, moves))) / (2 * _DIFFERENCE)
        return Gradients(means, np.zeros((*means.shape, len(moves))))


class Sensitivities(Analysis):
    """Serves a problem by names with one objective. It makes no evaluation."""

    def __init__(
        self, problem: Problem, history: History, points: Callable[[], list[Point]]
    ) -> None:
        super().__init__(problem, history)
        self._points, self._source = points, cast(Expressions, problem.goal.source)

    def findings(self, best: Point) -> dict[str, Any]:
        near = _Neighbourhood(self._problem, best, self._points())
        if not 0 < len(near.units) <= _MOST_VARIABLES:
            return {}
        with np.errstate(all="ignore"):
            pieces = self._objective_pieces(near)
            is_minimum = self._problem.is_feasible(best) and near.is_inside.any()
            prices = self._prices(near, pieces) if is_minimum else {}
            return {"sensitivity": Sensitivity(self._slopes(near, pieces), prices)}

    # The slopes.

    def _objective_pieces(self, near: _Neighbourhood) -> Gradients:
        """The gradients of the smooth pieces of f that meet at the answer."""
        (formula,), is_maximum = self._source.objectives, self._problem.goal.maximize

        def costs(scope: Scope) -> Array:
            return -least_of(formula, scope) if is_maximum else largest_of(formula, scope)

        here = costs(near.scopes[0])
        return _reached(near, costs, here.max() - here, is_simulated=bool(formula.responses))

    def _slopes(self, near: _Neighbourhood, pieces: Gradients) -> dict[str, dict[str, Any]]:
        names = np.array(self._problem.space.names)[near.is_free].tolist()
        of_f = self._problem.goal.signed(1.0) * _sure(pieces)[0] / near.units
        is_smooth = np.allclose(pieces.means, pieces.means[0])
        slopes = {"f": dict(zip(names, of_f if is_smooth else of_f * np.nan))}
        here, room = near.scopes[0], _MOST_ENTRIES
        for key in (each for each in self._source.needed if each != "f"):
            if (room := room - np.size(here[key].low)) < 0:
                break
            rows = _sure(near.simulated(lambda scope: scope[key].low)) / near.units  # noqa: B023
            slopes[key] = dict(zip(names, rows.T if np.ndim(here[key].low) else rows[0]))
        return slopes

    # The prices.

    def _prices(self, near: _Neighbourhood, pieces: Gradients) -> dict[str, float]:
        from hopspy.models.multipliers import multipliers_of

        active = [
            (name, part, found)
            for name, formula in self._source.constraints.items()
            for part in formula.comparisons
            if len((found := _active_margins(near, part)).means)
        ]
        counts = [len(found.means) for _, _, found in active]
        if not 0 < sum(counts) <= _MOST_PIECES:
            return {}
        means, roots = map(np.concatenate, zip(pieces, *(found for _, _, found in active)))
        inside = Gradients(means[:, near.is_inside], roots[:, near.is_inside])
        names = np.repeat([name for name, _, _ in active], counts)
        parts = [part for _, part, found in active for _ in found.means]
        is_equality = np.array([each.is_equality for each in parts])
        draws, doubts = multipliers_of(inside, len(pieces.means), is_equality)
        signs = [-1.0 if "<" in p.relation else 1.0 if p.relation else np.nan for p in parts]
        changes = self._problem.goal.signed(1.0) * draws * signs
        return {
            name: _price(changes[:, names == name].sum(axis=1), doubts[names == name].min())
            for name in dict.fromkeys(names.tolist())
        }


def _price(draws: Array, imbalance: float) -> float:
    """The middle of a price's draws, if they agree and the answer is stationary enough."""
    price = float(np.median(draws))
    doubt = 2 * math.sqrt(np.mean((draws - price) ** 2)) + _IMBALANCE * imbalance
    return price if doubt <= _SURE * abs(price) else math.nan


def _active_margins(near: _Neighbourhood, part: Comparison) -> Gradients:
    """The gradients of a comparison's entries that are on their limit."""

    def margins(scope: Scope) -> Array:
        is_whole = part.is_equality or part.is_logical
        return np.ravel(part.margin.at(scope)) if is_whole else least_of(part.margin, scope)

    rooms = margins(near.scopes[0]) * (not part.is_equality)
    level = float(np.max(np.abs(part.right.at(near.scopes[0]))))
    return _reached(near, margins, rooms, level, is_simulated=bool(part.margin.responses))


def _reached(
    near: _Neighbourhood, values_in: Values, rooms: Array, level: float = 0.0, *, is_simulated: bool
) -> Gradients:
    """The gradients of those values whose room a very short step would use up."""
    least = np.argsort(rooms)[: _MOST_PIECES + 1]
    least = least[rooms[least] < math.inf]

    def chosen(scope: Scope) -> Array:
        values = values_in(scope)
        return values[least] if len(values) == len(rooms) else rooms[least] * np.nan

    found = near.simulated(chosen, level) if is_simulated else near.known(chosen)
    is_clear = rooms[least] > _NEAR * np.linalg.norm(found.means, axis=1)
    return Gradients(found.means[~is_clear], found.roots[~is_clear])


def _sure(found: Gradients) -> Array:
    """The gradients, with NaN for each slope that has too large an error."""
    sizes, errors = np.abs(found.means), 2 * found.errors
    steepest = np.where(errors <= _SURE * sizes, sizes, 0.0).max(axis=1, keepdims=True)
    return np.where(errors <= np.maximum(_SURE * sizes, _SMALL * steepest), found.means, np.nan)
