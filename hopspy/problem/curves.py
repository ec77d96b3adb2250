"""The curves of a fit: the simulated values beside the measured ones, and the residuals."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hopspy.expressions.formulas import Formula
from hopspy.expressions.intervals import Scope
from hopspy.expressions.measurements import MismatchError
from hopspy.expressions.vocabulary import plain
from hopspy.problem.expression_source import Expressions
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

UNNAMED = "residuals"  # the text of those that a function returns as they are
NUMBER, DATE = "number", "date"  # what the places of a curve's rows may be
_WITNESSES = 30  # other points at which a row must be 0, to count as always 0


class Curve(NamedTuple):
    """One expression of "Fit" or "Validate" in one case. Each array has an entry for each row."""

    text: str
    case: str
    is_fitted: bool
    data: str  # the name of the data, if the measured values are those as they are
    unit: str  # of the simulated and the measured values
    across: str  # what `places` are; a date is in seconds since 1970
    rows: Array  # their indices in the whole vector, which has the gaps too
    places: Array
    residuals: Array
    simulated: Array | None = None  # unless the expression has no measured side
    measured: Array | None = None

    @property
    def title(self) -> str:
        """The expression, and the case if there is one."""
        return self.text + f" ({self.case})" * bool(self.case)

    @property
    def misses(self) -> Array:
        """The simulated less the measured values, or else the residuals."""
        is_paired = self.simulated is not None and self.measured is not None
        return self.simulated - self.measured if is_paired else self.residuals  # type: ignore[operator]

    @property
    def steps(self) -> Array:
        """The number of steps from each row to the next: by any dates, and else by the rows."""
        waits = np.diff(self.places)
        if self.across == DATE and len(waits) and ((waits > 0).all() or (waits < 0).all()):
            return np.asarray(np.maximum(np.round(waits / np.median(waits)), 1.0))
        return np.diff(self.rows).astype(float)

    def only(self, kept: Array) -> "Curve":
        """The curve with some of its rows."""
        return Curve._make(each[kept] if isinstance(each, np.ndarray) else each for each in self)


class Curves:
    """Evaluates the curves at a point and at others, in the rows that are measurements there.

    A row that is 0 at the point and at the `others`, as after a weight of 0, is none. A curve of
    "Validate" that has no values at the point is left out, and `faults` says why.
    """

    def __init__(self, problem: Problem, point: Point, others: Sequence[Point] = ()) -> None:
        self._source, self._point, self.space = problem.goal.source, point, problem.space
        source, self._labels = self._source, problem.labels
        fitted: Sequence[Formula | None] = [None] * bool(point.score.residuals)
        checked: Sequence[Formula] = ()
        if isinstance(source, Expressions):
            fitted, checked = source.residuals, source.validation
        self.faults: list[str] = []
        self._stated = [(each, True) for each in fitted]
        self._stated += [(each, False) for each in checked if self._has_values(each)]
        valued = [each for each in others if each.f < math.inf and each.x != point.x]
        witnesses = valued[:: math.ceil(len(valued) / _WITNESSES) or 1]
        wholes = list(map(self._labelled, (each for each, _ in self._stated), self._wholes(point)))
        self._kept = [self._measurements(k, each, witnesses) for k, each in enumerate(wholes)]
        self.curves = [whole.only(kept) for whole, kept in zip(wholes, self._kept)]

    @property
    def fitted(self) -> list[Curve]:
        """The curves whose residuals make f."""
        return [each for each in self.curves if each.is_fitted]

    @property
    def is_measurement(self) -> Array:
        """For each of a score's residuals, whether it is in a curve."""
        return np.concatenate(self._kept[: len(self.fitted)])

    def simulated_at(self, point: Point) -> list[Array]:
        """Each curve's misses at another point. They are NaN where that has no values."""
        found = []
        for k, kept in enumerate(self._kept):
            whole = self._whole_if_alike(k, point, len(kept))
            found.append((whole.misses if whole else np.full(len(kept), np.nan))[kept])
        return found

    def _has_values(self, formula: Formula) -> bool:
        assert isinstance(self._source, Expressions)
        if fault := self._source.fault_of(formula, self._point):
            self.faults.append(f'"{formula.label}" could not be validated: {fault}.')
        return not fault

    def _measurements(self, k: int, whole: Curve, witnesses: Sequence[Point]) -> Array:
        is_idle = (whole.residuals == 0) & bool(
            witnesses and (whole.is_fitted or len(whole.rows) > 1)
        )
        for point in witnesses:
            if is_idle.any() and (other := self._whole_if_alike(k, point, len(is_idle))):
                is_idle &= other.residuals == 0
        return np.asarray(~is_idle)

    def _whole_if_alike(self, k: int, point: Point, length: int) -> Curve | None:
        try:
            whole = next(self._wholes(point, slice(k, k + 1)))
        except (MismatchError, LookupError, ValueError):
            return None
        return whole if len(whole.rows) == length else None

    def _labelled(self, formula: Formula | None, curve: Curve) -> Curve:
        """The curve with its axis's unit; and the name and unit of data that it shows plainly."""
        if curve.across not in (NUMBER, DATE):
            curve = curve._replace(across=self._labels.heading(curve.across))
        if not formula or curve.measured is None:
            return curve
        data = formula.sides[1].data[0]
        if not np.array_equal(formula.present(data.values), curve.measured):
            return curve
        return curve._replace(data=plain(data.name), unit=self._labels.unit_of(plain(data.name)))

    def _wholes(self, point: Point, which: slice = slice(None)) -> Iterator[Curve]:
        source = self._source
        if isinstance(source, Expressions):
            scope = source.scope(point.x, point.outcome.responses)
        for formula, is_fitted in self._stated[which]:
            if formula is not None and isinstance(source, Expressions):
                yield _curve_of(formula, is_fitted, scope, source)
            else:
                rows = np.arange(len(residuals := np.array(point.score.residuals)))
                yield Curve(UNNAMED, "", True, "", "", NUMBER, rows, rows + 1.0, residuals)


def _curve_of(formula: Formula, is_fitted: bool, scope: Scope, source: Expressions) -> Curve:
    rows = np.arange(len(residuals := np.ravel(formula.at(scope))))
    across, places = _places(formula, scope, source, len(rows))
    sides = [np.ravel(side.at(scope)) for side in formula.sides]
    is_paired = all(len(side) in (1, len(rows)) for side in sides)
    columns = np.broadcast_arrays(rows, places, residuals, *sides * is_paired)
    return Curve(
        formula.text, formula.case, is_fitted, "", "", across, *map(formula.present, columns)
    )


def _places(formula: Formula, scope: Scope, source: Expressions, count: int) -> tuple[str, Array]:
    """What a curve is drawn against: the first that there is of these.

    Where it is interpolated; its rows' dates; rising data that no residual uses; the rows' numbers.
    """
    if (at := formula.abscissa) and at.at(scope).shape == (count,):
        if not at.data:
            return "x", at.at(scope)
        return DATE if at.data[0].is_dates else plain(at.data[0].name), at.data[0].values
    declared = (each for each in source.data.values() if each.is_dates and formula.data)
    for each in (*formula.data, *declared):
        if each.dates is not None and len(each.dates) == count:
            return DATE, each.dates
    used = {data.name for each in (*source.residuals, *source.validation) for data in each.data}
    for each in source.data.values() if formula.data else ():
        is_alike = len(each.values) == count and each.file == formula.data[0].file
        if is_alike and each.name not in used and (np.diff(each.values) > 0).all():
            return plain(each.name), each.values
    return NUMBER, np.arange(1.0, count + 1)
