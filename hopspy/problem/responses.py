"""The numbers that one run of a simulator or of a tuned program yields. Tuning says "measures"."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hopspy.problem.measurements import length_fault
from hopspy.problem.points import Outcome, Responses, Vector
from hopspy.problem.selection import Selection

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
    is_optional: bool = False  # a run without it has not failed, as only another program needs it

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


# They come first among a run's values, in this order.
BUILT_IN = (
    Response("WALL_TIME", lower=0),
    Response("CPU_TIME", lower=0),
    Response("PEAK_MEMORY", lower=0),
    Response("EXIT_STATUS", lower=0, upper=255),
)


def outcome_of(
    usage: Sequence[float], declared: Sequence[Response], found: Mapping[str, float | None]
) -> Outcome:
    """A run's outcome, from the built-in measures and the others; a failure unless all is there."""
    values = list(usage)
    for measure in declared:
        value = found.get(measure.name)
        if measure.is_optional:
            values.append(math.nan if value is None else value)
            continue
        if value is None or not math.isfinite(value):
            return Outcome(message=f"No value for {measure.name}.", crashed=value is None)
        if not measure.lower <= value <= measure.upper:
            detail = bounds_fault("it", value, measure.lower, measure.upper)
            return Outcome(message=f"{measure.name} is out of its bounds.", detail=detail)
        values.append(value)
    return Outcome(tuple(values))


def bounds_fault(name: str, values: float | Vector, lower: float, upper: float) -> str:
    """The complaint about a response that lies outside its declared bounds; else nothing."""
    numbers = np.ravel(values)
    for value in numbers[(numbers < lower) | (numbers > upper)][:1]:
        return f"{name} is {value:g}, but declared from {lower:g} to {upper:g}"
    return ""


def is_finite(value: float | Vector) -> bool:
    """Whether a response has its value, or all its values."""
    return (
        bool(value and np.isfinite(value).all())
        if isinstance(value, tuple)
        else math.isfinite(value)
    )


def lacking(responses: Responses, needed: Sequence[str]) -> str:
    """The message of an evaluation that lacks a response; empty if it has all that are needed."""
    missing = (name for name in needed if not is_finite(responses.get(name, math.nan)))
    return next((f"No value for {name}." for name in missing), "")


def outcome_by_names(found: Mapping[str, float | Vector | None], needed: Sequence[str]) -> Outcome:
    """An outcome with these responses, in which None is one that was not found at all."""
    values = {name: math.nan if value is None else value for name, value in found.items()}
    for name in values:
        if fault := length_fault(name, np.size(values[name])):
            return Outcome(
                message=f"{name} is too long.", crashed=True, detail=fault, is_misshapen=True
            )
    if message := lacking(values, needed):
        crashed = any(found.get(name) is None for name in needed)
        return Outcome(message=message, crashed=crashed, responses=values)
    absent = [f"the response {name}" for name, value in found.items() if value is None]
    warning = f"{absent[0]} was not found, but the goal does not use it" if absent else ""
    return Outcome(warning=warning, responses=values)
