"""Reads the cache files of HOPSPACK and APPSPACK, in any of their layouts."""

import math
import os
import re
from typing import NamedTuple

from hopspy.numerals import read_number
from hopspy.parameters import Findings, Place
from hopspy.problem.points import Known, Outcome, Vector
from hopspy.problem.problem import Problem
from hopspy.text import decode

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


class CacheFile(NamedTuple):
    """A file, and the digits with which this deck would write one."""

    path: str
    digits: int

    def read(self, problem: Problem, findings: Findings) -> list[Known]:
        """Its points. An unreadable line gets a warning; one of another problem, an error."""
        points: list[Known] = []
        for number, line in enumerate(self._text(findings).splitlines(), 1):
            place = Place(self.path, number)
            records = [self._known(match) for match in _RECORD.finditer(line)]
            if None in records or (_RECORD.sub("", line).strip() and line.lstrip()[0] != "#"):
                findings.add(place, "warning", "skipping text that is not a whole cache record")
            for known in filter(None, records) if line.lstrip()[:1] != "#" else ():
                if mismatch := _mismatch(known, problem):
                    findings.add(place, "error", f"{mismatch}; is this another problem's cache?")
                    return []
                points.append(known)
        return points

    def _text(self, findings: Findings) -> str:
        place = Place(self.path)
        try:
            with open(self.path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size <= LARGEST_CACHE:
                    return decode(file.read(size))
            findings.add(place, "error", "the cache file is larger than the limit of 1 GiB")
        except FileNotFoundError:
            findings.add(place, "warning", "there is no such cache file; starting with none")
        except OSError as error:
            findings.add(place, "error", f"cannot read the cache file: {error.strerror}")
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
        outcome = Outcome(objectives, equalities, inequalities)
        return Known(x, outcome, tuple(map(self._blur, texts[0].split())))

    def _blur(self, word: str) -> float:
        """Half a unit of the last printed digit. A short number was typed, and is exact."""
        printed = _PRINTED.fullmatch(word)
        if not printed or len(printed[1]) < min(self.digits, _TRUSTED_DIGITS):
            return 0.0
        value = read_number(word) or 0.0
        return float(f"0.5e{int(printed[2]) - len(printed[1])}") + math.ulp(value) if value else 0.0


def _vector(text: str) -> Vector | None:
    words = [word for word in text.split() if word not in ("(empty)", "<null>")]
    numbers = [number for word in words if (number := read_number(word)) is not None]
    return tuple(numbers) if len(numbers) == len(words) else None


def _mismatch(known: Known, problem: Problem) -> str | None:
    if len(known.x) != problem.size:
        return f"this point has {len(known.x)} variables, but the deck has {problem.size}"
    found = len(known.outcome.equalities), len(known.outcome.inequalities)
    due = problem.equality_count, problem.inequality_count
    if found != due and (any(found) or any(map(math.isfinite, known.outcome.objectives))):
        return (
            f"this point has {found[0]} equalities and {found[1]} inequalities, "
            f"but the deck has {due[0]} and {due[1]}"
        )
    return None
