"""Compiles the expressions of a problem: names are variables, responses, data or definitions."""

import math
import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from lark import Token, v_args

from hopspy.errors import InputError
from hopspy.expressions import formulas
from hopspy.expressions import intervals as iv
from hopspy.expressions.catalogues import column_of
from hopspy.expressions.chances import PROBABILITY, probability_of
from hopspy.expressions.compiling import compiled
from hopspy.expressions.entries import Entries, every, stacked
from hopspy.expressions.entrywise import EntrywiseCompiler
from hopspy.expressions.formulas import Formula
from hopspy.expressions.measurements import Data
from hopspy.expressions.vocabulary import Vocabulary, in_case, plain
from hopspy.parameters import suggestion
from hopspy.variables import Variable, array_of

PI = "pi"
_COMPILING = threading.RLock()  # else a definition that another thread has open looks like a circle
_DEEPEST = 50  # definitions inside one another


class DefinitionError(InputError):
    """A fault in the text of a definition. The message is to follow its name."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name


@v_args(inline=True)
class GoalCompiler(EntrywiseCompiler):
    """Compiles any number of texts. With None for `responses`, any unknown name is one.

    In tuning, each response has a value for every test problem.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        responses: Sequence[str] | None,
        vocabulary: Vocabulary | None = None,
        *,
        is_tuning: bool = False,
    ) -> None:
        super().__init__()
        self.is_tuning = is_tuning
        self._known, self._responses = vocabulary or Vocabulary(), responses
        self._variables = {variable.name: variable for variable in variables}
        self._arrays: dict[str, list[Variable]] = defaultdict(list)
        for each in variables:
            self._arrays[array_of(each.name)].append(each)
        self._data = set(map(plain, self._known.data))
        self._defined: dict[str, Any] = {}
        self._open: list[str] = []  # the definitions that are being compiled

    # Whole texts. An InputError's message is to follow the name of their parameter.

    def quantity(self, text: str) -> Formula:
        """Compile an objective, which is one number."""
        term = compiled(text, self)
        if isinstance(term, Formula) and term.event and term.margin is None:
            term = replace(term, event=None)  # the mean of its ones and zeros
        name = formulas.applied(iv.negate, term := stacked(term)).varies
        if name and not self.is_tuning:
            kind = "with a value for each case" if self._known.cases else "a vector"
            advice = f"make one number of it, such as max({plain(name)}), or use a fit"
            raise InputError(f"leaves {plain(name)} {kind}; {advice}")
        return self._as_number(term, text)

    def residuals(self, text: str) -> list[Formula]:
        """Compile the residuals of a fit: a vector, or one for each case."""
        term = compiled(text, self)
        if not (isinstance(term, Entries) and self._has_vectors(term)):
            return [self._as_number(stacked(term), text)]
        pairs = zip(term.cases, map(stacked, term.terms))
        return [replace(self._as_number(each, text), case=case) for case, each in pairs]

    def condition(self, text: str) -> Formula:
        """Compile a comparison. If it is of vectors, it must hold for every entry."""
        formula: Formula = every(compiled(text, self))
        self._check_combined(formula, "count({} > 1) <= 0")
        if formula.margin is None:
            hint = f", as in {text.strip()} == 1" * (text.strip() in formula.variables)
            raise InputError("is no comparison; it needs one of <=, >=, <, >, == and !=" + hint)
        return replace(formula, text=text.strip())

    def switches(self, text: str, array: Sequence[Variable]) -> list[Formula]:
        """Compile the "Only If" of each entry of an array, or of a single variable."""
        term, formula = compiled(text, self), self.condition(text)
        if formula.responses:
            name = plain(min(formula.responses))
            raise InputError(f"has the response {name}, but may use only variables")
        if not formula.variables.isdisjoint(each.name for each in array):
            raise InputError(
                f"has {array_of(array[0].name)} itself, but may use only other variables"
            )
        if not isinstance(term, Entries):
            return [formula] * len(array)
        if len(term) != len(array) or term.cases:
            raise InputError(f"has a value for each of {term.name}; combine them, as with count()")
        return [replace(each, text=formula.text) for each in term.terms]

    def _as_number(self, formula: Formula, text: str) -> Formula:
        self._check_combined(formulas.applied(iv.negate, formula), "sum({})")
        if formula.margin is not None:
            raise InputError("is a comparison, where a number is due")
        return replace(formula, text=text.strip())

    def _check_combined(self, term: Any, example: str) -> None:
        is_chance = isinstance(term, Formula) and term.event
        name = "" if is_chance else formulas.applied(iv.negate, term).varies
        if name and self.is_tuning:
            advice = f"combine them: {example.format(name)}"
            raise InputError(f"leaves {name} with a value for each problem; {advice}")

    # Their parts.

    def may_be_vector(self, term: Formula) -> bool:
        if self._known.vectors is None:
            return bool(term.responses)
        return bool(term.varies or any(plain(n) in self._known.undecided for n in term.responses))

    def array_of_length(self, count: int) -> str:
        return next((name for name, each in self._arrays.items() if len(each) == count > 1), "")

    def call(self, word: Token, *terms: Any) -> Any:
        if word == PROBABILITY and len(terms) == 1 and not self.is_tuning:
            if not self._known.is_random:
                raise InputError(f'has {word}(), which is for a simulation that is "Noisy"')
            return probability_of(every(terms[0]))
        return super().call(word, *terms)

    def column(self, term: Any, word: Token) -> Any:
        if isinstance(term, Entries):
            return term.mapped(lambda each: self.column(each, word))
        if isinstance(term, Formula) and len(term.variables) == 1 and not term.depth:
            term = self._variables[min(term.variables)]
        return (
            column_of(term, str(word)) if isinstance(term, Variable) else super().column(term, word)
        )

    def name(self, word: Token) -> Any:
        name, known, cases = str(word), self._known, self._known.cases
        if name in self._variables:
            return _of_variable(self._variables[name])
        if name in self._arrays:
            return Entries(name, tuple(map(_of_variable, self._arrays[name])))
        if name in known.definitions:
            return self.defined(name)
        if name in cases.columns:
            return Entries(name, tuple(map(_of_cell, cases.columns[name])), cases.names)
        if name in known.data:
            return _of_data(name, known.data[name])
        if name == PI and name not in (*(self._responses or ()), *known.undecided, *self._data):
            return formulas.constant(math.pi)
        of_key = self._of_data if name in self._data else partial(self._of_response, name)
        if not cases:
            return of_key(name)
        return Entries(name, tuple(of_key(in_case(name, c)) for c in cases.names), cases.names)

    def defined(self, name: str) -> Any:
        """What a definition stands for. Its faults are raised as a DefinitionError."""
        with _COMPILING:
            return self._definition(name)

    def _definition(self, name: str) -> Any:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise DefinitionError(name, f"is defined by itself: {circle}")
        if len(self._open) > _DEEPEST:
            text = f"has more than {_DEEPEST} definitions inside one another"
            raise DefinitionError(self._open[0], text)
        if name not in self._defined:
            self._open.append(name)
            try:
                self._defined[name] = _shared(compiled(self._known.definitions[name], self))
            except InputError as error:
                is_inner = isinstance(error, DefinitionError)
                raise (error if is_inner else DefinitionError(name, str(error))) from None
            finally:
                self._open.pop()
        return self._defined[name]

    def derived(self) -> dict[str, Formula]:
        """The formulas of the definitions that are numbers, and depend on the design."""
        found: dict[str, Formula] = {}
        for name in self._known.definitions:
            with suppress(InputError):  # of a text or a probability
                term = formulas.applied(lambda each: each, stacked(self.defined(name)))
                found |= {name: term} if term.variables or term.is_simulated else {}
        return found

    @property
    def used_definitions(self) -> set[str]:
        """The definitions that the texts so far have used."""
        return set(self._defined)

    def _of_data(self, key: str) -> Formula:
        return _of_data(key, self._known.data[key])

    def _of_response(self, name: str, key: str) -> Formula:
        responses, is_vector = self._responses, name in (self._known.vectors or ())
        if responses is None or name not in responses:
            if any(name in map(str, each[0].values) for each in self._arrays.values()):
                raise InputError(f"has the value {name} without its quotes; write '{name}'")
            if responses is not None:
                raise InputError(self._unknown(name, responses))
        varies = key * (self.is_tuning or is_vector)
        return Formula(lambda scope: scope[key], frozenset([key]), varies=varies, is_simulated=True)

    def _unknown(self, name: str, responses: Sequence[str]) -> str:
        others = [*self._data, *self._known.definitions, *self._known.cases.columns]
        hint = suggestion(name, [*responses, *self._arrays, *others])
        if self.is_tuning:
            hint = hint or f"; the measures are {', '.join(responses)}"
            return f'has "{name}", which is neither a measure nor a parameter{hint}'
        hint = hint or f'; if the simulator gives it, add @ "Response {name}"'
        return f'has "{name}", which is neither a variable nor a response{hint}'


def _of_variable(variable: Variable) -> Formula | Variable:
    return variable if variable.kind == "categorical" else formulas.named_variable(variable.name)


def _of_cell(cell: float | str) -> Formula | str:
    return cell if isinstance(cell, str) else formulas.constant(float(cell))


def _of_data(key: str, data: Data) -> Formula:
    whole = Formula(lambda _: iv.exactly(data.values), frozenset([key]), varies=key, data=(data,))
    return replace(whole, gaps=frozenset([(data.name, data)] * data.has_gaps))


def _shared(term: Any) -> Any:
    """A term that is worked out once for a scope, however often other definitions use it."""
    if isinstance(term, Entries):
        return term.mapped(_shared)
    if not (isinstance(term, Formula) and term.depth):
        return term
    latest: list[Any] = [(None, None)]

    def value(scope: iv.Scope) -> Any:
        known = latest[0]  # one read, as another thread may replace it
        if known[0] is not scope:
            known = latest[0] = scope, term.value(scope)
        return known[1]

    return replace(term, value=value)
