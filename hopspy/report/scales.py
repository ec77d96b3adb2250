"""Chart axes, linear or symmetric-log: the position of a value, and the ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hopspy.vectors import Array

_MARGIN = 0.03  # of the axis, beyond the values at each end
_DECADES_FOR_LOG = 2.0
_LARGEST = 1e300  # beyond it, and below its inverse, sums and logarithms would overflow
# The distances between dated ticks: NumPy's unit, how many, its seconds, and the part of a label.
_PERIODS = [
    *(("s", count, 1, slice(11, None)) for count in (1, 5, 15, 30)),
    *(("m", count, 60, slice(11, None)) for count in (1, 5, 15, 30)),
    *(("h", count, 3600, slice(11, None)) for count in (1, 3, 6)),
    *(("D", count, 86_400, slice(None)) for count in (1, 2, 7, 14)),
    *(("M", count, 2_629_746, slice(None)) for count in (1, 2, 3, 6)),
    *(("Y", count, 31_556_952, slice(None)) for count in (1, 2, 5, 10, 20, 50, 100)),
]


class Tick(NamedTuple):
    """A mark on an axis."""

    place: float  # from 0 to 1
    label: str


@dataclass(frozen=True)
class Scale:
    """A linear axis; or with a `floor`, a symmetric-log one, linear within 10^floor of 0."""

    low: float  # the ends, after any logarithm
    high: float
    floor: int | None = None  # as a power of ten
    whole: bool = False  # only whole numbers are marked
    is_dated: bool = False  # the values are seconds since 1970
    labels: tuple[str, ...] = ()  # for 0, 1, 2 and so on, in place of the numbers

    @property
    def is_log(self) -> bool:
        """Whether the axis is logarithmic."""
        return self.floor is not None

    def places(self, values: Array) -> Array:
        """The position of each value along the axis: 0 at the low end, and 1 at the high end."""
        return (_symlog(values, self.floor) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[Tick]:
        """Ticks at round values, about `most` of them or fewer."""
        if self.labels:
            step = math.ceil(len(self.labels) / most)
            marks = [(float(index), label) for index, label in enumerate(self.labels)][::step]
        elif self.is_dated:
            marks = self._dates(most)
        elif self.floor is None:
            marks = self._round_numbers(most)
        else:
            marks = self._powers(most, self.floor)
        return [Tick((at - self.low) / (self.high - self.low), label) for at, label in marks]

    def _multiples(self, most: int, whole: bool) -> list[float]:
        rough = max((self.high - self.low) / most, 1.0 if whole else 0.0)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        return [step * k for k in range(math.ceil(self.low / step), int(self.high // step) + 1)]

    def _round_numbers(self, most: int) -> list[tuple[float, str]]:
        values = self._multiples(most, self.whole)
        if len(values) < 2:
            values = self._multiples(2 * most, self.whole)
        return [(value, _label(value)) for value in values]

    def _dates(self, most: int) -> list[tuple[float, str]]:
        """The finest of the round dates or times of day, of which there are few enough; or two."""
        for k, (_, count, seconds, _) in enumerate(_PERIODS):
            if (self.high - self.low) / (count * seconds) <= most:
                marks = self._moments(*_PERIODS[k])
                finer = self._moments(*_PERIODS[k - 1]) if k and len(marks) < 2 else []
                return [finer[0], finer[-1]] if len(finer) > 1 else marks
        return self._round_numbers(most)

    def _moments(self, unit: str, count: int, _: int, shown: slice) -> list[tuple[float, str]]:
        ends = np.array([self.low, self.high]).astype("datetime64[s]")
        first, last = ends.astype(f"datetime64[{unit}]").astype(int).tolist()
        moments = np.arange(first - first % count, last + 1, count).astype(f"datetime64[{unit}]")
        marks = zip(moments.astype("datetime64[s]").astype(float), map(str, moments))
        return [(at, (text + ":00" * (unit == "h"))[shown]) for at, text in marks if at >= self.low]

    def _powers(self, most: int, floor: int) -> list[tuple[float, str]]:
        if self.low > 0 and self.high - self.low < _DECADES_FOR_LOG:
            decades = range(floor, floor + 4)
            values = np.array([factor * 10.0**k for k in decades for factor in (1, 2, 5)])
            marks = zip(_symlog(values, floor).tolist(), map(_label, values))
            return [(at, label) for at, label in marks if self.low <= at <= self.high]
        return [
            (at, _label(math.copysign(10.0 ** (abs(at) - 1 + floor), at) if at else 0.0))
            for at in self._multiples(most + 1, whole=True)
        ]


def _symlog(values: Array, floor: int | None) -> Array:
    values = np.clip(values, -_LARGEST, _LARGEST)
    if floor is None:
        return values
    size, least = np.abs(values), 10.0**floor
    beyond = np.log10(np.maximum(size, least)) - floor
    return np.asarray(np.sign(values) * (np.minimum(size, least) / least + beyond))


def _label(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value + 0.0:.12g}"
    digits, exponent = f"{value:.11e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def _around(values: Array, floor: int | None = None, whole: bool = False) -> Scale:
    warped = _symlog(values[np.isfinite(values)], floor)
    low, high = (float(warped.min()), float(warped.max())) if len(warped) else (0.0, 1.0)
    if high - low <= max(1e-10 * abs(low), 1 / _LARGEST):
        spread = 0.1 * abs(low) if abs(low) > 1 / _LARGEST and floor is None else 1.0
        low, high = low - spread, high + spread
    margin = _MARGIN * (high - low)
    return Scale(low - margin, high + margin, floor, whole)


def linear(values: Array, whole: bool = False) -> Scale:
    """A linear axis with room for the finite ones among these values."""
    return _around(values, None, whole)


def dated(seconds: Array) -> Scale:
    """An axis for dates or times of day."""
    return replace(_around(seconds), is_dated=True)


def logarithmic(values: Array) -> Scale:
    """A logarithmic axis, which passes through 0 if the values do."""
    least, _ = _sizes(values)
    return _around(values, floor=math.floor(math.log10(least)))


def fitting(values: Array, whole: bool = False) -> Scale:
    """A logarithmic axis if the values span several powers of ten, and otherwise a linear one."""
    least, most = _sizes(values)
    is_wide = math.log10(most) - math.log10(least) > _DECADES_FOR_LOG
    return logarithmic(values) if is_wide else linear(values, whole)


def categorical(labels: Sequence[str]) -> Scale:
    """An axis for the indices of these labels."""
    return Scale(-0.5, len(labels) - 0.5, labels=tuple(labels))


def _sizes(values: Array) -> tuple[float, float]:
    """The magnitudes of the lowest and the highest nonzero value, the smaller first."""
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return 1.0, 1.0
    low, high = float(values.min()), float(values.max())
    least, most = np.clip(sorted((abs(low), abs(high))), 1 / _LARGEST, _LARGEST)
    return float(least), float(most)
