"""Slopes by forward differences, and the noise that decides how long their steps must be.

The k outputs are rows (f, equalities, inequalities). The frame has d axes, and `lengths` (d,) are
the steps along them, in its radii.
"""

import math
from collections.abc import Generator

import numpy as np

from hopspy.citizens.local.core import SearchCore
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.geometry import random_direction
from hopspy.models.quadratic.samples import DIFFERENCE, values_of
from hopspy.problem.noise import noise_in
from hopspy.problem.point import Point
from hopspy.vectors import Array

# The constants, found by experiment.
_SCALES = (3e-7, 3e-5, 1e-3, 3e-2)  # lengths that are tried in turn, until an output changes
_STATIONS = np.array([1.0, 0.77, 0.46, 0.21])  # uneven, so that rounded values lie on no line
_ROUNDING = 1e-15  # relative; the least noise that any output is taken to have
_DEPENDENT = 1e-3  # the singular value below which the steps do not span a direction


class Differences:
    """Measures the noise and the slopes of the outputs, with points asked for by a search."""

    def __init__(self, search: SearchCore, frame: Ellipsoid) -> None:
        self._search, self._frame = search, frame

    def noise(self, centre: Point) -> Generator[None, None, Array]:
        """Each output's noise, shape (k,), over the shortest line along which it changes."""
        here = values_of(centre)
        noise, is_open = _ROUNDING * np.abs(here), np.ones(len(here), dtype=bool)
        for scale in _SCALES:
            way = yield from self._way_out(centre, scale)
            if way is None or not (changes := is_open & (values_of(way) != here)).any():
                continue
            z, end = self._search.coordinates.encode(np.array([centre.x, way.x]))
            line = yield from self._search.evaluate(z + np.outer(_STATIONS, end - z), DIFFERENCE)
            if len(line) == len(_STATIONS) and all(self._is_like(p, centre) for p in line):
                # The centre is left out, as it may lie on a kink. Values that are all equal have
                # stepped once, beside it.
                rises = np.array(list(map(values_of, line))) - here
                measured = np.where(
                    np.ptp(rises, axis=0), noise_in(_STATIONS, rises), abs(rises[0])
                )
                noise = np.where(changes, np.maximum(noise, measured), noise)
                if not (is_open := is_open & ~changes).any():
                    break
        return np.asarray(noise)

    def _way_out(self, centre: Point, length: float) -> Generator[None, None, Point | None]:
        """A point with values at this distance, in a random direction or its opposite."""
        search = self._search
        move = self._frame.axes @ random_direction(self._frame.size, search.random) * length
        for sign in (1, -1):
            z = search.coordinates.encode(centre.x) + sign * move
            for point in (yield from search.evaluate([z], DIFFERENCE)):
                if point is not centre and self._is_like(point, centre):
                    return point
        return None

    def slopes(self, centre: Point, lengths: Array) -> Generator[None, None, Array | None]:
        """The Jacobian, shape (k, d), from one step along each axis; None if all steps fail.

        A step that fails is taken the other way. One that a constraint turns aside counts as it is.
        """
        search, z = self._search, self._search.coordinates.encode(centre.x)
        moves = [self._freer(z, move) for move in (self._frame.axes * lengths).T]
        points = yield from search.evaluate(z + np.array(moves), DIFFERENCE)
        again = [z - move for move, point in zip(moves, points) if point.f == math.inf]
        points += yield from search.evaluate(again, DIFFERENCE)
        points = [point for point in points if point is not centre and self._is_like(point, centre)]
        if not points:
            return None
        ends = search.coordinates.encode(np.array([point.x for point in points]))
        steps = self._frame.coordinates(ends - z)
        rises = np.array(list(map(values_of, points))) - values_of(centre)
        return np.asarray(np.linalg.lstsq(steps / lengths, rises, rcond=_DEPENDENT)[0].T / lengths)

    def _freer(self, z: Array, move: Array) -> Array:
        """The move or its opposite, whichever oversteps the bounds and linear constraints less."""
        region = self._search.coordinates.region
        ahead, behind = (np.minimum(region.room(z + each), 0.0).sum() for each in (move, -move))
        return move if ahead >= behind else -move

    @staticmethod
    def _is_like(point: Point, centre: Point) -> bool:
        return point.f < math.inf and len(values_of(point)) == len(values_of(centre))
