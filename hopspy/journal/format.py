"""The journal's lines: strict JSON, one object each.

The first is the header. After it, a line with "x" is an evaluation; "tags_below" promises that no
later evaluator is given a tag that high until the next such line; "resumed" and "stopped" mark
where runs begin and end. "outage" lists failures that a resumed run makes again, and "written"
the parts of the simulator that it changes itself. "leg" has the first tag of a search that begins
from all earlier evaluations. "handed_out" lists the designs of an ask, and "digits" says how finely
they are typed. "broken", "cached", "known", "estimate" and "constraint_units" serve only the
report. A reader passes over any other line.
"""

import json
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.models.uncertainty import Uncertainty
from hopspy.output.result import Result, strict
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.estimates import estimate_at
from hopspy.problem.outcome import SUCCESS, TIMED_OUT, Failure, Kind, Outcome
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Case, Request
from hopspy.problem.score import Score, terms_in_files
from hopspy.problem.yields import Yield
from hopspy.vectors import Array, Packed, Values, Vector, packed

FORMAT = "hopspy journal"
VERSION = 1
# In the header and in "resumed": the limits, templates and arguments that the values depend on.
INPUTS = "inputs"
CONTENTS = "contents"  # in the same lines: the digests of the simulator's files or function
DATA_FILES = "data_files"  # in the same lines: those that a deck's "Data" are read from
# In the same lines: the command, if it is no search, and its facts. In an evaluation: its name.
DECK_DIGEST = "deck_digest"
ERRAND = "errand"
_LONGEST_DETAIL = 4000

_encode = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode


def line_of(fields: dict[str, Any]) -> str:
    """One line of the journal."""
    return _encode(fields) + "\n"


def _values(values: Values) -> Sequence[float | str | None]:
    if not values:  # as most lists of constraints are; this is in every evaluation's path
        return ()
    if isinstance(values, Packed) and np.isfinite(values).all():
        return values.tolist()
    return [v if math.isfinite(v) else None if math.isnan(v) else str(v) for v in values]


def _vector(values: list[float | str | None]) -> Vector:
    return tuple([math.nan if value is None else float(value) for value in values])


def point_fields(tag: int, request: Request, outcome: Outcome, score: Score) -> dict[str, Any]:
    """The fields of a point and its values. NaN is null, and infinity is "inf" or "-inf"."""
    terms = terms_in_files(outcome, score)
    fields: dict[str, Any] = {
        "tag": tag,
        "x": request.x,
        "f": _values(terms.values),
        "equalities": _values(terms.equalities),
        "inequalities": _values(terms.inequalities),
        "message": score.message,
    }
    if named := outcome.named:
        fields["responses"] = {
            name: _values(value) if isinstance(value, Values) else _values((value,))[0]
            for name, value in named.items()
        }
    if outcome.folder:
        fields["folder"] = outcome.folder
    if request.case.seed:
        fields["seed"] = request.case.seed
    if request.case.is_coarse:
        fields["coarse"] = True
    return fields


def known_fields(point: Point) -> dict[str, Any]:
    """The fields of a point whose values come from no evaluation of this journal."""
    return point_fields(point.tag, point.request, point.outcome, point.score)


class Lines:
    """Writes the evaluations of a problem whose variables are numbered."""

    # Whether best points may come from elsewhere, as from a cache file, and so need a line.
    has_known: ClassVar[bool] = True

    def fields(self, evaluation: Evaluation, outcome: Outcome) -> dict[str, Any]:
        """An evaluation as a line's fields."""
        fields = point_fields(evaluation.tag, evaluation.request, outcome, evaluation.score)
        fields["citizen"], fields["worker"] = evaluation.citizen, evaluation.worker
        fields["start"], fields["end"] = evaluation.start, evaluation.end
        fields["poll"], fields["workers"] = evaluation.poll, evaluation.workers
        if evaluation.asked is not None:
            fields["asked"] = evaluation.asked
        if (failure := evaluation.score.failure) and (failure.is_crash or failure.detail):
            fields |= {"crashed": failure.is_crash, "detail": failure.detail[-_LONGEST_DETAIL:]}
        return fields


class TuningLines(Lines):
    """Writes tuning's runs: "x" ends in the problem's number, and "f" has the measures."""

    def __init__(self, measures: Sequence[str]) -> None:
        self._measures = measures

    def fields(self, evaluation: Evaluation, outcome: Outcome) -> dict[str, Any]:
        fields, (x, case) = super().fields(evaluation, outcome), evaluation.request
        named = fields.pop("responses", {})
        measures = [] if evaluation.score.failure else list(map(named.get, self._measures))
        return fields | {"x": (*x, float(case.scenario or 0)), "f": measures}


def sizes_line(sizes: ConstraintSizes) -> dict[str, Any]:
    """The line with the constraints' units and tolerances."""
    return {"constraint_units": sizes.units, "constraint_tolerances": sizes.tolerances}


def estimate_line(estimate: Point) -> dict[str, Any]:
    """The line with a noisy run's best point so far, and its standard errors."""
    return {"estimate": _estimate_fields(estimate), "after": estimate.arrival}


def _estimate_fields(estimate: Point) -> dict[str, Any]:
    score = estimate.score
    return known_fields(estimate) | {
        "cost": score.f,
        "errors": strict(score.errors),
        "replicates": score.replicates,
        "failures": score.failed_replicates,
        **({"yields": strict(score.yields)} if score.yields else {}),
    }


