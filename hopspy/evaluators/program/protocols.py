"""The files through which HOPSPACK and APPSPACK talk to a user's program."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property
from operator import le
from typing import ClassVar

from hopspy.numerals import plural, read_number, read_whole
from hopspy.problem.outcome import SUCCESS, Kind, Outcome
from hopspy.vectors import Vector

_LONGEST_MESSAGE = 200
_GARBLED = re.compile(r"[-+]?[.,]?\d")
_PASSED_OVER = (
    "a line of an output file begins like a number but is none, as with a comma or a unit; "
    "it is passed over, and does not count as a hard constraint"
)
_LARGEST_COUNT = 999_999_999
_ONE_VALUE = re.compile(r"1\n *(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)\n?", re.ASCII)
_COUNT = re.compile(r"[-+]?\d{1,9}", re.ASCII)


class FileProtocol(ABC):
    """One way to name, write and read an evaluation's files."""

    missing_output: ClassVar[str]
    heeds_exit_status: ClassVar[bool]

    @abstractmethod
    def suffix(self, tag: int) -> str:
        """What follows the prefix in the names of both files."""

    @abstractmethod
    def arguments(self, tag: int) -> list[str]:
        """The arguments that follow the two file names."""

    @abstractmethod
    def write(self, x: Vector) -> str:
        """The text of the input file."""

    @abstractmethod
    def read(self, text: str) -> Outcome:
        """The outcome that an output file states."""

    @abstractmethod
    def expectation(self) -> str:
        """What an output file should hold, in words."""


def _own_message(line: str) -> Outcome:
    """A failure that the evaluator itself reports; it must not be tallied as a success."""
    message = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line[:_LONGEST_MESSAGE]).strip()
    return Outcome.failed(f"{message} (but no value)" if message == SUCCESS else message)


class _UnreadableError(Exception):
    """Holds the message under which an output file is tallied, and the exact fault."""


@dataclass(frozen=True)
class HopspackFiles(FileProtocol):
    """input.TAG_F holds the request, n and x; the output holds counted blocks of values."""

    precision: int
    bounds: tuple[list[float], list[float]]
    equality_count: int = 0
    inequality_count: int = 0
    objective_count: int = 1

    missing_output = "No output file found."
    heeds_exit_status = True

    @cached_property
    def request(self) -> str:
        """The request word: F asks for the objective, and FC for the constraints too."""
        return "FC" if self.equality_count or self.inequality_count else "F"

    def suffix(self, tag: int) -> str:
        return f".{tag}_{self.request}"

    def arguments(self, tag: int) -> list[str]:
        return [str(tag), self.request]

    def write(self, x: Vector) -> str:
        low, high = self._safe_bounds
        if all(map(le, low, x)) and all(map(le, x, high)):
            return self._template % x
        lines = map(self._within_bounds, x, *self.bounds)
        return "\n".join([self.request, str(len(x)), *lines, ""])

    def rounded(self, x: Vector) -> Vector:
        """The point that the input file states."""
        return tuple(map(float, self.write(x).split()[2:]))

    @cached_property
    def _template(self) -> str:
        size = len(self.bounds[0])
        return f"{self.request}\n{size}\n" + f"%.{self.precision}e\n" * size

    @cached_property
    def _safe_bounds(self) -> tuple[list[float], list[float]]:
        """Inner bounds, between which no value is rounded out of the true ones."""
        share = 10.0**-self.precision
        low, high = self.bounds
        return (
            [b + share * abs(b) if math.isfinite(b) else b for b in low],
            [b - share * abs(b) if math.isfinite(b) else b for b in high],
        )

    def _within_bounds(self, value: float, lower: float, upper: float) -> str:
        """The value's text, rounded inwards if the nearest would lie outside the bounds."""
        text = f"{value:.{self.precision}e}"
        if lower <= float(text) <= upper:
            return text
        inwards = ROUND_CEILING if float(text) < lower else ROUND_FLOOR
        rounded = float(Context(self.precision + 1, inwards).create_decimal(value))
        return f"{rounded:.{self.precision}e}" if lower <= rounded <= upper else f"{value:.16e}"

    def read(self, text: str) -> Outcome:
        if self.request == "F" and (usual := _ONE_VALUE.fullmatch(text)):
            return Outcome.numbered((float(usual[1]),))
        lines = [line for line in text.splitlines() if line.strip()]
        if not lines:
            return Outcome.failed("Empty output file.", Kind.CRASH)
        words = [line.split(None, 1)[0] for line in lines]
        if not self._begins_with_count(words):
            return _own_message(lines[0])
        words.reverse()
        try:
            objectives = _block(words, "objective value", None)
            if self.objective_count and not objectives:
                raise _UnreadableError("Wrong number of values.", "it has no objective value")
            if self.request == "F":
                return Outcome.numbered(objectives)
            equalities = _block(words, "equality value", self.equality_count)
            inequalities = _block(words, "inequality value", self.inequality_count)
        except _UnreadableError as fault:
            return Outcome.failed(fault.args[0], Kind.CRASH, fault.args[1])
        return Outcome.numbered(objectives, equalities, inequalities)

    def _begins_with_count(self, words: list[str]) -> bool:
        """Whether the first word is a count. 1.0 is one, unless it stands alone as an objective."""
        if len(words) == 1 and self.objective_count:
            return bool(_COUNT.fullmatch(words[0]))
        return _count(words[0]) is not None

    def expectation(self) -> str:
        count = self.objective_count
        then = {0: "", 1: ", then the objective"}.get(count, ", then as many objectives")
        objective = f'a line "{count}"{then}'
        if self.request == "F":
            return objective
        return (
            f'{objective}; a line "{self.equality_count}", then as many equalities; '
            f'a line "{self.inequality_count}", then as many inequalities; one value to a line'
        )


