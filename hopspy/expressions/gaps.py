"""Leaves out the rows of missing measurements, on the simulated side as on the measured one.

In `sum(sim - obs)` the two meet entry by entry, and the difference has the gaps of `obs`. In
`sum(sim) - sum(obs)` each sum is *lone*: it is taken before they meet. `met` then evaluates both
sums in a scope that tells them of the gaps.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.expressions.formulas import Formula
from hopspy.expressions.intervals import Interval, Scope
from hopspy.expressions.measurements import Data
from hopspy.expressions.vocabulary import plain
from hopspy.vectors import Array

_MET = "<gaps>"  # the key in a scope of the data that have been met; no expression can spell it


def _case_of(key: str) -> str:
    return key.removeprefix(plain(key))


def kept_rows(term: Formula, values: Array, scope: Scope) -> Array:
    """A term's values without its own gaps, and those of any data as long that it has met."""
    met: Any = scope.get(_MET, ())
    if not met or np.ndim(values) != 1 or not term.responses:
        return term.present(values)
    cases = {"", *map(_case_of, term.responses)}
    alike = (d for d in met if len(d.values) == len(values) and _case_of(d.name) in cases)
    return replace(term, data=(*term.data, *alike)).present(values)


def without_gaps(term: Formula) -> Formula:
    """The formula for a vector's rows that have measurements, for a function of all of them."""

    def value(scope: Scope) -> Interval:
        return Interval(*(kept_rows(term, end, scope) for end in term.value(scope)))

    is_joined = not term.data and bool(term.gaps) and not term.is_lone  # of cases that have met
    has_met = term.is_simulated and (is_joined or any(each.has_gaps for each in term.data))
    is_lone = term.is_lone or (bool(term.responses) and not has_met)
    return replace(term, value=value, data=(), is_lone=is_lone, above=None, below=None)


def met(terms: Sequence[Any]) -> Sequence[Any]:
    """The operands of one operation, such that their lone parts leave out the same rows."""
    formulas = [each for each in terms if isinstance(each, Formula)]
    gaps = frozenset[Data]().union(*(each.gaps for each in formulas))
    if not (gaps and any(f.is_lone for f in formulas) and any(f.is_simulated for f in formulas)):
        return terms
    is_told = [each for each in formulas if each.is_lone or (each.responses and each.gaps != gaps)]
    return [_told(each, gaps) if any(each is f for f in is_told) else each for each in terms]


def _told(term: Formula, gaps: frozenset[Data]) -> Formula:
    def value(scope: Scope) -> Interval:
        known: Any = gaps.union(scope.get(_MET, ()))
        return term.value({**scope, _MET: known})

    return replace(term, value=value, is_lone=False, gaps=gaps, above=None, below=None, worst=None)
