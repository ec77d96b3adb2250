"""Compiles operations on `Entries`: entry by entry, or from all entries to one number."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from lark import Token, v_args

from hopspy.errors import InputError
from hopspy.expressions import formulas, functions
from hopspy.expressions.agreement import MEASURES
from hopspy.expressions.compiling import Compiler
from hopspy.expressions.entries import Entries, by_point, share_of, stacked, total
from hopspy.expressions.formulas import Formula, Place, constant
from hopspy.expressions.intervals import Scope
from hopspy.expressions.measurements import MismatchError
from hopspy.numerals import first_few, plural
from hopspy.parameters import suggestion

_MOST_NAMED = 10


@v_args(inline=True)
class EntrywiseCompiler(Compiler):
    """Lifts each operation to entries. Cases come first, so a case's vector meets its own."""

    def either(self, *conditions: Any) -> Any:
        return self._each(super().either, *conditions)

    def both(self, *conditions: Any) -> Any:
        return self._each(super().both, *conditions)

    def negation(self, condition: Any) -> Any:
        return self._each(super().negation, condition)

    def chain(self, *parts: Any) -> Any:
        compare, triples = super().chain, zip(parts[::2], parts[1::2], parts[2::2])
        first, *links = (self._each(compare, *each) for each in triples)
        for link in links:
            first = self.both(first, link)
        return first

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Any:
        return self._each(super().arithmetic, left, operator, right)

    def sign(self, operator: Token, term: Any) -> Any:
        return self._each(super().sign, operator, term)

    def listed(self, *terms: Any) -> Any:
        if self.is_tuning or any(map(self._is_vector, terms)):
            return super().listed(*terms)
        return Entries("the list", terms)

    def entry(self, vector: Any, index: Any) -> Any:
        if not isinstance(vector, Entries):
            return super().entry(vector, index)
        if isinstance(index, str):
            return _in_named_case(vector, index)
        if self._has_vectors(vector):
            return vector.mapped(lambda term: self.entry(_as_series(term), index))
        place = functions.place_in(index)
        if abs(place) > len(vector):
            raise InputError(f"has entry {place} of {vector.name}, which has only {len(vector)}")
        return vector.terms[place - (place > 0)]

    def call(self, word: Token, *terms: Any) -> Any:
        name, plainly = str(word), partial(super().call, word)
        if name in MEASURES and len(terms) == 2 and any(isinstance(t, Entries) for t in terms):
            return self._agreement(word, *terms)
        is_reduced = name in functions.OF_A_VECTOR and len(terms) == 1
        if not (is_reduced or name in functions.OF_A_SERIES):
            return self._each(plainly, *terms)
        if not any(isinstance(each, Entries) for each in terms):
            return plainly(*terms)
        if is_reduced:
            whole = self._reduced(word, terms[0])
            by_case = partial(terms[0].mapped, partial(self._reduced_in_a_case, word, whole))
            return replace(whole, by_case=by_case) if self._has_vectors(terms[0]) else whole
        series = [each for each in terms[name == "interp" :] if isinstance(each, Entries)]
        if over := next(filter(self._has_vectors, series), None):
            rows = zip(*(_by_case(each, len(over)) for each in terms))
            return replace(over, terms=tuple(self.call(word, *row) for row in rows))
        return self._of_series(word, terms)

    # Entry by entry.

    def _is_vector(self, term: Any) -> bool:
        return isinstance(term, Entries) or (isinstance(term, Formula) and bool(term.varies))

    def _may_be_vector(self, term: Any) -> bool:
        return self._is_vector(term) or (isinstance(term, Formula) and self.may_be_vector(term))

    def _has_vectors(self, entries: Entries) -> bool:
        """Whether it is over cases, each of which may have a vector."""
        return bool(entries.cases) and self._may_be_vector(entries.terms[0])

    def _each(self, operation: Callable[..., Any], *terms: Any) -> Any:
        """An operation on the entries that belong together; single numbers meet every entry.

        Beside something that differs by case, `max(sag)` is that of each case by itself.
        """
        if any(getattr(each, "cases", ()) for each in terms):
            return self._lifted(operation, *map(_apart, terms))
        whole = self._lifted(operation, *terms)
        if not (isinstance(whole, Formula) and any(getattr(t, "by_case", None) for t in terms)):
            return whole
        return replace(whole, by_case=cache(lambda: self._each(operation, *map(_apart, terms))))

    def _lifted(self, operation: Callable[..., Any], *terms: Any) -> Any:
        vectors = [each for each in terms if isinstance(each, Entries)]
        if not vectors:
            return operation(*terms)
        lead = max(vectors, key=lambda each: (bool(each.cases), self._has_vectors(each)))
        if not lead.cases and any(map(self._is_unknown_vector, terms)):
            return operation(*map(stacked, terms))
        rows = zip(*(self._spread(each, lead) for each in terms))
        return replace(lead, terms=tuple(self._each(operation, *row) for row in rows))

    def _is_unknown_vector(self, term: Any) -> bool:
        """Whether a term may be a vector, and its entries are not known before a run."""
        return isinstance(term, Formula) and self.may_be_vector(term) and not _is_data(term)

    def _spread(self, term: Any, lead: Entries) -> Sequence[Any]:
        """What each entry of `lead` meets of a term."""
        count = len(lead)
        if not self._is_vector(term):
            return [constant(float(term.at({}))) if _is_data(term) else term] * count
        if isinstance(term, Entries) and term.cases:
            return term.terms
        whole = stacked(term) if lead.cases and self._is_of_numbers(term) else None
        if lead.cases and (whole is None or whole.variables or whole.is_simulated):
            return [term] * count  # only given numbers can be one for each case
        if lead.cases and isinstance(term, Entries) and len(term) == count:
            self._check_is_for_cases(term, lead)
        if self._has_vectors(lead) or self._is_unknown_vector(term):
            if not getattr(lead.terms[0], "responses", ()) and self._has_vectors(lead):
                return [term] * count
            return [share_of(stacked(term), own, k, count) for k, own in enumerate(lead.terms)]
        entries = term if isinstance(term, Entries) else _as_constants(term)
        if len(entries) != count:
            sizes = plural(count, "case" if lead.cases else "value"), len(entries)
            raise InputError(f"joins {sizes[0]} of {lead.name} with {sizes[1]} of {entries.name}")
        return entries.terms

    def _is_of_numbers(self, term: Any) -> bool:
        is_nested = isinstance(term, Entries)
        return all(map(self._is_of_numbers, term.terms)) if is_nested else isinstance(term, Formula)

    def _check_is_for_cases(self, listed: Entries, lead: Entries) -> None:
        """Refuse a list that would be shared out among the cases, though it may be an array's."""
        if (array := self.array_of_length(len(listed))) and not self._has_vectors(lead):
            raise InputError(
                f"joins {lead.name} with a list that may be for each case, or for each entry of "
                f"{array}; make it a column of the cases, or first join it with {array}"
            )

    def array_of_length(self, count: int) -> str:
        """The name of an array with so many entries; empty if there is none."""
        return ""

    # From all entries.

    def _agreement(self, word: Token, simulated: Any, measured: Any) -> Formula:
        """A measure of agreement over all cases together, or over the entries of an array."""
        pair = [self._each(functions.beside, a, b) for a, b in permutations([simulated, measured])]
        self._check_comparable(str(word), (stacked(simulated), stacked(measured)))
        whole = functions.agreement(str(word), *map(stacked, pair))
        if not (isinstance(pair[0], Entries) and self._has_vectors(pair[0])):
            return whole
        by_case = partial(self._each, partial(functions.agreement, str(word)), *pair)
        return replace(whole, by_case=by_case)

    def _reduced_in_a_case(self, word: Token, whole: Formula, term: Any) -> Any:
        """One number from a case's vector; or the `whole` from all cases, if each has only one."""
        own = self.call(word, term)
        if isinstance(term, Entries) or (term.varies in term.responses and not term.data):
            return own

        def value(scope: Scope) -> Any:
            return (own if np.ndim(term.value(scope).low) else whole).value(scope)

        return replace(whole, value=value, worst=None, above=None, below=None)

    def _reduced(self, word: Token, entries: Entries) -> Formula:
        """One number from all entries, of all cases."""
        name, count = str(word), constant(len(entries))
        if name in functions.OF_SEVERAL:
            parts = entries.mapped(lambda t: self.call(word, t) if self._may_be_vector(t) else t)
            whole = functions.of_several(name, parts.terms)
            return replace(whole, worst=partial(_extreme, name, parts))
        if self._has_vectors(entries) or name not in ("sum", "mean", "count"):
            return functions.over_a_vector(name, stacked(entries))
        if name == "count" and getattr(entries.terms[0], "margin", None) is None:
            return count
        whole = total(entries.terms)
        return formulas.arithmetic(whole, "/", count) if name == "mean" else whole

    def _of_series(self, word: Token, terms: Sequence[Any]) -> Any:
        """A function of a series, where that is an array or has one number for each case."""
        first, plainly = terms[0], partial(super().call, word)
        if word == "diff" and len(terms) == 1 and len(first) > 1:
            steps = (formulas.arithmetic(b, "-", a) for a, b in pairwise(first.terms))
            return Entries(first.name, tuple(steps))
        if word == "cumsum" and len(terms) == 1:
            return replace(
                first, terms=tuple(total(first.terms[: k + 1]) for k in range(len(first)))
            )
        if word == "interp" and isinstance(first, Entries):
            return first.mapped(lambda at: self.call(word, at, *terms[1:]))
        return by_point(plainly(*map(stacked, terms)))


