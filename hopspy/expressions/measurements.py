"""Measured vectors in expressions, their interpolation, and the errors of mismatched lengths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopspy.errors import InputError
from hopspy.vectors import Array

MOST_VALUES = 100_000  # of a vector; a model keeps some hundreds of them in memory
_END_SLACK = 1e-6  # of the range: a simulator's last time is often short of its end by rounding


class MismatchError(InputError):
    """Vectors that do not go together. The text says which, and where they come from."""


@dataclass(frozen=True, eq=False)
class Data:
    """A vector of measurements, in which NaN is a missing one."""

    name: str
    values: Array
    file: str = ""
    lines: Sequence[int] | Array = ()  # in the file, for each value
    dates: Array | None = None  # of the rows, in seconds since 1970

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any measurement is missing."""
        return bool(np.isnan(self.values).any())

    @property
    def is_dates(self) -> bool:
        """Whether the values themselves are dates."""
        return self.dates is not None and np.array_equal(self.dates, self.values, equal_nan=True)

    def place(self, index: int) -> str:
        """The file and line of a value, or its name and index, for a message."""
        return f"{self.file}:{self.lines[index]}" if self.file else f"{self.name}[{index}]"

    def __str__(self) -> str:
        return f"{self.name} ({self.place(0)} to {self.lines[-1]})" if self.file else self.name


def length_fault(name: str, count: int) -> str:
    """The complaint about a vector that is too long; empty if it is not."""
    advice = "print fewer, such as only those that were measured"
    text = f"{name} has {count:,} values, and at most {MOST_VALUES:,} are taken; {advice}"
    return text if count > MOST_VALUES else ""


def interpolated(at: Array, xs: Array, ys: Array, source: Data | None) -> Array:
    """Linear interpolation of (xs, ys) at the abscissae `at`, which may come from a `source`.

    Nothing is extrapolated: a simulation that ended early must not seem to fit.
    """
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise MismatchError(f"interp() has {xs.size} values of x, and {ys.size} of y")
    is_known = ~(np.isnan(xs) | np.isnan(ys))
    xs, ys = xs[is_known], ys[is_known]
    if len(xs) and xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    if not len(xs) or (np.diff(xs) < 0).any():
        raise MismatchError("the second argument of interp() must rise or fall throughout")
    slack = _END_SLACK * (xs[-1] - xs[0])
    if len(outside := np.flatnonzero((at < xs[0] - slack) | (at > xs[-1] + slack))):
        where = f" ({source.place(outside[0])})" if source and at.ndim else ""
        raise MismatchError(
            f"interp() is asked for {at.flat[outside[0]]:g}{where}, "
            f"outside the simulated range from {xs[0]:g} to {xs[-1]:g}"
        )
    return np.asarray(np.interp(at, xs, ys))
