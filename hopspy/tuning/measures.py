"""What one run of the program yields."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hopspy.problem.points import Outcome


@dataclass(frozen=True)
class Measure:
    """A number that every run yields. Its bounds let a partial sum prove that a setting loses."""

    name: str
    pattern: str | re.Pattern[str] | None = None  # finds it in the output, not the measure file
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def pattern_text(self) -> str | None:
        """The pattern as it was written."""
        return self.pattern.pattern if isinstance(self.pattern, re.Pattern) else self.pattern


# They come first among a run's values, in this order.
BUILT_IN = (
    Measure("WALL_TIME", lower=0),
    Measure("CPU_TIME", lower=0),
    Measure("PEAK_MEMORY", lower=0),
    Measure("EXIT_STATUS", lower=0, upper=255),
)


def outcome_of(
    usage: Sequence[float], declared: Sequence[Measure], found: Mapping[str, float | None]
) -> Outcome:
    """A run's outcome, from the built-in measures and the others; a failure unless all is there."""
    values = list(usage)
    for measure in declared:
        value = found.get(measure.name)
        if value is None or not math.isfinite(value):
            return Outcome(message=f"No value for {measure.name}.", crashed=value is None)
        if not measure.lower <= value <= measure.upper:
            detail = f"it is {value:g}, but declared from {measure.lower:g} to {measure.upper:g}"
            return Outcome(message=f"{measure.name} is out of its bounds.", detail=detail)
        values.append(value)
    return Outcome(tuple(values))
