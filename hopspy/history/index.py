"""Finds stored requests whose points lie within fixed radii of a given one."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from math import dist, hypot, log, sin
from operator import sub
from typing import Any, Generic, TypeVar

from hopspy.problem.request import Case, Request
from hopspy.vectors import Vector

Item = TypeVar("Item")
_LEAF_SIZE = 8
_CELLS_PER_SPREAD = 2**20
_SHELLS_PER_E = 2.0**32  # as many shells lie between a distance and e times that distance
_REACHES_PER_SHELL = 8  # the thinnest shell, in units of the distance to the farthest match
_SHELL_MARGIN = 1 / _REACHES_PER_SHELL + 0.005  # matches lie this close, with rounding error
_EMPTY: list[Any] = []


def within(x: Vector, y: Vector, radii: Sequence[float]) -> bool:
    """Whether two points differ by no more than the radius in any coordinate."""
    for a, b, radius in zip(x, y, radii):  # noqa: SIM110 - all() takes twice as long
        if a != b and abs(a - b) > radius:
            return False
    return True


@cache
def _centre(size: int) -> Vector:
    """A fixed point on no line of symmetry."""
    return tuple(sin(k * k + 1) for k in range(size))


def remoteness(x: Vector) -> float:
    """The distance from a fixed point. Two points are at least as far apart as theirs differ."""
    return dist(x, _centre(len(x)))


class PointIndex(Generic[Item]):
    """Finds the stored points within fixed radii of a given one.

    A burst trie (Heinz, Zobel and Williams, ACM TOIS 20, 2002) over grid cells. A leaf is a list
    of points; when it fills, it becomes a table from one coordinate's cell to new leaves. A table
    takes any number of cells, so the depth does not grow as a search wanders, and cells are wider
    than a match, so a lookup follows one or two of them. A k-d tree would need rebalancing.

    The top table goes by the distance from a fixed point instead, in thin shells. That takes all
    coordinates into account at once, so with small radii a lookup seldom goes any deeper.
    """

    def __init__(self, radii: Sequence[float]) -> None:
        self.radii = radii
        self.reach = hypot(*radii) * 1.001  # no match is farther away
        self._centre = _centre(len(radii))
        self._offset = 1 + self.reach * _REACHES_PER_SHELL * _SHELLS_PER_E
        self._top: dict[float, Any] = {}

    def _shell(self, x: Vector) -> float:
        """The number of x's shell, with a fraction. The logarithm makes rounding error uniform."""
        distance = dist(x, self._centre) + self._offset
        return log(distance if distance < 1e308 else 1e308) * _SHELLS_PER_E

    def find(self, x: Vector) -> list[tuple[Vector, Item]]:
        """The stored points that match x, each with its item."""
        shell, top = self._shell(x), self._top
        inner, outer = int(shell - _SHELL_MARGIN), int(shell + _SHELL_MARGIN)
        if inner not in top and outer not in top:
            return []
        nodes = [top[inner]] if inner == outer else [top.get(inner, []), top.get(outer, [])]
        found, reach = [], self.reach
        for node in nodes:
            while type(node) is tuple:
                axis, radius, shift, width, cells = node
                low, high = (x[axis] - radius - shift) // width, (x[axis] + radius - shift) // width
                if high > low:
                    for cell in range(int(low) + 1, int(high) + 1):
                        nodes.append(cells.get(cell, _EMPTY))
                node = cells.get(low, _EMPTY)
            for entry in node:
                if dist(x, entry[0]) <= reach and within(x, entry[0], self.radii):
                    found.append(entry)
        return found

    def add(self, x: Vector, item: Item) -> None:
        """Store a point."""
        cells, key = self._leaf_of(x)
        leaf = cells.setdefault(key, [])
        leaf.append((x, item))
        if len(leaf) >= _LEAF_SIZE and len(leaf).bit_count() == 1:
            cells[key] = self._burst(leaf)

    def remove(self, x: Vector) -> None:
        """Forget the points that equal x exactly."""
        cells, key = self._leaf_of(x)
        cells[key] = [entry for entry in cells.get(key, ()) if entry[0] != x]
        if not cells[key]:
            del cells[key]

    def _leaf_of(self, x: Vector) -> tuple[dict[float, Any], float]:
        cells = self._top
        key: float = int(self._shell(x))
        while type(node := cells.get(key)) is tuple:
            axis, _, shift, width, cells = node
            key = (x[axis] - shift) // width
        return cells, key

    def _burst(self, leaf: list[tuple[Vector, Item]]) -> Any:
        """A table on the coordinate that parts these points best, or the leaf if none does."""
        most, choice = 1, None
        for axis, column in enumerate(zip(*[x for x, _ in leaf])):
            values = set(column)
            if len(values) > most:
                shift, width = _grid(sorted(values), self.radii[axis])
                count = len({(value - shift) // width for value in values})
                if count > most and width < 1e300:
                    most, choice = count, (axis, shift, width)
        if choice is None:
            return leaf
        axis, shift, width = choice
        cells: dict[float, list[tuple[Vector, Item]]] = {}
        for entry in leaf:
            cells.setdefault((entry[0][axis] - shift) // width, []).append(entry)
        return axis, self.radii[axis] * 1.001, shift, width, cells


def _grid(values: list[float], radius: float) -> tuple[float, float]:
    """The shift and width of cells for sorted values; those of a lattice come to lie mid-cell."""
    gap = min(map(sub, values[1:], values))
    spread = values[-1] / _CELLS_PER_SPREAD - values[0] / _CELLS_PER_SPREAD
    width = max(2.2 * radius, min(5 * radius, gap), spread, 5e-324)
    return (values[0] + width / 2) % width, width


class RequestIndex(Generic[Item]):
    """A `PointIndex` for each case."""

    def __init__(self, radii: Sequence[float]) -> None:
        self.reach = PointIndex(radii).reach
        self._by_case: dict[Case, PointIndex[Item]] = defaultdict(partial(PointIndex, radii))

    def find(self, request: Request) -> list[tuple[Vector, Item]]:
        """The stored points of the same case that match, each with its item."""
        index = self._by_case.get(request.case)
        return index.find(request.x) if index else []

    def add(self, request: Request, item: Item) -> None:
        """Store a request."""
        self._by_case[request.case].add(request.x, item)

    def remove(self, request: Request) -> None:
        """Forget the requests that equal this one exactly."""
        self._by_case[request.case].remove(request.x)
