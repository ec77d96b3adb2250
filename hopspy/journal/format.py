"""The journal's lines: strict JSON, one object each.

The first is the header. After it, a line with "x" is an evaluation; "tags_below" promises that no
later evaluator is given a tag that high until the next such line; "resumed" and "stopped" mark
where runs begin and end. "outage" lists failures that a resumed run makes again, and "written"
the parts of the simulator that it changes itself. "broken", "cached",
"known", "estimate" and "constraint_units" serve only the report. A reader passes
over any other line.
"""

import json
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.output.result import Result
from hopspy.problem.aims import Aims
from hopspy.problem.estimates import Estimate
from hopspy.problem.fitting import Fit
from hopspy.problem.points import Array, Outcome, Point, Vector
from hopspy.problem.problem import Printed, Problem
from hopspy.problem.region import Region, Rows

FORMAT = "hopspy journal"
VERSION = 1
# In the header and in "resumed": the limits, templates and arguments that the values depend on.
INPUTS = "inputs"
CONTENTS = "contents"  # in the same lines: the digests of the simulator's files or function
DATA_FILES = "data_files"  # in the same lines: those that a deck's "Data" are read from
_LONGEST_DETAIL = 4000

_encode = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode


def line_of(fields: dict[str, Any]) -> str:
    """One line of the journal."""
    return _encode(fields) + "\n"


def _numbers(values: Any) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _values(values: Vector) -> Sequence[float | str | None]:
    if not values:  # as most lists of constraints are; this is in every evaluation's path
        return values
    return [v if math.isfinite(v) else None if math.isnan(v) else str(v) for v in values]


def _vector(values: list[float | str | None]) -> Vector:
    return tuple([math.nan if value is None else float(value) for value in values])


def point_fields(tag: int, x: Vector, outcome: Outcome) -> dict[str, Any]:
    """A point and its values. NaN is null, and infinity is "inf" or "-inf"."""
    fields: dict[str, Any] = {
        "tag": tag,
        "x": x,
        "f": _values(outcome.objectives),
        "equalities": _values(outcome.equalities),
        "inequalities": _values(outcome.inequalities),
        "message": outcome.message,
    }
    if outcome.responses is not None:
        fields["responses"] = {
            name: _values(value) if isinstance(value, tuple) else _values((value,))[0]
            for name, value in outcome.responses.items()
        }
    if outcome.folder:
        fields["folder"] = outcome.folder
    if outcome.seed:
        fields["seed"] = outcome.seed
    return fields


def evaluation_fields(evaluation: Evaluation, outcome: Outcome) -> dict[str, Any]:
    """An evaluation as a line's fields."""
    fields = point_fields(evaluation.tag, evaluation.x, outcome)
    fields["citizen"], fields["worker"] = evaluation.citizen, evaluation.worker
    fields["start"], fields["end"] = evaluation.start, evaluation.end
    fields["poll"], fields["workers"] = evaluation.poll, evaluation.workers
    if outcome.crashed or outcome.detail:
        fields |= {"crashed": outcome.crashed, "detail": outcome.detail[-_LONGEST_DETAIL:]}
    return fields


def estimate_fields(estimate: Estimate) -> dict[str, Any]:
    """The best point of a noisy run, so far."""
    return point_fields(estimate.tag, estimate.x, estimate.outcome) | {
        "cost": estimate.f,
        "errors": _numbers([estimate.error, *estimate.margin_errors]),
        "replicates": estimate.replicates,
        "failures": estimate.failures,
    }


def estimate_of(fields: dict[str, Any], problem: Problem) -> Estimate:
    """The estimate that `estimate_fields` wrote."""
    point, errors = point_of(fields), _vector(fields["errors"])
    if (len(point.x), len(errors) - 1) != (
        problem.size,
        len(point.equalities + point.inequalities),
    ):
        raise ValueError("wrong length")
    estimate = Estimate(problem, point, float(fields["cost"]), point.outcome, errors)
    estimate.replicates, estimate.failures = int(fields["replicates"]), int(fields["failures"])
    return estimate


def break_fields(evaluation: Evaluation) -> dict[str, Any]:
    """An evaluation that was ended before it had an outcome."""
    who = {"citizen": evaluation.citizen, "worker": evaluation.worker}
    return {"broken": evaluation.tag, **who, "start": evaluation.start, "end": evaluation.end}


def break_of(fields: dict[str, Any]) -> Evaluation:
    """The evaluation that `break_fields` wrote, without its point."""
    start, end = float(fields["start"]), float(fields["end"])
    tag, worker = int(fields["broken"]), int(fields["worker"])
    return Evaluation(tag, (), None, worker, start, end, str(fields["citizen"]))


def result_fields(result: Result) -> dict[str, Any]:
    """What a run reports at its stop."""
    found = not np.isnan(result.fun).any()
    return {
        "status": result.status,
        "message": result.message,
        "x": result.x.tolist() if found else None,
        "f": float(np.ravel(result.fun)[0]) if found else None,
        "violation": result.violation if found else None,
        "minima": [{"x": x.tolist(), "f": f} for x, f in result.minima if math.isfinite(f)],
        **({"folder": result.folder} if result.folder else {}),
        **(
            {}
            if result.covariance is None
            else _uncertainty_fields(result.covariance, result.notes)
        ),
    }


def _uncertainty_fields(covariance: Array, notes: list[str]) -> dict[str, Any]:
    return {"covariance": list(map(_numbers, covariance)), "notes": notes}


