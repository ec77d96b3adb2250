"""Conditional variables: each is *inactive* while its "Only If" does not hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from hopspy.expressions.intervals import Interval, exactly, is_known
from hopspy.space.ladders import ladder_of
from hopspy.variables import Variable
from hopspy.vectors import Array, Vector

if TYPE_CHECKING:  # a classic deck starts sooner without these
    from hopspy.expressions.formulas import Comparison, Formula
    from hopspy.expressions.intervals import Scope
    from hopspy.expressions.pieces import Pieces

_IF_ACTIVE = " if active"  # after a name in a scope: its value, but unknown while it is inactive


@dataclass(frozen=True)
class Switches:
    """Says which variables are active, and gives formulas the variables' values.

    An inactive variable has no value that a comparison could rely on. So a switch that depends on
    one does not hold, and a constraint that depends on one does not bind. Both follow by interval
    arithmetic, with the whole real line for its value. `x` has shape (n,) or (m, n).
    """

    variables: Sequence[Variable] = ()
    formulas: Mapping[int, "Formula"] = field(default_factory=dict)  # each "Only If", by variable

    def inactive(self, x: Array | Vector) -> Array:
        """For each entry of x, whether its variable is switched off."""
        is_off = np.zeros(np.shape(x), dtype=bool)
        values = self._values(x) if self.formulas else {}
        for _ in self.formulas:  # each pass reaches one level deeper
            before, scope = is_off.copy(), values | self._unless(is_off, values)
            for i, switch in self.formulas.items():
                is_off[..., i] = ~(switch.at(scope) > 0)
            if np.array_equal(before, is_off):
                break
        return is_off

    def reset(self, x: Array | Vector) -> Array:
        """x with every inactive variable at its start, so that one simulation has one point."""
        reset, is_off = np.array(x, dtype=float), self.inactive(x)
        for i in self.formulas:
            reset[..., i] = np.where(
                is_off[..., i], self.variables[i].stored_default, reset[..., i]
            )
        return reset

    def scope(self, x: Array | Vector) -> dict[str, Interval]:
        """The variables' values for a formula."""
        if not self.formulas:
            return self._values(x)
        values = self._values(self.reset(x))
        unknown = self._unless(self.inactive(x), values)
        return values | {name + _IF_ACTIVE: value for name, value in unknown.items()}

    def _values(self, x: Array | Vector) -> dict[str, Interval]:
        columns = np.asarray(x, dtype=float).T
        return {
            each.name: exactly(_size_at(each.values, column) if each.kind == "discrete" else column)
            for each, column in zip(self.variables, columns)
        }

    def _unless(self, is_off: Array, values: "Scope") -> dict[str, Interval]:
        """The values of the conditional variables, unknown where they are off."""
        names = {i: self.variables[i].name for i in self.formulas}
        return {
            name: Interval(*(np.where(is_off[..., i], end, values[name].low) for end in _ANYTHING))
            for i, name in names.items()
        }

    def waiving(self, constraint: "Formula") -> "Formula":
        """A constraint whose comparisons hold wherever they depend on an inactive variable."""
        conditional = {self.variables[i].name for i in self.formulas}
        parts = (
            _waived(part, conditional & part.margin.variables) for part in constraint.comparisons
        )
        return replace(constraint, comparisons=tuple(parts))


_ANYTHING = -np.inf, np.inf


def _waived(part: "Comparison", names: set[str]) -> "Comparison":
    """The comparison, with a constant margin wherever one of these variables leaves it unknown."""
    if not names:
        return part
    room = 0.0 if part.is_equality else abs(part.right.constant or 1.0)

    def binds(scope: "Scope") -> Array:
        unknown = {name: scope[name + _IF_ACTIVE] for name in names}
        are_active = np.all([is_known(value) for value in unknown.values()], axis=0)
        with np.errstate(all="ignore"):
            return np.asarray(are_active | is_known(part.margin.value({**scope, **unknown})))

    def waived(formula: "Formula", instead: float) -> "Formula":
        def value(scope: "Scope") -> Interval:
            binding = binds(scope)
            return Interval(*(np.where(binding, end, instead) for end in formula.value(scope)))

        def pieces(plain: "Pieces | None") -> "Pieces | None":
            return plain and (lambda scope: np.where(binds(scope), plain(scope), instead))

        return replace(formula, value=value, above=None, below=pieces(formula.below))

    return part._replace(margin=waived(part.margin, room), truth=waived(part.truth, 1), binds=binds)


def _size_at(sizes: tuple[float, ...], index: Array) -> Array:
    """The listed size at an index. Between two, where only a model looks, it is interpolated."""
    nearest = np.round(index).clip(0, len(sizes) - 1)
    listed = np.array(sizes, dtype=float)[nearest.astype(int)]
    if len(sizes) < 2 or np.all(nearest == index):
        return np.asarray(listed)
    return np.where(nearest == index, listed, ladder_of(sizes).size(index))
