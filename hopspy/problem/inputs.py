"""What a simulator is given beside single variables: arrays, catalogues, definitions and cases.

A *reference* is what stands between a placeholder's braces: `d`, `d[3]`, `d[3].area`, `cells` or
`vdd`. Its value is a number, a text, or a list of those.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions.catalogues import column_fault
from hopspy.expressions.compiling import compiled
from hopspy.expressions.entries import Entries, stacked
from hopspy.expressions.formulas import Formula
from hopspy.expressions.names import GoalCompiler
from hopspy.expressions.vocabulary import CASE, Vocabulary, plain
from hopspy.problem.request import Request
from hopspy.space.switches import Switches
from hopspy.variables import Variable, array_of

_PARTS = re.compile(r"(\w+)(?:\[(-?\d+)\])?(?:\.(\w+))?(?:\[(-?\d+)\])?")
_ROUNDING = re.compile(r"\s*(?:round|floor|ceil)\b")
_SAME = 1e-12  # relative; another processor may round a function otherwise
_Getter = Callable[[Request], Any]


@dataclass(frozen=True)
class Inputs:
    """Works out references for a request. It holds only text, and so can be sent to a worker."""

    variables: Sequence[Variable] = ()
    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    wanted: Sequence[str] = ()  # the references that the simulator takes

    def __reduce__(self) -> tuple[Any, ...]:
        return Inputs, (self.variables, self.vocabulary, self.wanted)

    @cached_property
    def names(self) -> frozenset[str]:
        """The names with which a reference may begin."""
        cases, known = self.vocabulary.cases, self.vocabulary
        listed = (v for v in self.variables if v.columns or array_of(v.name) != v.name)
        of_cases = [CASE, *cases.columns] if cases else []
        return frozenset([*(array_of(v.name) for v in listed), *known.definitions, *of_cases])

    def fault(self, reference: str) -> str:
        """What is wrong with a reference that begins with one of `names`; else nothing."""
        try:
            self._getter(reference, is_coarse=False)
            self._getter(reference, is_coarse=True)
        except InputError as error:
            return str(error)
        return ""

    def for_function(self) -> "Inputs":
        """A Python function's inputs: the case's values, and all that is known before a run."""
        others = sorted(self.names - self._arrays.keys())
        return replace(self, wanted=[name for name in others if not self.fault(name)])

    def values(self, request: Request) -> dict[str, Any]:
        """The value of each wanted reference."""
        return {each: self._getter(each, request.case.is_coarse)(request) for each in self.wanted}

    def given(self, request: Request) -> dict[str, Any]:
        """The case's name, and the wanted values that do not just repeat the variables."""
        values, scenario = self.values(request).items(), request.case.scenario
        derived = {name: value for name, value in values if not self.entries_in(name)}
        return derived | ({} if scenario is None else {CASE: self.vocabulary.cases.names[scenario]})

    def changed(self, request: Request, earlier: Mapping[str, Any]) -> str | None:
        """A reference whose value is no longer the one that an earlier run was given, if any."""
        for name, before in earlier.items():
            is_known = _PARTS.fullmatch(name) and root_of(name) in self.names
            if is_known and not self.fault(name):
                now = self._getter(name, request.case.is_coarse)(request)
                if not _is_same(before, now):
                    return name
        return None

    def entries_in(self, reference: str) -> list[str]:
        """The variables whose own values a reference writes."""
        if "." in reference or root_of(reference) not in self._arrays:
            return []
        return [self.variables[i].name for i in self._picked(reference)]

    def reach(self, references: Iterable[str]) -> set[str]:
        """The variables on which some references depend."""
        reached: set[str] = set()
        for each in references:
            if root_of(each) in self._arrays:
                reached.update(self.variables[i].name for i in self._picked(each))
            elif root_of(each) in self.vocabulary.definitions:
                reached.update(*map(_variables_in, _flat(self._term(each, is_coarse=False))))
        return reached

    def differs_by_case(self, reference: str) -> bool:
        """Whether a reference tells the cases apart."""
        if root_of(reference) not in self.vocabulary.definitions:
            return root_of(reference) not in self._arrays
        return bool(getattr(self._term(reference, is_coarse=False), "cases", ()))

    def in_use(self, *, is_coarse: bool) -> set[str]:
        """The definitions on which the wanted references depend."""
        compiler = self._compiler(is_coarse)
        for each in self.wanted:
            if root_of(each) in self.vocabulary.definitions:
                compiled(each, compiler)
        return compiler.used_definitions

    @cached_property
    def _arrays(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for i, each in enumerate(self.variables):
            places.setdefault(array_of(each.name), []).append(i)
        return places

    @cached_property
    def _getters(self) -> dict[tuple[str, bool], _Getter]:
        return {}

    def _getter(self, reference: str, is_coarse: bool) -> _Getter:
        if (key := (reference, is_coarse)) not in self._getters:
            root, known = root_of(reference), self.vocabulary
            if root in self._arrays:
                self._getters[key] = self._of_variables(reference)
            elif root in known.definitions:
                self._getters[key] = self._of_definition(reference, is_coarse)
            elif reference != root:
                raise InputError(f"has more than the name, but {root} is one value in each run")
            else:
                self._getters[key] = lambda r: known.cases.values(r.case.scenario or 0)[root]
        return self._getters[key]

    def _picked(self, reference: str) -> list[int]:
        """The indices of the variables that a reference names."""
        root, first, _, second = _parts(reference)
        places, index = self._arrays[root], first or second
        if not index:
            return places
        if self.variables[places[0]].name == root:
            raise InputError(f'has an index, but {root} is no array; give it a "Count"')
        if not 0 < abs(place := int(index)) <= len(places) or (first and second):
            raise InputError(f"has no entry of {root}, which are numbered from 1 to {len(places)}")
        return [places[place - (place > 0)]]

    def _of_variables(self, reference: str) -> _Getter:
        root, first, column, second = _parts(reference)
        picked = [(i, self.variables[i]) for i in self._picked(reference)]
        if column and (fault := column_fault(picked[0][1], column)):
            raise InputError(f"cannot be filled in: {fault}")
        is_list = not (first or second or picked[0][1].name == root)

        def values(request: Request) -> Any:
            x = request.x
            found = [v.columns[column][round(x[i])] if column else v.value(x[i]) for i, v in picked]
            return found if is_list else found[0]

        return values

    def _compiler(self, is_coarse: bool) -> GoalCompiler:
        known = self.vocabulary.coarsened() if is_coarse else self.vocabulary
        return GoalCompiler(self.variables, None, known._replace(vectors=None))

    @cached_property
    def _compilers(self) -> list[GoalCompiler]:
        return [self._compiler(is_coarse) for is_coarse in (False, True)]

    def _term(self, reference: str, is_coarse: bool) -> Any:
        term = compiled(reference, self._compilers[is_coarse])
        for each in _flat(term):
            if getattr(each, "is_simulated", False):
                name = min(map(plain, each.responses - set(self.vocabulary.data)))
                raise InputError(f"depends on {name}, which is known only after the run")
        return term

    def _of_definition(self, reference: str, is_coarse: bool) -> _Getter:
        term = self._term(reference, is_coarse)
        known = self.vocabulary.coarsened() if is_coarse else self.vocabulary
        used = set().union(*map(_variables_in, _flat(term)))
        places = [i for i, each in enumerate(self.variables) if each.name in used]
        switches, text = (
            Switches([self.variables[i] for i in places]),
            known.definitions[root_of(reference)],
        )
        # A count must not be written as 6.0, nor a length as 6 in one run and as 6.1 in the next.
        has_reals = "." in text or any(each.kind == "real" for each in switches.variables)
        is_count = not has_reals or bool(_ROUNDING.match(text))

        def value(request: Request) -> Any:
            own = term.terms[request.case.scenario or 0] if getattr(term, "cases", ()) else term
            x = [request.x[i] for i in places]
            return _value_of(own, switches, x, is_count)

        return value


def _value_of(term: Any, switches: Switches, x: list[float], is_count: bool) -> Any:
    """The value of a term with no response in it. `x` has the variables of `switches`."""
    if isinstance(term, Entries):
        if not all(isinstance(each, Formula) for each in term.terms):
            return [_value_of(each, switches, x, is_count) for each in term.terms]
        term = stacked(term)
    if isinstance(term, Variable):
        return term.value(x[[each.name for each in switches.variables].index(term.name)])
    if isinstance(term, str):
        return term
    values = term.at(switches.scope(np.array(x)))
    is_whole = is_count or term.margin is not None
    is_whole = is_whole and bool(np.all((values % 1 == 0) & (np.abs(values) < 2**53)))
    return (values.astype(int) if is_whole else values).tolist()


def root_of(reference: str) -> str:
    """The name with which a reference begins."""
    return _parts(reference)[0]


def _parts(reference: str) -> tuple[str, ...]:
    found = _PARTS.fullmatch(reference)
    assert found is not None
    return found.groups("")


def _flat(term: Any) -> list[Any]:
    return [leaf for t in term.terms for leaf in _flat(t)] if isinstance(term, Entries) else [term]


def _variables_in(term: Any) -> Iterable[str]:
    return [term.name] if isinstance(term, Variable) else getattr(term, "variables", ())


def _is_same(before: Any, now: Any) -> bool:
    """Whether a journal's value is this one. It has None for what is not finite."""
    if isinstance(before, list) and isinstance(now, list):
        return len(before) == len(now) and all(map(_is_same, before, now))
    if not isinstance(now, float | int):
        return bool(before == str(now) or (before is None and now is None))
    if before is None:
        return not math.isfinite(now)
    return isinstance(before, float | int) and math.isclose(before, now, rel_tol=_SAME)
