"""Reads the cache files of HOPSPACK and APPSPACK, in any of their layouts."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from hopspy.deck.caches import comments
from hopspy.evaluators.program.readings import Constraint
from hopspy.history.history import Known
from hopspy.numerals import plural, read_number
from hopspy.output.classic_files import SEED_COMMENT
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.outcome import Kind, Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.request import Case, Request
from hopspy.text import decode_printed
from hopspy.vectors import Vector

LARGEST_CACHE = 2**30
_VECTOR = r"\s*\[([^\[\]]*)\]\s*"
_RECORD = re.compile(
    rf"x={_VECTOR}f={_VECTOR}c_e={_VECTOR}c_i={_VECTOR}"
    rf"|f=(?:{_VECTOR}|\s*([^\s\[=]{{1,40}})\s+)x={_VECTOR}"
    # The end of a torn HOPSPACK record and the start of the next look like an APPSPACK one.
    rf"(?!\s*f=\s*\[[^\[\]]*\]\s*c_e=)"
)
_PRINTED = re.compile(r"[-+]?\d\.(\d+)[eEdD]([-+]?\d{1,3})")
_TRUSTED_DIGITS = 6
_MOST_SHARED = 4096
# Records, and their comment. It ends where a joined file's next record begins.
_PIECE = re.compile(r"([^#]+)(#.*?\]\](?=\s*x=\[)|#.*|)")
_SEED = re.compile(rf"{SEED_COMMENT}(\d{{1,9}})\s*$")
_UNVERIFIED = (
    'the limits in "Constraints" are not on record for {}; '
    "if they have changed since, the values are wrong, so begin a new cache file"
)
_OTHER_SIMULATOR = (
    "this line was made with another template, command, linked file or objective; "
    "begin a new cache file, or if its values still hold, add --accept-changes"
)
_UNUSABLE = 'not using {}, whose values under the present "Constraints" cannot be told'


class CacheFile(NamedTuple):
    """A cache file's path, and the digits with which this deck would write one."""

    path: str
    digits: int
    constraints: Sequence[Constraint] | None = None  # of a template deck
    simulator: str = ""  # the digest that marked lines must have, if any

    def read(self, problem: Problem, diagnostics: Diagnostics) -> list[Known]:
        """The file's points. An unreadable line is a warning, and another problem's an error."""
        points: list[Known] = []
        doubts: Counter[str] = Counter()
        for number, line in enumerate(self._text(diagnostics).splitlines(), 1):
            place = SourceLocation(self.path, number)
            line, simulators = comments.split_simulators(line)
            if self.simulator and simulators - {self.simulator}:
                diagnostics.add(place, "error", _OTHER_SIMULATOR)
                return []
            for known, doubt in self._points_in(line, place, diagnostics):
                doubts[doubt] += 1
                if known and (mismatch := _mismatch(known, problem)):
                    diagnostics.add(place, "error", f"{mismatch}; is this another problem's cache?")
                    return []
                points += [known] if known else []
        for doubt in filter(None, doubts):
            text = doubt.format(plural(doubts[doubt], "point"))
            diagnostics.add(SourceLocation(self.path), "warning", text)
        return points

    def _points_in(
        self, line: str, place: SourceLocation, diagnostics: Diagnostics
    ) -> Iterator[tuple[Known | None, str]]:
        """Each point of a line, or None for one that is of no use; and any doubt about it."""
        seeded = _SEED.search(line)
        line, seed = (line[: seeded.start()], int(seeded[1])) if seeded else (line, 0)
        for text, comment in _PIECE.findall(line) if line.lstrip()[:1] != "#" else ():
            records = [(match, self._known(match)) for match in _RECORD.finditer(text)]
            if any(known is None for _, known in records) or _RECORD.sub("", text).strip():
                diagnostics.add(place, "warning", "skipping text that is not a whole cache record")
            for match, known in records:
                if known is not None:
                    found, doubt = self._judged(known, match, comment.strip())
                    if found and seed:
                        found = found._replace(request=Request(known.request.x, Case(seed=seed)))
                    yield found, doubt

    def _judged(self, known: Known, match: re.Match[str], comment: str) -> tuple[Known | None, str]:
        """A point converted to the deck's present limits, or None; and any warning about it."""
        if self.constraints is None:
            return known, ""
        if not comments.states_limits(comment):
            has_margins = known.outcome.blocks.equalities or known.outcome.blocks.inequalities
            return known, _UNVERIFIED if has_margins else ""
        words = [word for word in f"{match[3]} {match[4]}".split() if read_number(word) is not None]
        blurs = [_half_unit(word) for word in words]
        then = comments.read_limits(comment)
        outcome = then and comments.converted(known.outcome, blurs, then, self.constraints)
        return (known._replace(outcome=outcome), "") if outcome else (None, _UNUSABLE)

    def _text(self, diagnostics: Diagnostics) -> str:
        place = SourceLocation(self.path)
        try:
            with open(self.path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size <= LARGEST_CACHE:
                    return decode_printed(file.read(size))
            diagnostics.add(place, "error", "the cache file is larger than the limit of 1 GiB")
        except FileNotFoundError:
            diagnostics.add(place, "warning", "there is no such cache file; starting with none")
        except OSError as error:
            diagnostics.add(place, "error", f"cannot read the cache file: {error.strerror}")
        return ""

    def _known(self, match: re.Match[str]) -> Known | None:
        if match[1] is not None:
            texts = [match[1], match[2], match[3], match[4]]
        else:
            texts = [match[7], match[5] or match[6] or "", "", ""]
        vectors = [vector for text in texts if (vector := _vector(text)) is not None]
        if len(vectors) < 4 or not all(map(math.isfinite, vectors[0])):
            return None
        x, objectives, equalities, inequalities = vectors
        outcome = Outcome.numbered(objectives, equalities, inequalities)
        return Known(Request(x), outcome, _shared(tuple(map(self._blur, texts[0].split()))))

    def _blur(self, word: str) -> float:
        """The rounding error of a printed variable. A short number was typed, and is exact."""
        printed = _PRINTED.fullmatch(word)
        if not printed or len(printed[1]) < min(self.digits, _TRUSTED_DIGITS):
            return 0.0
        return _half_unit(word)


@lru_cache(_MOST_SHARED)
def _shared(blur: Vector) -> Vector:
    """An equal vector that is in memory already, if there is one: most points have the same."""
    return blur


def _half_unit(word: str) -> float:
    """Half a unit of the last printed digit."""
    value, printed = read_number(word) or 0.0, _PRINTED.fullmatch(word)
    if not (value and printed):
        return abs(value) / 2
    return float(f"0.5e{int(printed[2]) - len(printed[1])}") + math.ulp(value)


def _vector(text: str) -> Vector | None:
    words = [word for word in text.split() if word not in ("(empty)", "<null>")]
    numbers = [number for word in words if (number := read_number(word)) is not None]
    return tuple(numbers) if len(numbers) == len(words) else None


def _mismatch(known: Known, problem: Problem) -> str | None:
    terms, source, size = known.outcome.blocks, problem.goal.source, len(known.request.x)
    if size != problem.size:
        return f"this point has {size} variables, but the deck has {problem.size}"
    if (fault := problem.goal.criterion.fault(terms.values)) and fault.kind is Kind.MISSHAPEN:
        count, due_count = len(terms.values), problem.goal.criterion.objective_count
        return f"this point has {plural(count, 'objective')}, but the deck has {due_count}"
    found = len(terms.equalities), len(terms.inequalities)
    due = source.equality_count, source.inequality_count
    if found != due and (any(found) or any(map(math.isfinite, terms.values))):
        return (
            f"this point has {found[0]} equalities and {found[1]} inequalities, "
            f"but the deck has {due[0]} and {due[1]}"
        )
    return None
