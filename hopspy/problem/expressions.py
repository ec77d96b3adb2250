"""Compiles the text of an objective or a constraint. It is parsed by Lark, and never run."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from lark import Token, Transformer_NonRecursive, UnexpectedInput, v_args
from lark.exceptions import VisitError

from hopspy.errors import InputError
from hopspy.grammars import grammar
from hopspy.numerals import read_number
from hopspy.parameters import suggestion
from hopspy.problem import formulas, pieces
from hopspy.problem import intervals as iv
from hopspy.problem.formulas import FUNCTIONS, Formula
from hopspy.problem.measurements import Data
from hopspy.problem.variables import Variable

_UNIT = re.compile(r"[^\W\d]|%")
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)


class Vectors(NamedTuple):
    """The names in a design that stand for more than one number."""

    responses: Collection[str] | None = ()  # None if any may, as those of a Python function
    data: Mapping[str, Data] = {}


@v_args(inline=True)
class _Compiler(Transformer_NonRecursive[Token, Any]):
    """A categorical stays a Variable, and a quoted text a str, until the two are compared."""

    def __init__(
        self,
        variables: Sequence[Variable],
        responses: Sequence[str] | None,
        has_cases: bool,
        vectors: Vectors,
    ) -> None:
        super().__init__()
        self._vectors = vectors
        self._has_cases = has_cases
        self._variables = {variable.name: variable for variable in variables}
        self._responses = responses

    def either(self, *conditions: Any) -> Formula:
        return formulas.joined("or", *conditions)

    def both(self, *conditions: Any) -> Formula:
        return formulas.joined("and", *conditions)

    def negation(self, condition: Any) -> Formula:
        return formulas.negated(condition)

    def chain(self, *parts: Any) -> Formula:
        links = map(
            partial(formulas.compared, by_distance=self._has_cases),
            parts[::2],
            parts[1::2],
            parts[2::2],
        )
        return reduce(partial(formulas.joined, "and"), links)

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Formula:
        return formulas.arithmetic(left, str(operator), right)

    def sign(self, operator: Token, term: Any) -> Formula:
        return formulas.arithmetic(formulas.constant(0.0), str(operator), term)

    def number(self, word: Token) -> Formula:
        return formulas.constant(read_number(word) or 0.0)

    def text(self, quoted: Token) -> str:
        return quoted[1:-1]

    def name(self, word: Token) -> Formula | Variable:
        name, responses = str(word), self._responses
        if variable := self._variables.get(name):
            return variable if variable.kind == "categorical" else formulas.named_variable(name)
        if data := self._vectors.data.get(name):
            return Formula(
                lambda _: iv.exactly(data.values), frozenset([name]), varies=name, data=(data,)
            )
        is_category = any(name in map(str, each.values) for each in self._variables.values())
        if not is_category if responses is None else name in responses:
            varies = name if self._has_cases or name in (self._vectors.responses or ()) else ""
            return Formula(
                lambda scope: scope[name], frozenset([name]), varies=varies, is_simulated=True
            )
        if is_category:
            raise InputError(f"has the value {name} without its quotes; write '{name}'")
        raise InputError(self._unknown(name, responses or ()))

    def _unknown(self, name: str, responses: Sequence[str]) -> str:
        hint = suggestion(name, [*responses, *self._variables, *self._vectors.data])
        if self._has_cases:
            hint = hint or f"; the measures are {', '.join(responses)}"
            return f'has "{name}", which is neither a measure nor a parameter{hint}'
        hint = hint or f'; if the simulator gives it, add @ "Response {name}"'
        return f'has "{name}", which is neither a variable nor a response{hint}'

    def call(self, word: Token, *terms: Any) -> Formula:
        name = str(word)
        if name not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS) or f"; there are {', '.join(FUNCTIONS)}"
            raise InputError(f'has "{name}", which is no function{hint}')
        if name == "interp":
            if len(terms) != 3 or self._has_cases:
                raise InputError("has interp(), which takes three vectors: interp(at, xs, ys)")
            return formulas.interp(
                *(formulas.applied(iv.rising(np.asarray), term) for term in terms)
            )
        if len(terms) > 1 and name in formulas.OF_SEVERAL:
            whole = formulas.applied(lambda *each: reduce(formulas.OF_SEVERAL[name], each), *terms)
            return replace(whole, **pieces.of_extreme(name, terms))
        if len(terms) > 1:
            raise InputError(f"gives {name}() {len(terms)} arguments, where it takes one")
        if name in formulas.OF_A_NUMBER:
            whole = formulas.applied(formulas.OF_A_NUMBER[name], *terms)
            return replace(whole, above=pieces.of_absolute(terms[0])) if name == "abs" else whole
        return self._combined(name, terms[0])

    def _combined(self, name: str, term: Any) -> Formula:
        """One number from a vector, or from a measure's values on all problems."""
        formulas.applied(iv.negate, term)  # refuses what is no number
        may_be_vector = term.varies or (term.responses and self._vectors.responses is None)
        if not (self._has_cases or may_be_vector):
            advice = f"; for the {name} of several, list them" * (name in formulas.OF_SEVERAL)
            raise InputError(f"has {name}() of one number, which it is not meant for{advice}")
        if name == "count":
            formulas.margin_of(term, name)
        if self._has_cases and not term.varies:
            raise InputError(f"has {name}() with no measure in it; it runs over the problems")
        return formulas.over_a_vector(name, term)


