"""The smooth pieces of an expression with max, min or abs in it, which can be modelled one by one.

A formula's `above` gives a vector whose largest entry is its largest value, and `below` one whose
least is its least. Where it has neither, its own values are its pieces.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from hopspy.expressions.intervals import Scope
from hopspy.vectors import Array

# Gives an array (p, k): p pieces for each of the formula's k entries; k is 1 for a number.
Pieces = Callable[[Scope], Array]


class Piecewise(Protocol):
    """The parts of a formula from which its pieces follow."""

    @property
    def above(self) -> Pieces | None: ...
    @property
    def below(self) -> Pieces | None: ...
    @property
    def constant(self) -> float | None: ...
    def at(self, scope: Scope) -> Array: ...
    def present(self, values: Array) -> Array: ...


def _rows(formula: Piecewise, pieces: Pieces | None, scope: Scope) -> Array:
    return pieces(scope) if pieces else np.reshape(formula.at(scope), (1, -1))


def largest_of(formula: Piecewise, scope: Scope) -> Array:
    """The smooth pieces, as a flat array, whose maximum is the formula's largest value."""
    return formula.present(_rows(formula, formula.above, scope)).ravel()


def least_of(formula: Piecewise, scope: Scope) -> Array:
    """The smooth pieces, as a flat array, whose minimum is the formula's least value."""
    return formula.present(_rows(formula, formula.below, scope)).ravel()


def of_extreme(name: str, terms: Sequence[Piecewise]) -> dict[str, Any]:
    """The `above` of max() or the `below` of min(), of one vector or of several arguments."""
    side = "above" if name == "max" else "below"

    def of_one(scope: Scope) -> Array:
        return (largest_of if name == "max" else least_of)(terms[0], scope)[:, None]

    def of_several(scope: Scope) -> Array:
        parts = [_rows(term, getattr(term, side), scope) for term in terms]
        width = max(part.shape[1] for part in parts)
        return np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts])

    return {side: of_one if len(terms) == 1 else of_several}


def of_absolute(term: Piecewise) -> Pieces:
    """The `above` of abs(term): the pieces of term and of -term, as |a| = max(a, -a)."""
    return lambda scope: np.vstack(
        [_rows(term, term.above, scope), -_rows(term, term.below, scope)]
    )


def of_arithmetic(left: Piecewise, operator: str, right: Piecewise) -> dict[str, Any]:
    """The `above` and `below` of a sum, or of a product with a constant; else nothing."""
    if operator in ("+", "-"):
        sign = 1.0 if operator == "+" else -1.0
        if left.above or left.below:
            return _mapped(left, 1.0, lambda scope: sign * right.at(scope))
        return _mapped(right, sign, left.at)
    if operator in ("*", "/") and (factor := right.constant):
        return _mapped(left, factor if operator == "*" else 1 / factor, lambda _: np.zeros(1))
    if operator == "*" and (factor := left.constant):
        return _mapped(right, factor, lambda _: np.zeros(1))
    return {}


def _mapped(term: Piecewise, factor: float, shift: Pieces) -> dict[str, Any]:
    def mapped(pieces: Pieces | None) -> Pieces | None:
        return pieces and (lambda scope: factor * pieces(scope) + shift(scope))

    above, below = (term.above, term.below) if factor > 0 else (term.below, term.above)
    return {"above": mapped(above), "below": mapped(below)}
