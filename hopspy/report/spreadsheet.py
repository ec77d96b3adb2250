"""Every evaluation as a row of a CSV file."""

import math
from collections.abc import Iterable, Sequence

from hopspy.executors.base import Evaluation
from hopspy.expressions.vocabulary import CASE
from hopspy.output.answer import constraint_values
from hopspy.output.tables import csv_cell
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.score import NO_SCORE
from hopspy.report.course import Axis, known_violation
from hopspy.report.record import Record
from hopspy.text import in_words
from hopspy.vectors import Values

_CIRCUMSTANCES = ("message", "citizen", "worker", "start", "end")


def as_csv(record: Record, rows: Sequence[int] | None = None) -> str:
    """The CSV text of the evaluations at some places; by default of all, as they were recorded."""
    more = _further_columns(record)
    by_kind = _DesignColumns if record.problem.space.declared else _SearchColumns
    columns = _TuningColumns(record) if record.tuning else by_kind(record)
    own = ["evaluation", "tag", *columns.own_names, *more, *_CIRCUMSTANCES]
    headings = [*own[:2], *_distinct(columns.given_names, own), *own[2:]]
    # Scripts may know a classic deck's columns by their places, so its responses come last.
    appended = _response_names(record) if isinstance(columns, _SearchColumns) else []
    limits = list(record.problem.goal.source.constraints) if columns.own_names else []
    lines = [",".join(map(csv_cell, [*headings, *_distinct([*appended, *limits], headings)]))]
    times = list(zip(record.clock.starts.round(6).tolist(), record.clock.ends.round(6).tolist()))
    for row in range(len(record.points)) if rows is None else rows:
        job, point = record.evaluations[row], record.points[row]
        who = [csv_cell(point.score.message), csv_cell(job.citizen), str(job.worker)]
        cells = [str(row + 1), str(job.tag), *columns.cells(job, point)]
        cells += [*(column[row] for column in more.values()), *who, *map(repr, times[row])]
        cells += _responses(record, point, appended)
        values = constraint_values(record.problem, point) if limits and point.f < math.inf else ()
        lines.append(",".join(cells + _numbers(tuple(values), len(limits))))
    return "\n".join([*lines, ""])


def _further_columns(record: Record) -> dict[str, list[str]]:
    """The columns "front", "seed", "case" and "coarse", for a run that has such."""
    columns, points = {}, record.points
    if record.problem.goal.has_front:
        front = set(record.front.points)
        columns["front"] = [str(int(point in front)) for point in points]
    if any(point.case.seed for point in points):
        columns["seed"] = [str(point.case.seed or "") for point in points]
    names = [str((job.given or {}).get(CASE, "")) for job in record.evaluations]
    if any(names):
        columns[CASE] = list(map(csv_cell, names))
    if any(point.case.is_coarse for point in points):
        columns["coarse"] = [str(int(point.case.is_coarse)) for point in points]
    return columns


class _SearchColumns:
    """The columns for numbered variables: x, f, feasibility and the evaluator's other values."""

    def __init__(self, record: Record) -> None:
        self._problem = record.problem
        outcomes = [point.outcome.blocks for point in record.points]
        values = max((len(outcome.values) for outcome in outcomes), default=0)
        equalities = max((len(outcome.equalities) for outcome in outcomes), default=0)
        inequalities = max((len(outcome.inequalities) for outcome in outcomes), default=0)
        self._counts = (values if values > 1 else 0), equalities, inequalities
        self.given_names = [variable.name for variable in record.variables]
        self.own_names = ["f", "violation", "feasible"] + [
            f"{kind}_{index}"
            for kind, count in zip(("f", "equality", "inequality"), self._counts)
            for index in range(1, count + 1)
        ]

    def cells(self, job: Evaluation, point: Point) -> list[str]:
        cells = [*map(repr, job.request.x), *_verdict(self._problem, job, point)]
        for values, count in zip(point.outcome.blocks[:3], self._counts):
            cells += _numbers(values, count)
        return cells


class _DesignColumns:
    """The columns for named variables: the simulator's inputs and responses, f and feasibility."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._responses = _response_names(record)
        self.given_names = [*record.problem.space.names, *self._responses]
        count = record.problem.goal.criterion.objective_count
        self._count = count * (count > 1)
        self.own_names = ["f", "violation", "feasible", *(f"f_{j + 1}" for j in range(self._count))]

    def cells(self, job: Evaluation, point: Point) -> list[str]:
        problem, values = self._record.problem, job.variables or {}
        given = (values.get(name, "") for name in problem.space.names)
        own, is_judged = (
            job.outcome.responses if job.outcome else {},
            point.score != NO_SCORE or not point.x,
        )
        return [
            *(csv_cell(in_words(each)) for each in given),
            *(_single(own.get(name, math.nan)) for name in self._responses),
            *(_verdict(problem, job, point) if is_judged else ("", "", "")),
            *_numbers(point.score.objectives, self._count),
        ]


def _verdict(problem: Problem, job: Evaluation, point: Point) -> list[str]:
    f = problem.goal.reported(point.f) if problem.goal.has_objective else math.nan
    holds = problem.is_feasible(point) and (not job.errand or problem.space.allows(point.x))
    return [_number(f), _number(known_violation(point)), str(int(holds))]


def _response_names(record: Record) -> list[str]:
    """The names of the scalar responses. A longer vector than one entry fits no cell."""
    pairs = (pair for point in record.runs for pair in point.outcome.named.items())
    is_vector: dict[str, bool] = {}
    for name, value in pairs:
        is_vector[name] = is_vector.get(name, False) or (
            isinstance(value, Values) and len(value) != 1
        )
    return [name for name in is_vector if not is_vector[name]]


def _responses(record: Record, point: Point, names: list[str]) -> list[str]:
    values = record.problem.goal.source.responses(point) if names else {}
    return [_single(values.get(name, math.nan)) for name in names]


class _TuningColumns:
    """The columns for a tuning run: the parameters, the problem and the measures."""

    def __init__(self, record: Record) -> None:
        assert record.tuning is not None
        self._variables = [*record.variables, Axis("problem", False, record.tuning.problems)]
        self._record, self._measures = record, record.tuning.measures
        self.given_names = [*(variable.name for variable in self._variables), *self._measures]
        self.own_names: list[str] = []

    def cells(self, job: Evaluation, point: Point) -> list[str]:
        setting = [
            csv_cell(variable.shown(value))
            if variable.categories
            else repr(value).removesuffix(".0")
            for variable, value in zip(self._variables, (*point.x, point.case.scenario or 0))
        ]
        return setting + _responses(self._record, point, self._measures)


def _distinct(names: Sequence[str], reserved: Iterable[str]) -> list[str]:
    """The user's names, with an underscore after each that another column has."""
    taken, distinct = set(reserved), []
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        distinct.append(name)
    return distinct


def _number(value: float) -> str:
    return repr(value) if math.isfinite(value) else ""


def _single(response: float | Values) -> str:
    return _number(float(response[0]) if isinstance(response, Values) else response)


def _numbers(values: Sequence[float], count: int) -> list[str]:
    return [*map(_number, values[:count]), *[""] * (count - len(values))]