def _response(value: Any) -> float | Vector:
    return _vector(value) if isinstance(value, list) else _vector([value])[0]


def _outcome_of(fields: dict[str, Any]) -> Outcome:
    named = fields.get("responses")
    return Outcome(
        _vector(fields["f"]),
        _vector(fields["equalities"]),
        _vector(fields["inequalities"]),
        str(fields["message"]),
        bool(fields.get("crashed")),
        str(fields.get("detail", "")),
        limits=_vector(fields.get("limits", ())),
        responses=None if named is None else {name: _response(named[name]) for name in named},
        folder=str(fields.get("folder", "")),
        seed=int(fields.get("seed", 0)),
    )


def point_of(fields: dict[str, Any]) -> Point:
    """The point that `point_fields` wrote. It has its outcome, but no problem has judged it."""
    point = Point(int(fields["tag"]), tuple(map(float, fields["x"])))
    point.outcome = _outcome_of(fields)
    return point


def evaluation_of(fields: dict[str, Any]) -> Evaluation:
    """The evaluation that a line's fields state."""
    return Evaluation(
        int(fields["tag"]),
        tuple(map(float, fields["x"])),
        _outcome_of(fields),
        int(fields["worker"]),
        float(fields["start"]),
        float(fields["end"]),
        str(fields["citizen"]),
        int(fields["poll"]),
        int(fields.get("workers", 0)),
        replayed=True,
        variables=dict(fields["variables"]) if "variables" in fields else None,
    )


def describe(problem: Problem, evaluator: str) -> dict[str, Any]:
    """What must be the same for a run to be resumed, by the names that a refusal uses."""
    region = problem.region
    counts = [problem.equality_count, problem.inequality_count] if problem.counts_known else None
    goal = "maximize" if problem.maximize else "least squares" if problem.fit else "minimize"
    goal += " several objectives" * bool(problem.aims)
    # What hopspy works out for itself follows from the rest, and may differ between releases.
    is_dwarfing = np.isfinite([region.lower, region.upper]).all(axis=0) & (
        problem.sizes.spans == np.inf
    )
    has_own_scaling = problem.scaling_is_default and is_dwarfing.any()
    return {
        "number of variables": problem.size,
        "goal": goal if problem.has_objective else "feasibility",
        "lower bounds": _numbers(region.lower),
        "upper bounds": _numbers(region.upper),
        **({} if has_own_scaling else {"scaling": _numbers(region.scaling)}),
        "variable types": problem.variable_types or "C" * problem.size,
        **({} if problem.start_was_moved else {"start": problem.start and _numbers(problem.start)}),
        "linear inequalities": [_numbers([a, *row, b]) for row, a, b in zip(*region.inequalities)],
        "linear equalities": [_numbers([*row, b]) for row, _, b in zip(*region.equalities)],
        "numbers of nonlinear constraints": counts,
        "evaluator": evaluator,
    }


def annotate(problem: Problem) -> dict[str, Any]:
    """What else a report needs to know of the problem. A resumed run may change it."""
    tolerance = problem.absolute_tolerance
    return {
        "names": problem.names,
        "tolerance": None if tolerance is None else min(tolerance, sys.float_info.max),
        "classic": problem.is_classic,
        "guarded": problem.guarded_objective,
        "noisy": problem.is_noisy,
        **({"loss": problem.fit.loss} if problem.fit else {}),
        **({"printed": problem.printed} if problem.printed else {}),
    }


def _region_of(described: dict[str, Any]) -> Region:
    size = described["number of variables"]
    if "lower bounds" not in described:
        return Region.everywhere(size)

    def numbers(name: str, columns: int) -> Array:
        return np.array(described.get(name, ()), dtype=float).reshape(-1, columns)

    def sides(lower: Array, upper: Array) -> tuple[Array, Array]:
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    above, equal = numbers("linear inequalities", size + 2), numbers("linear equalities", size + 1)
    bounds = sides(numbers("lower bounds", size)[0], numbers("upper bounds", size)[0])
    return replace(
        Region.box(*bounds, np.ones(size)),
        inequalities=Rows(above[:, 1:-1], *sides(above[:, 0], above[:, -1])),
        equalities=Rows(equal[:, :-1], equal[:, -1], equal[:, -1]),
    )


def problem_of(header: dict[str, Any]) -> Problem:
    """Enough of the problem to judge points as the run did."""
    described = header["problem"]
    size, goal = described["number of variables"], described.get("goal")
    counts = described.get("numbers of nonlinear constraints", (0, 0))
    equalities, inequalities = map(int, counts or (0, 0))
    return Problem(
        _region_of(described),
        start=_vector(described["start"]) if described.get("start") else None,
        printed=tuple(Printed(str(n), str(r), float(v)) for n, r, v in header.get("printed", ())),
        maximize=(maximize := str(goal).startswith("maximize")),
        aims=Aims(maximize=maximize) if str(goal).endswith("objectives") else None,
        is_noisy=bool(header.get("noisy")),
        fit=Fit(str(header["loss"])) if goal == "least squares" else None,
        has_objective=goal != "feasibility",
        guarded_objective=bool(header.get("guarded")),
        equality_count=equalities,
        inequality_count=inequalities,
        counts_known=counts is not None,
        nonlinear_tolerance=None if header.get("tolerance") is None else float(header["tolerance"]),
        is_classic=bool(header.get("classic", True)),
        has_original="tolerance" not in header,  # or else that line has the original's
        variable_types=str(described.get("variable types", ""))[:size],
        names=tuple(map(str, header.get("names", ()))),
    )
