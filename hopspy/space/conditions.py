"""Conditions: the constraints on the variables alone that are not rows of the linear region."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from hopspy.space.switches import Switches
from hopspy.variables import Variable
from hopspy.vectors import Array

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.expressions.formulas import Comparison

# Tolerances, relative to a comparison's limit:
_EQUAL = 1e-12  # within which an equality holds
_ROUNDING = 1e-14  # by which rounding may break an inequality of listed or whole values


def rounding_slack(comparison: "Comparison", variables: Sequence[Variable]) -> float:
    """The share of its limit by which rounding may break a comparison: 1.2 + 2.2 <= 3.4 must hold.

    With a real variable in it there is none, as that can move inside.
    """
    used = (each for each in variables if each.name in comparison.margin.variables)
    is_exact = comparison.is_strict or any(each.kind == "real" for each in used)
    return 0.0 if is_exact else _ROUNDING


@dataclass(frozen=True)
class Conditions:
    """k comparisons that every evaluated point keeps. `rows` are m points, shape (m, n)."""

    parts: Sequence["Comparison"] = ()
    switches: Switches = field(default_factory=Switches)

    def __len__(self) -> int:
        return len(self.parts)

    @property
    def is_equality(self) -> Array:
        """Whether each condition is an equality; shape (k,)."""
        return np.array([each.is_equality for each in self.parts], dtype=bool)

    def margins(self, rows: Array) -> Array:
        """The margins, shape (m, k): >= 0 where a condition holds, and 0 for an equality."""
        scope = self.switches.scope(rows)
        columns = [np.broadcast_to(each.margin.at(scope), len(rows)) for each in self.parts]
        return np.reshape(columns, (-1, len(rows))).T

    def hold(self, rows: Array) -> Array:
        """For each point, whether all conditions hold; shape (m,)."""
        holds = np.ones(len(rows), dtype=bool)
        scope = self.switches.scope(rows) if self.parts and len(rows) else {}
        for each in self.parts if scope else ():
            margin, size = each.margin.at(scope), np.abs(each.right.at(scope))
            if each.is_equality:
                holds &= np.abs(margin) <= _EQUAL * np.where(size > 0, size, 1.0)
            else:
                slack = rounding_slack(each, self.switches.variables)
                holds &= (each.truth.at(scope) > 0) | (margin > -slack * size)
        return holds
