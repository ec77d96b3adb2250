"""Leaves out the rows of missing measurements, on the simulated side as on the measured one.

In `sum(sim - obs)` the two meet entry by entry, and the difference has the gaps of `obs`. In
`sum(sim) - sum(obs)` each sum is *lone*: it is taken before they meet. `met` then evaluates both
sums in a scope that tells them of the gaps. A response that is not set against the data keeps
all its rows, and so does a peak that is set against no figure of the data.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.expressions.formulas import Formula, Lone, gaps_met
from hopspy.expressions.intervals import Interval, Scope
from hopspy.expressions.measurements import Data
from hopspy.expressions.vocabulary import in_case, plain
from hopspy.vectors import Array

_News = dict[str, frozenset[Data]]  # the data whose gaps a reduction of each name is to leave out
_MET, _EVERY = "<gaps>", ""  # the key in a scope of those news; and in them, that of any reduction


def _case_of(key: str) -> str:
    return key.removeprefix(plain(key))


def without_gaps(term: Formula, case: str = "") -> Formula:
    """The formula for a vector's rows that have measurements, for a function of all of them.

    `case` is the one whose rows they are, if it is among several whose vectors are joined.
    """
    has_met = term.is_simulated and any(name != data.name for name, data in term.gaps)
    names = frozenset() if has_met else term.responses

    keys = [in_case("any", case)] if case else [term.varies] if term.varies else term.responses
    cases = {"", *map(_case_of, keys)}

    def kept_rows(values: Array, news: Any) -> Array:
        if not news or np.ndim(values) != 1 or not term.responses:
            return term.present(values)
        met = frozenset[Data]().union(*{news.get(name, frozenset()) for name in (_EVERY, *names)})
        alike = (d for d in met if len(d.values) == len(values) and _case_of(d.name) in cases)
        return replace(term, data=(*term.data, *alike)).present(values)

    def value(scope: Scope) -> Interval:
        return Interval(*(kept_rows(end, scope.get(_MET)) for end in term.value(scope)))

    own = Lone(names, term.is_simulated, frozenset(each for each in term.data if each.has_gaps))
    lone = term.lone | {own} if names else term.lone
    return replace(term, value=value, data=(), lone=lone, above=None, below=None)


def as_peak(extreme: Formula) -> Formula:
    """The formula for max() or min() of a vector, marked as such."""
    return replace(extreme, lone=frozenset(each._replace(is_peak=True) for each in extreme.lone))


def met(terms: Sequence[Any], *, are_opposed: bool = False) -> Sequence[Any]:
    """The operands of one operation, such that their lone parts leave out the same rows.

    Those of a difference, a quotient or a comparison `are_opposed`: each is set against the other.
    """
    formulas = [each for each in terms if isinstance(each, Formula)]
    lone = frozenset[Lone]().union(*(each.lone for each in formulas))
    if not (lone and any(f.gaps for f in formulas) and any(f.is_simulated for f in formulas)):
        return terms
    if measured := frozenset[Data]().union(*(r.gaps for r in lone if not r.is_simulated)):
        news = {name: measured for each in lone for name in each.names}
        if not any(each.is_simulated for each in lone):  # as the second in sum(s) - sum(a) - sum(b)
            news[_EVERY] = frozenset(data for each in formulas for _, data in each.gaps)
    elif are_opposed and (opposed := [f for f in formulas if f.gaps and not (f.data or f.lone)]):
        gaps = frozenset(data for each in opposed for _, data in each.gaps)
        news = {name: gaps for each in lone for name in each.names}
    else:
        news, lone = _of_compared(lone, gaps_met(formulas))
    return [_told(each, news, lone) if isinstance(each, Formula) else each for each in terms]


def _of_compared(
    lone: frozenset[Lone], gaps: frozenset[tuple[str, Data]]
) -> tuple[_News, frozenset[Lone]]:
    """The news for reductions of data or of responses that have met data; and those reductions."""
    by_name, every = defaultdict[str, set[Data]](set), frozenset(data for _, data in gaps)
    for name, data in gaps:
        by_name[name].add(data)
    news, told = _News(), set[Lone]()
    for each in (r for r in lone if not r.is_peak):
        own = frozenset[Data]().union(*(by_name[name] for name in each.names))
        if found := own if each.is_simulated else every:
            news |= dict.fromkeys(each.names, found)
            told.add(each)
    return news, frozenset(told)


def _told(term: Formula, news: _News, lone: frozenset[Lone]) -> Formula:
    """The term with the news in its scope, if they concern it. Its `lone` parts are so no more."""
    for_every = news.get(_EVERY, frozenset())
    if not (term.lone & lone or (term.responses and for_every - {d for _, d in term.gaps})):
        return term

    def value(scope: Scope) -> Interval:
        earlier: Any = scope.get(_MET, {})
        known: Any = earlier | news | {_EVERY: for_every.union(earlier.get(_EVERY, ()))}
        return term.value({**scope, _MET: known})

    names = {name for each in term.lone & lone for name in each.names}
    gaps = {(n, d) for n in names for d in news[n] if _case_of(d.name) in ("", _case_of(n))}
    whole = replace(term, value=value, lone=term.lone - lone, gaps=term.gaps | gaps)
    return replace(whole, above=None, below=None, worst=None)