def estimate_of(fields: dict[str, Any], problem: Problem) -> Point:
    """The estimate in an `estimate_line`."""
    point, errors = point_of(fields), _vector(fields["errors"])
    score = problem.goal.score_of(point.outcome.blocks)._replace(
        f=float(fields["cost"]),
        errors=errors,
        replicates=int(fields["replicates"]),
        failed_replicates=int(fields["failures"]),
        yields=tuple(Yield(*_vector(each)) for each in fields.get("yields", ())),
    )
    if (len(point.x), len(errors) - 1) != (problem.size, len(score.margins)):
        raise ValueError("wrong length")
    return estimate_at(problem, point, point.outcome, score)


def break_fields(evaluation: Evaluation) -> dict[str, Any]:
    """The fields of an evaluation that was ended before it had an outcome."""
    who = {"citizen": evaluation.citizen, "worker": evaluation.worker}
    return {"broken": evaluation.tag, **who, "start": evaluation.start, "end": evaluation.end}


def break_of(fields: dict[str, Any]) -> Evaluation:
    """The evaluation that `break_fields` wrote, without its point."""
    start, end = float(fields["start"]), float(fields["end"])
    tag, worker = int(fields["broken"]), int(fields["worker"])
    return Evaluation(tag, Request(()), None, worker, start, end, str(fields["citizen"]))


def result_fields(result: Result, uncertainty: Uncertainty | None) -> dict[str, Any]:
    """The fields of the result, for the line that ends a run."""
    found = not np.isnan(result.fun).any()
    fields = {
        "status": result.status,
        "message": result.message,
        "x": result.x.tolist() if found else None,
        "f": float(np.ravel(result.fun)[0]) if found else None,
        "violation": result.violation if found else None,
        "minima": [{"x": x.tolist(), "f": f} for x, f in result.minima if math.isfinite(f)],
        **({"folder": result.folder} if result.folder else {}),
    }
    if prices := {each.name: each.price for each in result.constraints if each.price}:
        fields["prices"] = prices
    if uncertainty is not None:
        fields |= {"covariance": strict(uncertainty.covariance), "notes": uncertainty.notes}
        fields |= {"intervals": strict(uncertainty.intervals), "determined": uncertainty.determined}
        fields["bands"] = [strict(_roughly(each)) for each in uncertainty.bands]
    return fields


def _roughly(values: Array) -> Array:
    """Positive numbers to about four digits of the largest, which is enough to draw them."""
    largest = float(values[np.isfinite(values)].max(initial=0.0))
    return values.round(3 - math.floor(math.log10(largest))) if largest > 1e-300 else values


def _long_vector(values: list[float | str | None]) -> Values:
    return packed(np.array(values, float)) if values else ()


def _response(value: Any) -> float | Values:
    return _long_vector(value) if isinstance(value, list) else _vector([value])[0]


def _outcome_of(fields: dict[str, Any]) -> Outcome:
    """A line's outcome. Where the variables have names, "f" is derived, and is left out."""
    values, limits = _long_vector(fields["f"]), _vector(fields.get("limits", ()))
    blocks = values, _vector(fields["equalities"]), _vector(fields["inequalities"]), limits
    has_blocks = any(blocks) and "variables" not in fields
    responses = Outcome.numbered(*blocks).responses if has_blocks else {}
    responses |= {name: _response(value) for name, value in fields.get("responses", {}).items()}
    message, failure = str(fields["message"]), None
    if message != SUCCESS:
        crash = Kind.TIMEOUT if message == TIMED_OUT else Kind.CRASH
        kind = crash if fields.get("crashed") else Kind.REPORTED
        failure = Failure(message, kind, str(fields.get("detail", "")))
    return Outcome(responses, failure, folder=str(fields.get("folder", "")))


def point_of(fields: dict[str, Any]) -> Point:
    """The point that `point_fields` wrote. It has its outcome, but no goal has scored it."""
    point = Point(int(fields["tag"]), tuple(map(float, fields["x"])))
    point.outcome = _outcome_of(fields)
    return point


def evaluation_of(fields: dict[str, Any], header: dict[str, Any]) -> Evaluation:
    """The evaluation that a line's fields state."""
    x, outcome, scenario = tuple(map(float, fields["x"])), _outcome_of(fields), None
    if len(x) != header["problem"]["number of variables"]:
        raise ValueError("wrong length")
    if "tuning" in header:
        x, scenario, measures = x[:-1], int(x[-1]), header["tuning"]["measures"]
        outcome = outcome._replace(responses=dict(zip(measures, outcome.blocks.values)))
    return Evaluation(
        int(fields["tag"]),
        Request(x, Case(scenario, int(fields.get("seed", 0)), bool(fields.get("coarse")))),
        outcome,
        int(fields["worker"]),
        float(fields["start"]),
        float(fields["end"]),
        str(fields["citizen"]),
        int(fields["poll"]),
        int(fields.get("workers", 0)),
        replayed=True,
        variables=dict(fields["variables"]) if "variables" in fields else None,
        given=dict(fields["given"]) if "given" in fields else None,
        errand=str(fields.get(ERRAND, "")),
        asked=int(fields["asked"]) if "asked" in fields else None,
    )