def _count(word: str) -> int | None:
    """A word as a count, or None. A negative one is 0, as in HOPSPACK."""
    count = read_whole(word)
    return None if count is None or abs(count) > _LARGEST_COUNT else max(0, count)


def _block(words: list[str], noun: str, due: int | None) -> Vector:
    """Take a count and that many values off the end of `words`."""
    short = "Not enough vector components found."
    if not words:
        raise _UnreadableError(short, f"it ends before the count of {noun}s")
    word = words.pop()
    if (count := _count(word)) is None:
        bad = "Bad number found while reading vector components."
        raise _UnreadableError(bad, f'"{word[:40]}" stands where the count of {noun}s is due')
    if due is not None and count != due:
        fault = f"it has {plural(count, noun)} where the deck declares {due}"
        raise _UnreadableError("Wrong number of values.", fault)
    if count > len(words):
        raise _UnreadableError(short, f"it announces {plural(count, noun)} and has {len(words)}")
    values = []
    for word in (words.pop() for _ in range(count)):
        value = read_number(word)
        if value is None:
            bad = "Bad number found while reading vector components."
            raise _UnreadableError(bad, f'"{word[:40]}" is not a number')
        values.append(value)
    return tuple(values)


@dataclass(frozen=True)
class AppspackFiles(FileProtocol):
    """input.TAG holds n and x; the output holds f and any hard constraints, or a message."""

    missing_output = "No Output File"
    heeds_exit_status = False  # old evaluators return anything

    def suffix(self, tag: int) -> str:
        return f".{tag}"

    def arguments(self, tag: int) -> list[str]:
        return [str(tag)]

    def write(self, x: Vector) -> str:
        return "\n".join([str(len(x)), *(repr(value).removesuffix(".0") for value in x), ""])

    def read(self, text: str) -> Outcome:
        lines = text.splitlines() or [""]
        first = lines[0].split(None, 1)
        if not first:
            return Outcome.failed("No Floating Point Value Found in Output File", Kind.CRASH)
        if read_number(first[0]) is None:
            return _own_message(lines[0])
        words = [line.split(None, 1)[0] for line in lines if line.strip()]
        values = list(map(read_number, words))
        warning = (
            "text follows the number on the first line of an output file; the number counts as "
            "the objective, so an error message must not begin with one"
        )
        is_garbled = any(v is None and _GARBLED.match(w) for w, v in zip(words, values))
        outcome = Outcome.numbered(tuple(value for value in values if value is not None))
        return outcome._replace(warning=warning if len(first) > 1 else _PASSED_OVER * is_garbled)

    def expectation(self) -> str:
        return "the objective on its first line"
