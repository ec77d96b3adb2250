"""The formats in which numbers are written for a simulator, and the rounding that they cause."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

STYLE = r"[-+ ]?#?0?\d{0,3}(?:(?:\.\d{1,3})?[eEfgG]|d)"
_PARTS = re.compile(r"([-+ ]?)(#?)(0?)(\d*)(?:\.(\d+))?(\w)")
_USUAL_PRECISION = 6  # as in C
# This many significant digits count as exact; HOPSPACK's input files have no more.
EXACT_DIGITS = 15
LONGEST_PLAIN = 20  # characters; CalculiX reads no more, and takes 1.710490339410023e-05 for 1.71


@dataclass(frozen=True)
class Format:
    """A number format such as 10.4f. With no style: the shortest exact text, if that fits."""

    style: str = ""
    is_packed: bool = False  # the field touches another number, so it must keep its width

    @cached_property
    def _parts(self) -> tuple[str, ...]:
        found = _PARTS.fullmatch(self.style)
        return found.groups("") if found else ("",) * _PARTS.groups

    @property
    def _precision(self) -> int:
        return int(self._parts[4] or _USUAL_PRECISION)

    @property
    def kind(self) -> str:
        """The format's letter, d, e, f or g; empty with no style."""
        return self.style[-1:].lower()

    @cached_property
    def columns(self) -> int | None:
        """The field's width; None if there is none, or not even 0 fits, as in 1.6f."""
        width = int(self._parts[3] or 0)
        return width if width and len(format(0, self.style)) <= width else None

    @property
    def is_exact(self) -> bool:
        """Whether the format keeps at least `EXACT_DIGITS` significant digits."""
        digits = {"e": self._precision + 1, "g": self._precision}.get(self.kind, 0)
        return not self.style or (digits >= EXACT_DIGITS and not (self.is_packed and self.columns))

    def text(self, value: float) -> str:
        """The value as it is written. In a packed field it gives up digits in order to fit."""
        if not self.style:
            return _plain(value)
        if self.kind == "d":
            return format(round(value), self.style)
        text = format(value, self.style)
        if self.kind == "g" and (pointed := _with_point(text)) != text:
            text = pointed.lstrip().rjust(len(text))
        if self.is_packed and self.columns and len(text) > self.columns:
            fitting = [each for each in self._shortened(value) if len(each) <= self.columns]
            return min(fitting, key=lambda each: abs(float(each) - value), default=text)
        return text

    def _shortened(self, value: float) -> Iterator[str]:
        """The value with ever fewer digits; always with a point, or Fortran would imply one."""
        sign, _, zeros, width, *_ = self._parts
        for letter in ("f", "E" if self.style.isupper() else "e"):
            for precision in range(min(self._precision, int(width)), -1, -1):
                yield format(value, f"{sign}#{zeros}{width}.{precision}{letter}")

    def fits(self, value: float) -> bool:
        """Whether the value stays within its field."""
        return self.columns is None or len(self.text(value)) <= self.columns

    def seen(self, value: float) -> float:
        """The value as it is read back."""
        return float(self.text(value))

    def step(self, size: float) -> float:
        """The spacing of the values that the format can write, just below this magnitude."""
        if self.is_exact or not size:
            return 0.0
        if self.kind in ("d", "f"):
            return 1.0 if self.kind == "d" else 10.0**-self._precision
        digits = self._precision + 1 if self.kind == "e" else max(1, self._precision)
        return 10.0 ** (math.ceil(math.log10(size)) - digits)


def _plain(value: float) -> str:
    """The shortest text that gives the value back; if that is too long, 13 to 16 digits."""
    text, digits = _with_point(str(value)), EXACT_DIGITS + 1
    while len(text) > LONGEST_PLAIN:
        text, digits = _with_point(str(float(f"{value:.{digits}g}"))), digits - 1
    return text


def _with_point(text: str) -> str:
    """The text with a point before any exponent: YAML reads 3e-05 as a string, F10.3 as 3e-08."""
    return text if "." in text else text.replace("e", ".0e").replace("E", ".0E")