def compile_formula(
    text: str,
    variables: Sequence[Variable],
    responses: Sequence[str] | None,
    *,
    is_condition: bool,
    has_cases: bool = False,
    vectors: Vectors | None = None,
    is_fit: bool = False,
) -> Formula:
    """The formula for one number or truth. The text of an InputError follows its name.

    With None for `responses`, any name that is no variable is one. If a setting `has_cases`, such
    as the test problems of tuning, each response has a value for every case. The residuals of
    a fit may be a vector, and so may the sides of a design's comparison, which must hold for all.
    """
    text = text.translate(_TYPESET)
    try:
        tree = grammar("expression", "start").parse(text)
        formula: Formula = _Compiler(
            variables, responses, has_cases, vectors or Vectors()
        ).transform(tree)
    except UnexpectedInput as error:
        raise InputError(_syntax_fault(text, error)) from None
    except VisitError as error:
        raise error.orig_exc from None
    name = formulas.applied(iv.negate, formula).varies
    if name and not (has_cases or is_fit or is_condition):
        raise InputError(
            f"leaves {name} a vector; make one number of it, such as max({name}), or use a fit"
        )
    if name and has_cases:
        example = f"count({name} > 1) <= 0" if is_condition else f"sum({name})"
        raise InputError(f"leaves {name} with a value for each problem; combine them: {example}")
    if is_condition and formula.margin is None:
        hint = f", as in {text.strip()} == 1" * (text.strip() in formula.variables)
        raise InputError("is no comparison; it needs one of <=, >=, <, >, == and !=" + hint)
    if not is_condition and formula.margin is not None:
        raise InputError("is a comparison, where a number is due")
    return replace(formula, text=text.strip())


def compile_switch(
    text: str, name: str, variables: Sequence[Variable], responses: Sequence[str]
) -> Formula:
    """The "Only If" of the variable with this name."""
    formula = compile_formula(text, variables, responses, is_condition=True)
    if formula.responses:
        raise InputError(f"has the response {min(formula.responses)}, but may use only variables")
    if name in formula.variables:
        raise InputError(f"has {name} itself, but may use only other variables")
    return formula


def _syntax_fault(text: str, error: UnexpectedInput) -> str:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return "lacks a closing bracket" if text.count("(") > text.count(")") else "ends too soon"
    position = error.pos_in_stream or 0
    hint = "; write == to compare" if text[position] == "=" else ""
    if _UNIT.match(text, position) and text[:position].rstrip()[-1:].isdigit():
        hint = "; a number takes no unit or prefix, and a product needs its *"
    return f'cannot be read from "{text[position : position + 20]}" on{hint}'
