"""The values that patterns pick from a simulator's output files."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from hopspy.evaluators.patterns import last_match, mended, pick, pick_all, pick_column
from hopspy.problem.points import Outcome, Vector
from hopspy.problem.problem import Printed
from hopspy.problem.responses import Response, is_finite, outcome_by_names

Texts = Mapping[str, str | None]  # of the output files, by name; None for one that is missing
NO_OUTPUT = "No output file found."
_LONGEST_LINE = 200
_LINE_END = re.compile(r"[ \t=:]*\n\s*[-+.]*\d")
_NEXT_LINE = r"; if the value is due on the next line, end the pattern in .*\n"
_SEARCHED_FOR_HINT = 2**16  # characters, as any failed evaluation pays for the search
_PATTERN_SIGNS = re.compile(r"\(\?[a-z]+\)|\(.*\)|\\[sSdwWbn]|[\\^$*+?=:]|\.(?=[*+])")


class Reader(Protocol):
    """Turns the output files of one evaluation into its outcome."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The files that it reads."""

    def outcome(self, texts: Texts) -> Outcome:
        """What they state. The detail of a failure names the pattern at fault."""

    def explain(self, texts: Texts) -> str:
        """What each pattern finds, and where; one to a line."""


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
    """The objectives and the constraints of a classic deck, all from one file."""

    output: str
    objectives: tuple[re.Pattern[str], ...]
    constraints: tuple[Constraint, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output,)

    @cached_property
    def _names(self) -> dict[re.Pattern[str], str]:
        """Each pattern's plain words; or all of it, where those would not tell it from another."""
        patterns = [*self.objectives, *(each.pattern for each in self.constraints)]
        words = {p: " ".join(_PATTERN_SIGNS.sub(" ", p.pattern).split()) for p in patterns}
        counts = list(words.values())
        return {
            p: word if word and counts.count(word) == 1 else p.pattern for p, word in words.items()
        }

    @cached_property
    def _ordered(self) -> list[Constraint]:
        return sorted(self.constraints, key=lambda each: not each.is_equality)

    @property
    def objective_text(self) -> str | None:
        """The patterns of the objectives, as a deck has them."""
        return "; ".join(each.pattern for each in self.objectives) or None

    @property
    def printed(self) -> tuple[Printed, ...]:
        """The constraints by name, in the order of an outcome's margins."""
        return tuple(Printed(self._names[c.pattern], c.relation, c.limit) for c in self._ordered)

    def outcome(self, texts: Texts) -> Outcome:
        if (text := texts[self.output]) is None:
            return Outcome(message=NO_OUTPUT, crashed=True, detail=f"no {self.output}")
        values = {}
        for pattern in self._names:
            value = pick(pattern, text)
            if value is None or not math.isfinite(value):
                what = "Objective" if pattern in self.objectives else "Constraint"
                message = f"{what} {'not found in output' if value is None else 'is not finite'}."
                detail = f"in {self.output}, {_found(pattern, text)}"
                return Outcome(message=message, crashed=value is None, detail=detail)
            values[pattern] = value
        margins = [each.margin(values[each.pattern]) for each in self._ordered]
        count = sum(each.is_equality for each in self.constraints)
        return Outcome(
            tuple(values[each] for each in self.objectives),
            tuple(margins[:count]),
            tuple(margins[count:]),
            limits=tuple(each.limit for each in self._ordered),
            responses={self._names[pattern]: value for pattern, value in values.items()},
        )

    def explain(self, texts: Texts) -> str:
        text = texts[self.output]
        return "" if text is None else "\n".join(_found(each, text) for each in self._names)


@dataclass(frozen=True)
class ResponseReadings:
    """The responses of a deck by names, each from its own file. It judges none of them."""

    responses: tuple[Response, ...]
    needed: tuple[str, ...]  # an evaluation without one of these has failed

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.output for each in self.responses))

    def outcome(self, texts: Texts) -> Outcome:
        found = {each.name: _picked(each, texts) for each in self.responses}
        outcome = outcome_by_names(found, self.needed, self.responses)
        if outcome.is_whole and not outcome.warning:
            return outcome
        values = outcome.responses or {}
        lost = [each for each in self.responses if not is_finite(values.get(each.name, 0.0))]
        detail = "\n".join(filter(None, [outcome.detail, *(_account(e, texts) for e in lost)]))
        if outcome.is_whole:
            return outcome._replace(warning=f"{outcome.warning}; hopspy check --evaluate says why")
        return outcome._replace(detail=detail)

    def explain(self, texts: Texts) -> str:
        return "\n".join(_account(each, texts) for each in self.responses)


def _picked(response: Response, texts: Texts) -> float | Vector | None:
    text, pattern = texts[response.output], response.pattern
    assert not isinstance(pattern, str)
    if text is None:
        return None
    if response.column or pattern is None:
        return pick_column(response.column, pattern, text)
    return pick_all(pattern, text) if response.all_matches else pick(pattern, text)


def _vector_account(response: Response, values: float | Vector | None) -> str:
    what = f"column {response.column}" if response.column else f'"{response.pattern_text}"'
    if not isinstance(values, tuple):
        after = f' after "{response.pattern_text}"' * bool(response.pattern)
        return (
            f"no row of numbers{after} has a {what}"
            if response.column
            else f"{what} matches nothing"
        )
    lost = [f"; value {n} is no number" for n, v in enumerate(values, 1) if not math.isfinite(v)]
    ends = f"from {values[0]!r} to {values[-1]!r}"
    return f"{what} gives {len(values)} values, {ends}{''.join(lost[:1])}"


def _account(response: Response, texts: Texts) -> str:
    lead = f"{response.name} ({response.place})" if response.place else response.name
    if (text := texts[response.output]) is None:
        return f"{lead}: there is no {response.output}"
    if response.is_vector:
        return (
            f"{lead}: in {response.output}, {_vector_account(response, _picked(response, texts))}"
        )
    assert isinstance(response.pattern, re.Pattern)
    found = f"{lead}: in {response.output}, {_found(response.pattern, text)}"
    if last_match(response.pattern, text) is None:
        others = (name for name, each in texts.items() if each and name != response.output)
        for name in (n for n in others if pick(response.pattern, texts[n] or "") is not None):
            return f'{found}; it is in {name}, so give that as its "Output File"'
    return found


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
