"""Slopes by forward differences, and the noise that decides how long their steps must be."""

import math
from collections.abc import Generator
from typing import TYPE_CHECKING

import numpy as np

from hopspy.citizens.stages import evaluate
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.geometry import random_direction
from hopspy.models.quadratic.samples import DIFFERENCE, values_of
from hopspy.problem.points import Array, Point

if TYPE_CHECKING:
    from hopspy.citizens.local import LocalSearch

# Lengths are in the frame's radii. All were found by experiment.
_SCALES = (3e-7, 3e-5, 1e-3, 3e-2)  # at which an output is tried, until it changes
_STATIONS = np.array([1.0, 0.77, 0.46, 0.21])  # uneven, so that rounded values lie on no line
_ROUNDING = 1e-15
_DEPENDENT = 1e-3  # the singular value below which the steps do not span a direction


class Differences:
    """Evaluates for a search. Outputs are rows (f, equalities, inequalities)."""

    def __init__(self, search: "LocalSearch", frame: Ellipsoid) -> None:
        self._search, self._frame = search, frame

    def noise(self, centre: Point) -> Generator[None, None, Array]:
        """Each output's standard deviation from a line, over the shortest way on which it changes.

        The idea is that of Moré and Wild, "Estimating computational noise", SIAM J. Sci. Comput.
        33 (2011). The centre is left out of the line, since it may lie on a crease.
        """
        here = values_of(centre)
        noise, is_open = _ROUNDING * np.abs(here), np.ones(len(here), dtype=bool)
        for scale in _SCALES:
            way = yield from self._way_out(centre, scale)
            if way is None or not (changes := is_open & (values_of(way) != here)).any():
                continue
            z, end = self._search.coordinates.encode(np.array([centre.x, way.x]))
            line = yield from evaluate(self._search, z + np.outer(_STATIONS, end - z), DIFFERENCE)
            if len(line) == len(_STATIONS) and all(self._is_like(p, centre) for p in line):
                terms = np.column_stack([np.ones(len(line)), _STATIONS])
                rises = np.array(list(map(values_of, line))) - here
                squares = np.linalg.lstsq(terms, rises, rcond=None)[1]
                # Values that are all equal have stepped once, beside the centre.
                measured = np.where(np.ptp(rises, axis=0), np.sqrt(squares / 2), abs(rises[0]))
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
            for point in (yield from evaluate(search, [z], DIFFERENCE)):
                if point is not centre and self._is_like(point, centre):
                    return point
        return None

    def slopes(self, centre: Point, lengths: Array) -> Generator[None, None, Array | None]:
        """Shape (outputs, d), from a step of a given length along each axis of the frame.

        A step that fails is taken the other way. One that a constraint turns aside counts as it is.
        """
        search, z = self._search, self._search.coordinates.encode(centre.x)
        moves = [self._freer(z, move) for move in (self._frame.axes * lengths).T]
        points = yield from evaluate(search, z + np.array(moves), DIFFERENCE)
        again = [z - move for move, point in zip(moves, points) if point.f == math.inf]
        points += yield from evaluate(search, again, DIFFERENCE)
        points = [point for point in points if point is not centre and self._is_like(point, centre)]
        if not points:
            return None
        steps = self._frame.coordinates(
            search.coordinates.encode(np.array([p.x for p in points])) - z
        )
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