def _is_data(term: Any) -> bool:
    """Whether a term is numbers that follow from data alone."""
    if not isinstance(term, Formula) or term.margin or term.is_simulated or term.variables:
        return False
    return bool(term.responses)


def _as_constants(data: Formula) -> Entries:
    values = np.ravel(data.at({}))
    for gap in np.flatnonzero(np.isnan(values))[:1]:
        where = f", at {data.data[0].place(gap)}" if data.data else ""
        raise InputError(f"needs every value of {data.varies}, but one is missing{where}")
    return Entries(data.varies, tuple(map(constant, values.tolist())))


def _apart(term: Any) -> Any:
    """A term with the cases that it has taken together set apart again."""
    return term.by_case() if getattr(term, "by_case", None) else term


def _by_case(term: Any, count: int) -> Sequence[Any]:
    return term.terms if isinstance(term, Entries) and term.cases else [term] * count


def _in_named_case(vector: Entries, case: str) -> Any:
    if not vector.cases:
        raise InputError(f"has ['{case}'] after {vector.name}, which does not differ by case")
    if case not in vector.cases:
        hint = (
            suggestion(case, vector.cases) or f"; there are {first_few(vector.cases, _MOST_NAMED)}"
        )
        raise InputError(f"has '{case}', which is no case{hint}")
    return vector.terms[vector.cases.index(case)]


def _as_series(term: Any) -> Any:
    """One case's values for an index. A single number is refused, as the index may mean a case."""
    if isinstance(term, Entries) or term.varies:
        return term

    def value(scope: Scope) -> Any:
        if not np.ndim((values := term.value(scope)).low):
            raise MismatchError(f"{min(term.responses)} is one number; pick a case by its name")
        return values

    return replace(term, value=value)


def _extreme(name: str, entries: Entries, scope: Scope) -> Place:
    """The place of the largest or the least entry."""
    values = [float(each.at(scope)) for each in entries.terms]
    return entries.places[int(np.argmax(values) if name == "max" else np.argmin(values))]
