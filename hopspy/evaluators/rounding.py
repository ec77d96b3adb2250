"""From a point to the one that a simulator sees through the formats of its placeholders."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from hopspy.evaluators.formats import Format
from hopspy.problem.points import Vector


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
        """The nearest that any format writes; the value itself if the bounds hold none.

        An integer that the search has relaxed keeps its fraction.
        """
        if self.is_integer and not value.is_integer():
            return value
        near = [seen for each in self.formats if (seen := self.inside(each, value)) is not None]
        return min(near, key=lambda seen: abs(seen - value), default=value) + 0.0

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

    def __call__(self, x: Vector) -> Vector:
        grids = self.grids
        return tuple(grids[i](value) if i in grids else value for i, value in enumerate(x))
