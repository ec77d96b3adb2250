"""The values that are read from a simulator's output files, as an outcome."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from hopspy.evaluators.program.output_files import OutputFiles
from hopspy.problem.goal import Printed
from hopspy.problem.outcome import Kind, Outcome
from hopspy.problem.responses import Response, is_finite, outcome_by_names
from hopspy.problem.selection import Selection
from hopspy.tables.faults import AbsentError, ReadingError
from hopspy.tables.picking import Finding, failed, pick

NO_OUTPUT = "No output file found."
_UNUSED = (
    "the response {} was not found, but the goal does not use it; hopspy check --evaluate says why"
)
_PATTERN_SIGNS = re.compile(r"\(\?[a-z]+\)|\(.*\)|\\[sSdwWbn]|[\\^$*+?=:]|\.(?=[*+])")


class Reader(Protocol):
    """Turns the output files of one evaluation into its outcome."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the output files that it reads."""

    def outcome(self, files: OutputFiles) -> Outcome:
        """The outcome that the files state. A failure's detail names the pattern at fault."""

    def explain(self, files: OutputFiles) -> str:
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
        """The margin of a value: >= 0 if an inequality holds, and 0 if an equality does."""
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
        """A name for each pattern: its plain words, or all of it if those are not unique."""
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

    def _findings(self, files: OutputFiles) -> dict[re.Pattern[str], Finding]:
        selections = {name: Selection(pattern) for pattern, name in self._names.items()}
        found = pick(files.open(self.output), selections)
        return {pattern: found[name] for pattern, name in self._names.items()}

    def outcome(self, files: OutputFiles) -> Outcome:
        try:
            findings = self._findings(files)
        except AbsentError as error:
            return Outcome.failed(NO_OUTPUT, Kind.CRASH, str(error))
        except ReadingError as error:
            return Outcome.failed(str(error), detail=str(error))
        values = {}
        for pattern, (value, account, cause) in findings.items():
            if not (isinstance(value, float) and math.isfinite(value)):
                what = "Objective" if pattern in self.objectives else "Constraint"
                message = f"{what} {'not found in output' if value is None else 'is not finite'}."
                message = f"{message} {cause}".rstrip()
                kind = Kind.CRASH if value is None else Kind.REPORTED
                return Outcome.failed(message, kind, account)
            values[pattern] = value
        margins = [each.margin(values[each.pattern]) for each in self._ordered]
        count = sum(each.is_equality for each in self.constraints)
        blocks = Outcome.numbered(
            tuple(values[each] for each in self.objectives),
            tuple(margins[:count]),
            tuple(margins[count:]),
            tuple(each.limit for each in self._ordered),
        )
        return Outcome(blocks.responses | {self._names[p]: value for p, value in values.items()})

    def explain(self, files: OutputFiles) -> str:
        with suppress(ReadingError):
            return "\n".join(each.account for each in self._findings(files).values())
        return ""


@dataclass(frozen=True)
class ResponseReadings:
    """Reads the responses of a deck by names, each from its own file."""

    responses: tuple[Response, ...]
    needed: tuple[str, ...]  # an evaluation without one of these has failed

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self._by_file)

    @cached_property
    def _by_file(self) -> dict[str, dict[str, Selection]]:
        selections: dict[str, dict[str, Selection]] = defaultdict(dict)
        for each in self.responses:
            selections[each.output][each.name] = each.source
        return dict(selections)

    def _findings(self, files: OutputFiles) -> dict[str, Finding]:
        found: dict[str, Finding] = {}
        for name, selections in self._by_file.items():
            found |= _picked(files, name, selections)
        return {each.name: found[each.name] for each in self.responses}

    def outcome(self, files: OutputFiles) -> Outcome:
        found = self._findings(files)
        values = {name: each.value for name, each in found.items()}
        outcome = outcome_by_names(values, self.needed)
        kept = outcome.responses
        lost = {name: each for name, each in found.items() if not is_finite(kept.get(name, 0.0))}
        if outcome.is_whole:
            unread = [name for name, each in lost.items() if each.fault or each.value is None]
            return outcome._replace(warning=_UNUSED.format(unread[0])) if unread else outcome
        cause = next((lost[name].fault for name in self.needed if name in lost), "")
        accounts = [_account(each, lost[each.name]) for each in self.responses if each.name in lost]
        return outcome.explained(
            message=f"{outcome.message} {cause}".rstrip(),
            detail="\n".join(filter(None, [outcome.detail, *accounts])),
        )

    def explain(self, files: OutputFiles) -> str:
        found = self._findings(files)
        return "\n".join(
            _account(each, found[each.name]) + _elsewhere(each, found[each.name], files)
            for each in self.responses
        )


def _picked(
    files: OutputFiles, name: str, selections: Mapping[str, Selection]
) -> dict[str, Finding]:
    try:
        return pick(files.open(name), selections)
    except AbsentError as error:
        return dict.fromkeys(selections, Finding(None, str(error)))
    except ReadingError as error:
        return dict.fromkeys(selections, failed(error))


def _account(response: Response, found: Finding) -> str:
    lead = f"{response.name} ({response.place})" if response.place else response.name
    return f"{lead}: {found.account}"


def _elsewhere(response: Response, found: Finding, files: OutputFiles) -> str:
    """A hint at another file that has a response which its own file lacks."""
    for name in files.likely_outputs() if found.value is None else ():
        value = _picked(files, name, {response.name: response.source})[response.name].value
        if value is not None and is_finite(value):
            return f'; it is in {name}, so give that as its "Output File"'
    return ""
