"""The result of a run, for Python callers and as JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.output.answer import Answer, ConstraintState, answer_at, kept_folder
from hopspy.output.endings import SUCCESSES, ending, notes_on
from hopspy.output.files import replace_file
from hopspy.output.fits import quality_fields
from hopspy.problem.outcome import Responses
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.variables import by_arrays
from hopspy.vectors import Array, Packed, Values

JSON_VERSION = 1
_OF_A_FIT = ("standard_errors", "intervals", "covariance", "residuals", "notes")


class Minimum(NamedTuple):
    """A point and the objective there."""

    x: Array
    fun: float


class _Fields(dict[str, Any]):
    """A dict whose keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class ConstraintResult(_Fields):
    """A constraint's `name`, `value`, `limit`, `active`, `worst` and `price`.

    After a noisy run it also has its `error`, and a probability its `interval`.
    """


class FrontPoint(_Fields):
    """A point of a front: its `x`, `variables`, `responses`, `fun` and `folder`."""

    def __missing__(self, key: str) -> Any:
        if key != "f":  # as the JSON file has it
            raise KeyError(key)
        return self["fun"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a run found. `x` and `fun` are NaN if no point had a value."""

    x: Array
    fun: Any  # a float; with several objectives, an array of them
    success: bool  # the search converged or reached its target, at a feasible point
    status: str
    message: str
    feasible: bool
    violation: float  # of the worst nonlinear constraint
    nfev: int
    cached: int
    failed: int
    seconds: float
    minima: list[Minimum] = field(default_factory=list)
    variables: dict[str, Any] = field(default_factory=dict)
    responses: dict[str, Any] = field(default_factory=dict)
    constraints: list[ConstraintResult] = field(default_factory=list)
    folder: str | None = None
    # After a fit:
    residuals: Array | None = None
    standard_errors: dict[str, Any] = field(default_factory=dict)
    intervals: dict[str, Any] = field(default_factory=dict)  # at 95%: [low, high], or None
    quality: dict[str, dict[str, Any]] = field(default_factory=dict)  # by expression
    covariance: Array | None = None  # NaN for a variable without a standard error
    notes: list[str] = field(default_factory=list)  # why a variable has none, and other doubts
    fun_error: float | None = None  # after a noisy run, the standard error of `fun`
    front: list[FrontPoint] = field(default_factory=list)  # of several objectives
    coarse_evaluations: int = 0  # which `nfev` does not count
    # At the answer, by output and then by real variable; None where the points do not tell.
    slopes: dict[str, dict[str, Any]] = field(default_factory=dict)


def summarize(report: Report) -> Result:
    """The Result of a run, from the Mediator's final report."""
    best, problem, ledger = report.best, report.problem, report.ledger
    status, message = ending(report)
    feasible = best is not None and problem.is_feasible(best)
    minima = sorted((p for citizen in report.citizens for p in citizen.minima), key=problem.rank)
    answer = answer_at(problem, best) if best else Answer([], {}, [])
    has_errors, (slopes, prices) = problem.goal.is_random, report.sensitivity or ({}, {})
    return Result(
        x=np.array(problem.space.numbers(best.x)) if best else np.full(problem.size, math.nan),
        fun=problem.goal.criterion.reported(best.score) if best else math.nan,
        success=feasible and status in SUCCESSES,
        status=status,
        message=message,
        feasible=feasible,
        violation=best.violation if best else math.nan,
        nfev=ledger.evaluations,
        cached=ledger.cached + ledger.pending,
        failed=ledger.failed,
        coarse_evaluations=ledger.coarse,
        seconds=report.seconds,
        minima=[
            Minimum(np.array(problem.space.numbers(p.x)), problem.goal.reported(p.f))
            for p in minima
        ],
        variables=problem.space.gathered(best.x) if best else {},
        responses=_with_arrays(answer.responses),
        constraints=[_constraint_result(each, has_errors, prices) for each in answer.constraints],
        slopes={name: by_arrays(strict(each)) for name, each in slopes.items()},
        folder=kept_folder(best),
        notes=notes_on(report),
        fun_error=best.score.error if best and has_errors else None,
        front=[_front_point(problem, point) for point in report.front],
        residuals=np.array(best.score.residuals) if best and best.score.residuals else None,
        quality=strict(quality_fields(report.quality)),
        **_uncertainty_fields(report),
    )


def _constraint_result(
    state: ConstraintState, has_errors: bool, prices: Mapping[str, float]
) -> ConstraintResult:
    names = ["name", "value", "limit", "active", "worst", *["error"] * has_errors]
    names += ["interval"] * bool(state.interval)
    is_slack = state.holds and not (state.active or state.nearness)
    price = 0.0 if is_slack else strict(prices.get(state.name))
    return ConstraintResult({name: getattr(state, name) for name in names}, price=price)


def _with_arrays(responses: Responses) -> dict[str, Any]:
    return {name: np.array(v) if isinstance(v, Values) else v for name, v in responses.items()}


def _front_point(problem: Problem, point: Point) -> FrontPoint:
    return FrontPoint(
        x=np.array(problem.space.numbers(point.x)),
        variables=problem.space.gathered(point.x),
        responses=_with_arrays(problem.goal.source.responses(point)),
        fun=problem.goal.criterion.reported(point.score),
        folder=kept_folder(point),
    )


def _uncertainty_fields(report: Report) -> dict[str, Any]:
    if report.uncertainty is None:
        return {}
    names, found = report.problem.space.shown_names, report.uncertainty
    intervals = (None if None in each else each for each in strict(found.intervals))
    return {
        "standard_errors": by_arrays(dict(zip(names, strict(found.standard_errors)))),
        "intervals": by_arrays(dict(zip(names, intervals))),
        "covariance": found.covariance,
    }


class JsonWriter(Listener):
    """Writes the result as strict JSON, in which what has no value is null."""

    def __init__(self, path: str) -> None:
        self._path = path

    def stopped(self, report: Report) -> None:
        replace_file(self._path, json.dumps(self.fields(report), indent=2, allow_nan=False) + "\n")

    def fields(self, report: Report) -> dict[str, Any]:
        """The fields of the JSON file."""
        result, found = summarize(report), report.best is not None
        fields: dict[str, Any] = {
            "version": JSON_VERSION,
            "x": result.x.tolist() if found else None,
            "f": strict(result.fun) if found else None,
            "feasible": result.feasible,
            "violation": result.violation if found else None,
            "status": result.status,
            "message": result.message,
            "evaluations": result.nfev,
            "cached": result.cached,
            "failed": result.failed,
            "seconds": result.seconds,
            "workers": [
                {
                    "worker": number,
                    "evaluations": account.messages.total(),
                    "busy": account.busy_seconds,
                    "idle": max(0.0, result.seconds - account.busy_seconds),
                }
                for number, account in report.worker_accounts()
            ],
        }
        goal = report.problem.goal
        more = _OF_A_FIT if goal.is_fit else ("notes",) * bool(result.notes)
        for name in ("variables", "responses", "constraints", "folder", *more):
            fields[name] = strict(getattr(result, name)) if found else None
        if goal.is_fit or result.quality:
            fields["quality"] = result.quality or None
        if report.problem.space.declared:
            fields["slopes"] = result.slopes or None
        if goal.source.vocabulary.coarse:
            fields["coarse_evaluations"] = result.coarse_evaluations
        if goal.is_random:
            fields["f_error"] = strict(result.fun_error)
        if goal.has_front:
            fields["objectives"] = [each._asdict() for each in goal.objectives]
            fields["front"] = [
                {"f" if key == "fun" else key: strict(value) for key, value in point.items()}
                for point in result.front
            ]
        if result.minima:
            fields["minima"] = [{"x": x.tolist(), "f": f} for x, f in result.minima]
        for citizen in report.citizens:
            if citizen.estimated_minima is not None:
                fields["estimated_minima"] = citizen.estimated_minima
        return fields


def strict(value: Any) -> Any:
    """A value for strict JSON: what is not finite becomes None, and an object its text."""
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, Packed):
        return strict(np.asarray(value))
    if isinstance(value, np.ndarray):
        if value.dtype.kind != "f":
            return strict(value.tolist())
        is_finite = np.isfinite(value)
        return (value if is_finite.all() else np.where(is_finite, value, np.array(None))).tolist()
    if isinstance(value, list | tuple):
        return list(map(strict, value))
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
