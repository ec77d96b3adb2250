"""Vectors with a formula for each entry: an array of variables, or anything that differs by case.

Each entry is compiled by itself. So `diff(h) <= 0` becomes linear rows, and `gain >= 70` one
constraint for each case. A formula of variables alone is evaluated at one point or at m, and its
value then has shape () or (m,); a stack of k has shape (k,) or (k, m).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np

from hopspy.expressions import intervals as iv
from hopspy.expressions.formulas import Formula, Place, applied, least_entry, margin_of
from hopspy.expressions.gaps import without_gaps
from hopspy.expressions.intervals import Interval, Scope
from hopspy.expressions.measurements import MismatchError
from hopspy.numerals import plural
from hopspy.vectors import Array


@dataclass(frozen=True)
class Entries:
    """A vector of terms. Over cases, each term may itself be a vector."""

    name: str  # of the array or the response that it comes from, for messages
    terms: tuple[Any, ...]
    cases: Sequence[str] = ()  # their names, if it has a term for each

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def places(self) -> Sequence[Place]:
        """What the user calls each entry: the name of its case, or its number from 1."""
        return self.cases or range(1, len(self.terms) + 1)

    def mapped(self, function: Callable[[Any], Any]) -> "Entries":
        """The entries with a function applied to each."""
        return replace(self, terms=tuple(map(function, self.terms)))


def stacked(term: Any) -> Any:
    """One formula for all entries, with any vectors among them joined; else the term itself."""
    if not isinstance(term, Entries):
        return term
    terms = list(map(stacked, term.terms))
    is_joined = any(getattr(each, "responses", ()) for each in terms)

    def stack(ends: Sequence[Array]) -> Array:
        if is_joined:
            return np.concatenate([np.ravel(end) for end in ends])
        return np.array(np.broadcast_arrays(*ends))

    parts = zip_longest(terms, term.cases, fillvalue="")
    bare = (without_gaps(each, case) if isinstance(each, Formula) else each for each, case in parts)
    whole = applied(lambda *each: Interval(*map(stack, zip(*each))), *bare, is_entrywise=False)
    whole = replace(whole, varies=term.name, contrast=None, abscissa=None, worst=None)
    if any(each.margin is None for each in terms):
        return whole
    margin = stacked(replace(term, terms=tuple(each.margin for each in terms)))
    return replace(whole, margin=margin, comparisons=every(term).comparisons)


def total(terms: Sequence[Any]) -> Formula:
    """The sum of some numbers, which stays linear if they are."""
    whole = applied(lambda *each: reduce(iv.add, each), *terms, is_entrywise=False)
    if any(each.linear is None for each in terms):
        return whole
    linear: dict[str, float] = {}
    for name, factor in (pair for each in terms for pair in each.linear.items()):
        linear[name] = linear.get(name, 0.0) + factor
    return replace(whole, linear=linear)


def every(condition: Any) -> Any:
    """The condition that holds if all entries do. Each comparison learns its place."""
    if not isinstance(condition, Entries):
        return condition
    terms = list(map(every, condition.terms))
    if any(getattr(each, "margin", None) is None for each in terms):
        return stacked(condition)
    uses = Counter(id(part) for each in terms for part in each.comparisons)
    parts = {
        id(part): part._replace(place=place) if uses[id(part)] == 1 else part
        for place, each in zip(condition.places, terms)
        for part in each.comparisons
    }
    margin, truth = (
        applied(lambda *e: reduce(iv.smaller, e), *map(_as_least, each), is_entrywise=False)
        for each in ([margin_of(term, "and") for term in terms], terms)
    )
    return replace(truth, margin=margin, comparisons=tuple(parts.values()))


def _as_least(term: Formula) -> Formula:
    """A term as its least value, if it may be a vector."""
    if not term.responses:
        return term
    return replace(applied(least_entry(term), term), varies="", data=())


def share_of(vector: Formula, own: Formula, k: int, count: int) -> Formula:
    """What case k of `count` takes of a vector that meets its `own` values.

    That is all of it, if it is as long as they are; or else its part, if it has one for each case.
    """
    has_gaps = any(each.has_gaps for each in vector.data)

    def share(values: Array, shape: tuple[int, ...]) -> Array:
        if np.shape(values) in (shape, ()):
            return values
        is_for_all = values.size == count * np.prod(shape)
        if is_for_all and not has_gaps:
            return np.asarray(values.reshape(count, *shape)[k])
        name, size = own.varies or min(own.responses), plural(int(np.prod(shape)), "value")
        advice = '; for data that differ by case, write {case} in "File" or "Where"'
        text = f"{name} has {size}, but {vector.varies} has {values.size}"
        if is_for_all:
            text = f"{vector.varies} has missing values, so it cannot be shared out among the cases"
        raise MismatchError(text + advice * bool(vector.data))

    def value(scope: Scope) -> Interval:
        shape = np.shape(own.value(scope).low)
        return Interval(*(share(end, shape) for end in vector.value(scope)))

    responses = vector.responses or own.responses  # so that a list's share is no constant
    return replace(vector, value=value, responses=responses, above=None, below=None)


def by_point(formula: Formula) -> Formula:
    """A formula of whole vectors, made to work at m points at once, with NaN where it cannot."""
    if formula.responses or not formula.variables:
        return formula

    def at(scope: Scope) -> float:
        with suppress(MismatchError):
            return float(formula.at(scope))
        return np.nan

    def value(scope: Scope) -> Interval:
        columns = {name: np.asarray(scope[name].low) for name in formula.variables}
        shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
        points = ({n: iv.exactly(v[row]) for n, v in columns.items()} for row in np.ndindex(shape))
        return iv.exactly(np.reshape(list(map(at, points)), shape))

    return replace(formula, value=value)
