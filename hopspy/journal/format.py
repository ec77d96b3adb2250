"""The journal's lines: strict JSON, one object each.

The first is the header. After it, a line with "x" is an evaluation; "tags_below" promises that no
later evaluator is given a tag that high until the next such line; "resumed" and "stopped" mark
where runs begin and end. A reader passes over any other line.
"""

import json
import math
from typing import Any

from hopspy.executors.base import Evaluation
from hopspy.problem.points import Outcome, Vector
from hopspy.problem.problem import Problem

FORMAT = "hopspy journal"
VERSION = 1
_LONGEST_DETAIL = 4000

_encode = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode


def line_of(fields: dict[str, Any]) -> str:
    """One line of the journal."""
    return _encode(fields) + "\n"


def _numbers(values: Any) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _values(values: Vector) -> list[float | str | None]:
    return [v if math.isfinite(v) else None if math.isnan(v) else str(v) for v in values]


def _vector(values: list[float | str | None]) -> Vector:
    return tuple([math.nan if value is None else float(value) for value in values])


def evaluation_fields(evaluation: Evaluation, outcome: Outcome) -> dict[str, Any]:
    """An evaluation as a line's fields. NaN is null, and infinity is "inf" or "-inf"."""
    fields = {
        "tag": evaluation.tag,
        "x": evaluation.x,
        "f": _values(outcome.objectives),
        "equalities": _values(outcome.equalities),
        "inequalities": _values(outcome.inequalities),
        "message": outcome.message,
        "citizen": evaluation.citizen,
        "worker": evaluation.worker,
        "start": evaluation.start,
        "end": evaluation.end,
        "poll": evaluation.poll,
        "workers": evaluation.workers,
    }
    if outcome.crashed or outcome.detail:
        fields |= {"crashed": outcome.crashed, "detail": outcome.detail[-_LONGEST_DETAIL:]}
    return fields


def evaluation_of(fields: dict[str, Any]) -> Evaluation:
    """The evaluation that a line's fields state."""
    outcome = Outcome(
        _vector(fields["f"]),
        _vector(fields["equalities"]),
        _vector(fields["inequalities"]),
        str(fields["message"]),
        bool(fields.get("crashed")),
        str(fields.get("detail", "")),
    )
    return Evaluation(
        int(fields["tag"]),
        tuple(map(float, fields["x"])),
        outcome,
        int(fields["worker"]),
        float(fields["start"]),
        float(fields["end"]),
        str(fields["citizen"]),
        int(fields["poll"]),
        int(fields.get("workers", 0)),
        replayed=True,
    )


def describe(problem: Problem, evaluator: str) -> dict[str, Any]:
    """What must be the same for a run to be resumed, by the names that a refusal uses."""
    region = problem.region
    counts = [problem.equality_count, problem.inequality_count] if problem.counts_known else None
    goal = "maximize" if problem.maximize else "minimize"
    return {
        "number of variables": problem.size,
        "goal": goal if problem.has_objective else "feasibility",
        "lower bounds": _numbers(region.lower),
        "upper bounds": _numbers(region.upper),
        "scaling": _numbers(region.scaling),
        "variable types": problem.variable_types or "C" * problem.size,
        "start": problem.start and _numbers(problem.start),
        "linear inequalities": [_numbers([a, *row, b]) for row, a, b in zip(*region.inequalities)],
        "linear equalities": [_numbers([*row, b]) for row, _, b in zip(*region.equalities)],
        "numbers of nonlinear constraints": counts,
        "evaluator": evaluator,
    }
