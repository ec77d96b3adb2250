"""From a point to the one that a simulator sees through the formats of its placeholders."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hopspy.evaluators.program.formats import Format
from hopspy.space.linear.region import Rows
from hopspy.vectors import Array, Vector

# Rounding below this share of a linear constraint's terms is as harmless as arithmetic's own.
HARMLESS = 1e-9
# Few written values meet an equality exactly. This share of its terms is four digits' worth.
_MISS_OF_EQUALITY = 1e-4
# A move must leave less than this share of the excess, so that mending is no long walk.
_LEAST_PROGRESS = 0.999


@dataclass(frozen=True)
class Grid:
    """The values of one variable that its formats can write, within its bounds."""

    formats: tuple[Format, ...]
    lower: float
    upper: float
    is_integer: bool = False

    @property
    def rounds(self) -> bool:
        """Whether every format drops digits that matter."""
        keeps_whole = self.is_integer and any(each.kind in ("d", "f") for each in self.formats)
        return bool(self.formats) and not (keeps_whole or any(f.is_exact for f in self.formats))

    def as_written(self) -> "Grid | None":
        """The grid that every value must be put on, if any. A plain one drops only last digits."""
        if self.rounds:
            return self
        return replace(self, formats=(Format(),)) if Format() in self.formats else None

    def __call__(self, value: float) -> float:
        """The nearest value that any format writes; the value itself if the bounds hold none.

        An integer that the search has relaxed keeps its fraction. A value that the user has put
        beyond the bounds stays there.
        """
        if self.is_integer and not value.is_integer():
            return value
        sizes = (abs(each) for each in (value, self.lower, self.upper) if math.isfinite(each))
        if max(self.lower - value, value - self.upper) > HARMLESS * max(sizes, default=0.0):
            return replace(self, lower=-math.inf, upper=math.inf)(value)
        near = [seen for each in self.formats if (seen := self.inside(each, value)) is not None]
        return min(near, key=lambda seen: abs(seen - value), default=value) + 0.0

    def neighbours(self, value: float) -> list[float]:
        """The next values below and above one that it can write; at a bound, that value itself."""
        step = min(each.step(abs(value) or 1.0) for each in self.formats)
        return [self(min(max(value + way * step, self.lower), self.upper)) for way in (-1, 1)]

    def inside(self, style: Format, value: float) -> float | None:
        """The value as this format writes it, but rounded inwards at a bound; None if it can't."""
        seen = style.seen(value)
        if self.lower <= seen <= self.upper:
            return seen
        # A shift that doubles cannot pass over the next value inwards.
        too_high = seen > self.upper
        shift = math.copysign(abs(seen - value) or math.ulp(value), -1 if too_high else 1)
        while (seen > self.upper if too_high else seen < self.lower) and math.isfinite(
            value + shift
        ):
            seen, shift = style.seen(value + shift), 2 * shift
        return seen if self.lower <= seen <= self.upper else None


@dataclass(frozen=True)
class Rounding:
    """Rounds each variable that has a grid, by its index. Rounding again changes nothing."""

    grids: Mapping[int, Grid]
    rows: Rows | None = None  # the linear constraints that the nearest values may break

    def __call__(self, x: Vector) -> Vector:
        grids = self.grids
        rounded = tuple(grids[i](value) if i in grids else value for i, value in enumerate(x))
        if self.rows is None or _excess(self.rows, np.array(x)).any():
            return rounded  # what breaks them already is not mended, as the user may want it so
        return self._mended(rounded, self.rows)

    def grain(self, x: Vector) -> Array:
        """The spacing of each real variable's values at x; 0 if it keeps all digits that matter."""
        steps = np.zeros(len(x))
        for i, grid in self.grids.items():
            if grid.rounds and not grid.is_integer:
                steps[i] = min(each.step(abs(x[i]) or 1e-300) for each in grid.formats)
        return steps

    def breaks_rows(self, x: Vector) -> bool:
        """Whether rounding x fails to keep a linear constraint."""
        if (rows := self.rows) is None:
            return False
        allowed = np.where(rows.lower < rows.upper, HARMLESS, _MISS_OF_EQUALITY)
        return bool(_excess(rows, np.array(self(x)), allowed).any())

    def _mended(self, x: Vector, rows: Rows) -> Vector:
        """Move one variable after another to its next value, while that lessens the excess."""
        point = np.array(x)
        while excess := _excess(rows, point).sum():
            best = min(self._neighbours(point), key=lambda each: _excess(rows, each).sum())
            if _excess(rows, best).sum() >= excess * _LEAST_PROGRESS:
                break
            point = best
        return tuple(point.tolist())

    def _neighbours(self, point: Array) -> Iterator[Array]:
        for i, grid in self.grids.items():
            for value in grid.neighbours(float(point[i])) if grid.rounds else ():
                yield np.where(np.arange(len(point)) == i, value, point)


def _excess(rows: Rows, x: Array, allowed: Array | float = HARMLESS) -> Array:
    """By how much x breaks each row, in units of the row's length; 0 if that is harmless."""
    values = rows.matrix @ x
    excess = np.maximum(rows.lower - values, values - rows.upper)
    is_harmful = excess > allowed * (np.abs(rows.matrix) @ np.abs(x))
    return np.asarray(excess * is_harmful / np.linalg.norm(rows.matrix, axis=1))
