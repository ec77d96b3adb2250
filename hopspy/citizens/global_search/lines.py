"""Global searches along the axes through the best point.

Such searches pay wherever variables act more or less on their own. Each line is searched by
Brent-STEP: Baudiš and Pošík, "Global line search algorithm hybridized with quadratic interpolation
and its extension to separable functions", GECCO 2015.

Places lie in the unit cube, shape (d,). Along one axis, `at` (m,) holds the sorted coordinates that
were tried, and `rises` (m,) their values less that of the centre.
"""

import math
from typing import Any

import numpy as np

from hopspy.vectors import Array

_LEAST_GAIN = 0.03  # of the spread of the values, that a gap must be able to hide
_NARROW = 0.004  # gaps are not split below this
_SAME = 0.03  # a coordinate that moves less has stayed in its dip


class AxisLineSearch:
    """For each axis, the values found along it, relative to the value at the centre."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._centre = np.full(size, np.nan)
        self._value = 0.0
        self._found: list[dict[float, float]] = [{} for _ in range(size)]
        self._turn = 0

    def move_to(self, centre: Array, value: float) -> None:
        """Centre the lines on a better point. After a move along one axis, all are kept."""
        moved = ~(np.abs(centre - self._centre) <= _SAME)
        for axis, found in enumerate(self._found):
            if moved.sum() > 1:
                found.clear()
            elif moved[axis]:
                found.update({at: rise + self._value - value for at, rise in found.items()})
            else:
                found.pop(float(self._centre[axis]), None)
            found[float(centre[axis])] = 0.0
        self._centre, self._value = centre, value

    def suggest(self, best: float, spread: float) -> tuple[Array, Any] | None:
        """A place to evaluate, and a note to hand back with its value."""
        for _ in range(self._size if self._found[0] else 0):
            self._turn += 1
            axis = self._turn % self._size
            if (at := _next_on_line(self._found[axis], _LEAST_GAIN * spread)) is not None:
                self._found[axis][at] = math.inf  # until it is heard
                place = self._centre.copy()
                place[axis] = at
                return place, (axis, self._value)
        return None

    def hear(self, place: Array, note: tuple[int, float], value: float) -> None:
        """Take in a value on a line, unless the lines have been begun anew since."""
        axis, base = note
        if float(place[axis]) in self._found[axis]:
            self._found[axis][float(place[axis])] = value - base


def _next_on_line(found: dict[float, float], margin: float) -> float | None:
    """The next coordinate: a parabola's vertex if it may win, or else in the likeliest gap."""
    at = np.array(sorted(found))
    rises = np.array([found[each] for each in at])
    rises = np.maximum(0.0, np.minimum(rises, rises[rises < math.inf].max(initial=0.0) + margin))
    if len(at) >= 3:
        slopes = np.diff(rises) / np.diff(at)
        bends = np.maximum(np.diff(slopes) / (at[2:] - at[:-2]), 1e-300)
        with np.errstate(over="ignore"):  # only where there is no dip
            vertices = (at[:-2] + at[1:-1]) / 2 - slopes[:-1] / (2 * bends)
        dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0) & (rises[1:-1] > 0))
        shifts = vertices[dips] - at[1:-1][dips]
        depths = rises[1:-1][dips] - bends[dips] * shifts**2
        for dip in dips[np.argsort(depths)][np.sort(depths) < 0]:
            if np.abs(at - vertices[dip]).min() > _NARROW / 2:
                return float(vertices[dip])
    # Beyond each end lies a mirror image, so that the ends are searched like any other gap.
    edges = np.concatenate([[-at[0]], at, [2 - at[-1]]])
    roots = np.sqrt(np.concatenate([rises[:1], rises, rises[-1:]]) + margin)
    widths = np.diff(edges)
    widths[[0, -1]] /= 1.5
    ease = np.where(widths > 2 * _NARROW, widths / (roots[:-1] + roots[1:]), 0.0)
    gap = int(np.argmax(ease))
    if ease[gap] <= 0:
        return None
    ends = {0: at[0] / 3, len(widths) - 1: 1 - (1 - at[-1]) / 3}
    return float(ends.get(gap, (edges[gap] + edges[gap + 1]) / 2))
