"""Between the values that a user states and the numbers that a search moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hopspy.problem.formulas import Formula, Scope
from hopspy.problem.intervals import exactly
from hopspy.problem.ladders import ladder_of
from hopspy.problem.points import Array, Vector
from hopspy.problem.variables import Variable, named_values


@dataclass(frozen=True)
class Coding:
    """A point `x` has an index for each category or standard size, and else the value itself.

    Categories are indexed in the order of their text, so that the order in which they are listed
    cannot change a search. This can be sent to a worker.
    """

    declared: tuple[Variable, ...]

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """The variables as they are searched."""
        return tuple(
            replace(each, values=tuple(sorted(each.values, key=str)))
            if each.kind == "categorical"
            else each
            for each in self.declared
        )

    def values(self, x: Vector) -> dict[str, Any]:
        """The user's values at a point, by name."""
        return named_values(self.variables, x)

    def point(self, values: Mapping[str, Any]) -> Vector | None:
        """The point with these values; None if one of them is missing or not listed."""
        try:
            return tuple(each.stored(values[each.name]) for each in self.variables)
        except (LookupError, TypeError, ValueError):
            return None

    def numbers(self, x: Vector) -> Vector:
        """The values as a vector, in which a category is its place in the user's list, from 0."""
        return tuple(
            each.stored(value) if each.kind == "categorical" else float(value)
            for each, value in zip(self.declared, self.values(x).values())
        )

    def point_of_numbers(self, numbers: Vector) -> Vector | None:
        """The inverse of `numbers`."""
        pairs = zip(self.declared, numbers)
        return self.point({v.name: v.value(n) if v.kind == "categorical" else n for v, n in pairs})


def scope_of(variables: Sequence[Variable], x: Array | Vector) -> Scope:
    """The variables for a formula, at a point of shape (n,) or at each row of shape (m, n)."""
    columns = np.asarray(x, dtype=float).T
    return {
        each.name: exactly(_size_at(each.values, column) if each.kind == "discrete" else column)
        for each, column in zip(variables, columns)
    }


def _size_at(sizes: tuple[float, ...], index: Array) -> Array:
    """Between two indices, where only a model looks, the size is interpolated."""
    nearest = np.round(index).clip(0, len(sizes) - 1)
    listed = np.array(sizes, dtype=float)[nearest.astype(int)]
    if len(sizes) < 2 or np.all(nearest == index):
        return np.asarray(listed)
    return np.where(nearest == index, listed, ladder_of(sizes).size(index))


def with_inactive_reset(
    variables: Sequence[Variable], switches: Mapping[int, Formula], x: Array | Vector
) -> Array:
    """A point, or each row, with the default for every variable whose "Only If" is false.

    A switch may itself be switched off, so this is repeated until nothing changes.
    """
    given = reset = np.asarray(x, dtype=float)
    for _ in switches:
        before, scope, reset = reset, scope_of(variables, reset), given.copy()
        for i, switch in switches.items():
            is_active = switch.at(scope) > 0
            reset[..., i] = np.where(is_active, given[..., i], variables[i].stored_default)
        if np.array_equal(before, reset):
            break
    return reset
