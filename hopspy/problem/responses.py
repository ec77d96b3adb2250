"""The numbers that one run of a simulator or of a tuned program yields. Tuning says "measures"."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hopspy.expressions.measurements import length_fault
from hopspy.problem.outcome import Failure, Kind, Outcome, Responses
from hopspy.problem.selection import Selection
from hopspy.vectors import Values

_ONLY_THE_PATTERN = Selection()


@dataclass(frozen=True)
class Response:
    """A number that every run yields. Its bounds let a partial sum prove that a setting loses."""

    name: str
    pattern: str | re.Pattern[str] | None = None  # finds it in the output, not the measure file
    lower: float = -math.inf
    upper: float = math.inf
    output: str = ""  # the file in which a template evaluation has it
    place: str = ""  # where it is declared
    selection: Selection = _ONLY_THE_PATTERN  # what else says where it stands, beside the pattern

    @property
    def source(self) -> Selection:
        """Where it stands in the output."""
        assert not isinstance(self.pattern, str)
        return replace(self.selection, pattern=self.pattern)

    @property
    def is_printed(self) -> bool:
        """Whether anything says where it stands in the output."""
        return bool(self.pattern or self.selection.is_column or self.selection.key)

    @property
    def pattern_text(self) -> str | None:
        """The pattern as it was written."""
        return self.pattern.pattern if isinstance(self.pattern, re.Pattern) else self.pattern


EXIT_STATUS = "EXIT_STATUS"
# What hopspy itself measures of a run.
BUILT_IN = (
    Response("WALL_TIME", lower=0),
    Response("CPU_TIME", lower=0),
    Response("PEAK_MEMORY", lower=0),
    Response(EXIT_STATUS, lower=0, upper=255),
)
OF_THE_PROCESS = ("CPU_TIME", "PEAK_MEMORY")  # and so not always of one call of a function
BUILT_IN_NAMES = tuple(each.name for each in BUILT_IN)


def bounds_fault(name: str, values: float | Values, lower: float, upper: float) -> str:
    """The complaint about a response that lies outside its declared bounds; else nothing."""
    numbers = np.ravel(values)
    for value in numbers[(numbers < lower) | (numbers > upper)][:1]:
        return f"{name} is {value:g}, but declared from {lower:g} to {upper:g}"
    return ""


def is_finite(value: float | Values) -> bool:
    """Whether a response has its value, or all its values."""
    return (
        bool(value and np.isfinite(value).all())
        if isinstance(value, Values)
        else math.isfinite(value)
    )


def lacking(responses: Responses, needed: Sequence[str]) -> str:
    """The message of an evaluation that lacks a response; empty if it has all that are needed."""
    missing = (name for name in needed if not is_finite(responses.get(name, math.nan)))
    return next((f"No value for {name}." for name in missing), "")


def outcome_by_names(found: Mapping[str, float | Values | None], needed: Sequence[str]) -> Outcome:
    """An outcome with these responses, in which None is one that was not found at all."""
    values = {name: math.nan if value is None else value for name, value in found.items()}
    for name in values:
        if fault := length_fault(name, np.size(values[name])):
            return Outcome.failed(f"{name} is too long.", Kind.MISSHAPEN, fault)
    if message := lacking(values, needed):
        is_absent = any(found.get(name) is None for name in needed)
        return Outcome(values, Failure(message, Kind.CRASH if is_absent else Kind.REPORTED))
    absent = [f"the response {name}" for name, value in found.items() if value is None]
    warning = f"{absent[0]} was not found, but the goal does not use it" if absent else ""
    return Outcome(values, warning=warning)


def measure_failure(measures: Sequence[Response], responses: Responses) -> Failure | None:
    """The failure of a run with a measure that is no single number, or lies outside its bounds."""
    for measure in measures:
        value = responses.get(measure.name, math.nan)
        if (count := np.size(value)) != 1:
            return Failure(f"No value for {measure.name}. It has {count} values, where one is due.")
        if detail := bounds_fault("it", value, measure.lower, measure.upper):
            return Failure(f"{measure.name} is out of its bounds.", detail=detail)
    return None
