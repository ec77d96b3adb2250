"""What the journal of `hopspy tune` adds: settings, their fates, and default against tuned."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopspy.report.course import Axis, Course
from hopspy.report.notes import Session
from hopspy.vectors import Vector


class RecordedComparison(NamedTuple):
    """The objective with the defaults and with the tuned setting. NaN stands for a failure."""

    purpose: str  # "tuning" or "validation"
    by_problem: dict[str, tuple[float, float]]
    overall: tuple[float, float]

    @property
    def solved(self) -> tuple[int, int]:
        """On how many problems each has a value."""
        pairs = self.by_problem.values()
        default, tuned = (sum(not math.isnan(pair[side]) for pair in pairs) for side in (0, 1))
        return default, tuned


class Tuning:
    """A tuning run, from the "tuning" fields of its journal and the tuner's lines."""

    def __init__(self, about: dict[str, Any], sessions: Sequence[Session]) -> None:
        lines = sessions[-1].conclusions  # each session writes all of them again,
        if sessions[-1].stop is None:  # unless it is cut short before it has
            lines = max((session.conclusions for session in reversed(sessions)), key=len)
        settings = [line for line in lines if "setting" in line]
        parameters = about["parameters"]
        self.course = _course(parameters, settings)
        self.parameters = list(map(_variable, parameters))
        self.defaults = _point(parameters, {p["name"]: p["default"] for p in parameters})
        self.problems = tuple(map(str, about["problems"]))
        self.measures = list(map(str, about["measures"]))
        self.objective = str(about["objective"])
        self.maximize = bool(about["maximize"])
        last_fates = {x: str(line["fate"]) for x, line in zip(self.course.x, settings)}
        self.fates = list(last_fates.values())
        self.comparisons = _comparisons([settings[index] for index in self.course.leaders], lines)
        self.worths = _worths(lines)


def _worths(lines: Sequence[dict[str, Any]]) -> dict[str, float]:
    """The gain that each changed parameter brings; infinite for one that is needed."""
    changes: dict[str, Any] = [{}, *(line["changes"] for line in lines if "changes" in line)][-1]
    worths = {str(name): change["worth"] for name, change in changes.items()}
    return {name: math.inf if worth is None else float(worth) for name, worth in worths.items()}


def _variable(parameter: dict[str, Any]) -> Axis:
    values = ("false", "true") if parameter["type"] == "binary" else parameter.get("values") or ()
    return Axis(str(parameter["name"]), bool(parameter.get("log")), tuple(map(str, values)))


def _point(parameters: Sequence[dict[str, Any]], setting: dict[str, Any]) -> Vector:
    pairs = ((each, setting[each["name"]]) for each in parameters)
    return tuple(
        float(each["values"].index(value) if each.get("values") else value) for each, value in pairs
    )


def _value(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _course(parameters: Sequence[dict[str, Any]], settings: Sequence[dict[str, Any]]) -> Course:
    f = np.array([_value(line["objective"]) for line in settings])
    violation = np.array([_value(line["violation"]) for line in settings])
    return Course(
        x=[_point(parameters, line["setting"]) for line in settings],
        spent=np.array([line["runs"] for line in settings], dtype=int),
        f=f,
        violation=violation,
        feasible=~np.isnan(f) & ~(violation > 0),
        failed=np.array([line["fate"] == "failed" for line in settings], dtype=bool),
        leaders=[index for index, line in enumerate(settings) if line["best"]],
    )


def _comparisons(
    leaders: Sequence[dict[str, Any]], lines: Sequence[dict[str, Any]]
) -> list[RecordedComparison]:
    found = []
    if leaders:
        default, tuned = leaders[0], leaders[-1]
        overall = [default["objective"], tuned["objective"]]
        found.append(_compare("tuning", default["by_problem"], tuned["by_problem"], overall))
    for last in [line["validation"] for line in lines if "validation" in line][-1:]:
        found.append(_compare("validation", last["default"], last["tuned"], last["objectives"]))
    return found


def _compare(
    purpose: str, default: dict[str, Any], tuned: dict[str, Any], overall: Sequence[Any]
) -> RecordedComparison:
    pairs = {name: (_value(default.get(name)), _value(tuned.get(name))) for name in default | tuned}
    return RecordedComparison(purpose, pairs, (_value(overall[0]), _value(overall[1])))
