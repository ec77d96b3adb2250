"""The objective and the constraints, as patterns in a simulator's output."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from hopspy.evaluators.patterns import last_match, mended, pick
from hopspy.problem.points import Outcome

_LONGEST_LINE = 200
_LINE_END = re.compile(r"[ \t=:]*\n\s*[-+.]*\d")
_NEXT_LINE = r"; if the value is due on the next line, end the pattern in .*\n"
_SEARCHED_FOR_HINT = 2**16  # characters, as any failed evaluation pays for the search


class Constraint(NamedTuple):
    """A printed value, and the limit that it must keep."""

    pattern: re.Pattern[str]
    relation: str  # "<=", ">=" or "=="
    limit: float

    @property
    def is_equality(self) -> bool:
        """Whether the value must be the limit."""
        return self.relation == "=="

    def margin(self, value: float) -> float:
        """The constraint as the search sees it: 0 for an equality, else at least 0, if it holds."""
        return self.limit - value if self.relation == "<=" else value - self.limit

    def __str__(self) -> str:
        return f"{self.pattern.pattern} {self.relation} {self.limit!r}"


@dataclass(frozen=True)
class Readings:
    """All that is picked from the output."""

    objective: re.Pattern[str] | None
    constraints: tuple[Constraint, ...] = ()

    @property
    def _patterns(self) -> list[re.Pattern[str]]:
        return [*filter(None, [self.objective]), *(each.pattern for each in self.constraints)]

    def outcome(self, text: str) -> Outcome:
        """What the output states. The detail of a failure names the pattern at fault."""
        values = {}
        for pattern in self._patterns:
            value = pick(pattern, text)
            if value is None or not math.isfinite(value):
                what = "Objective" if pattern is self.objective else "Constraint"
                message = f"{what} {'not found in output' if value is None else 'is not finite'}."
                return Outcome(message=message, crashed=value is None, detail=_found(pattern, text))
            values[pattern] = value
        margins = [(c.is_equality, c.margin(values[c.pattern])) for c in self.constraints]
        return Outcome(
            (values[self.objective],) if self.objective else (),
            tuple(margin for is_equality, margin in margins if is_equality),
            tuple(margin for is_equality, margin in margins if not is_equality),
            limits=tuple(
                c.limit for c in sorted(self.constraints, key=lambda c: not c.is_equality)
            ),
        )

    def explain(self, text: str) -> str:
        """What each pattern finds, and where; one to a line."""
        return "\n".join(_found(pattern, text) for pattern in dict.fromkeys(self._patterns))


def _found(pattern: re.Pattern[str], text: str) -> str:
    if (last := last_match(pattern, text)) is None:
        better = mended(pattern, text[-_SEARCHED_FOR_HINT:])
        hint = f'; did you mean "{better}"?' if better else ""
        return f'"{pattern.pattern}" matches nothing{hint}'
    text, start = last.string, last.start()
    line = text[text.rfind("\n", 0, start) + 1 :].partition("\n")[0][:_LONGEST_LINE]
    value = pick(pattern, text)
    what = "no number" if value is None else repr(value)
    hint = _NEXT_LINE if value is None and _LINE_END.match(text, last.end()) else ""
    return f'"{pattern.pattern}" gives {what} at its last match, in the line {line!r}{hint}'
