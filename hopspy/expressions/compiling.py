"""Compiles the text of an objective or a constraint. It is parsed by Lark, and never run."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

from lark import Token, Transformer_NonRecursive, UnexpectedInput, v_args
from lark.exceptions import VisitError

from hopspy.errors import InputError
from hopspy.expressions import formulas, functions
from hopspy.expressions import intervals as iv
from hopspy.expressions.formulas import Formula
from hopspy.expressions.measurements import Data
from hopspy.grammars import grammar
from hopspy.numerals import plural, read_number
from hopspy.parameters import suggestion
from hopspy.variables import Variable

PI = "pi"
_UNIT = re.compile(r"[^\W\d]|%")
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)


class Vectors(NamedTuple):
    """The responses and data that stand for more than one number."""

    responses: Collection[str] | None = ()  # None if any may, as those of a Python function
    data: Mapping[str, Data] = {}
    undecided: Collection[str] = ()  # responses that only the output shows to be vectors or not


@v_args(inline=True)
class Compiler(Transformer_NonRecursive[Token, Any]):
    """Turns a parsed expression into a formula. A subclass says what the names stand for.

    A categorical stays a Variable, and a quoted text a str, until the two are compared.
    """

    has_cases = False  # whether each response has a value for every problem of a tuning

    def may_be_vector(self, term: Formula) -> bool:
        """Whether a formula can have more than one value."""
        return bool(term.varies)

    def either(self, *conditions: Any) -> Formula:
        return formulas.joined("or", *conditions)

    def both(self, *conditions: Any) -> Formula:
        return formulas.joined("and", *conditions)

    def negation(self, condition: Any) -> Formula:
        return formulas.negated(condition)

    def chain(self, *parts: Any) -> Formula:
        compare = partial(formulas.compared, by_distance=self.has_cases)
        links = map(compare, parts[::2], parts[1::2], parts[2::2])
        return reduce(partial(formulas.joined, "and"), links)

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Formula:
        return formulas.arithmetic(left, str(operator), right)

    def sign(self, operator: Token, term: Any) -> Formula:
        return formulas.arithmetic(formulas.constant(0.0), str(operator), term)

    def number(self, word: Token) -> Formula:
        return formulas.constant(read_number(word) or 0.0)

    def text(self, quoted: Token) -> str:
        return quoted[1:-1]

    def entry(self, vector: Any, index: Any) -> Formula:
        self._check_series("an index in brackets", vector)
        return functions.entry(vector, index)

    def call(self, word: Token, *terms: Any) -> Formula:
        name = str(word)
        if name == "default" and self.has_cases:
            return self._with_defaults(terms)
        if name not in functions.NAMES:
            hint = suggestion(name, functions.NAMES) or f"; there are {', '.join(functions.NAMES)}"
            raise InputError(f'has "{name}", which is no function{hint}')
        if name in functions.OTHERS or name in functions.OF_A_SERIES:
            return self._with_own_arguments(name, terms)
        if len(terms) > 1 and name in functions.OF_SEVERAL:
            return functions.of_several(name, terms)
        if len(terms) > 1:
            raise InputError(f"gives {name}() {len(terms)} arguments, where it takes one")
        if name in functions.OF_A_NUMBER:
            return functions.of_a_number(name, terms[0])
        return self._combined(name, terms[0])

    def _with_defaults(self, terms: tuple[Any, ...]) -> Formula:
        if len(terms) > 1 or not formulas.applied(iv.negate, terms[0]).responses:
            raise InputError("needs one measure in default(), as in sum(TIME / default(TIME))")
        return formulas.with_defaults(terms[0])

    def _with_own_arguments(self, name: str, terms: tuple[Any, ...]) -> Formula:
        function, arguments = (functions.OTHERS | functions.OF_A_SERIES)[name]
        if len(terms) != len(arguments.split(",")):
            count = plural(len(terms), "argument")
            raise InputError(f"gives {name}() {count}, where it takes {name}({arguments})")
        if name in functions.OF_A_SERIES:
            formulas.applied(iv.negate, terms[0])  # refuses what is no number
            for term in terms[name == "interp" :]:
                self._check_series(f"{name}()", term)
        return function(*terms)

    def _check_series(self, what: str, term: Any) -> None:
        formulas.applied(iv.negate, term)
        if self.has_cases:
            raise InputError(f"has {what}, which is for vectors; the problems have no order")
        if not self.may_be_vector(term):
            raise InputError(f"has {what} for one number, where a vector is due")

    def _combined(self, name: str, term: Any) -> Formula:
        """One number from a vector, or from a measure's values on all problems."""
        formulas.applied(iv.negate, term)
        if not (self.has_cases or self.may_be_vector(term)):
            advice = f"; for the {name} of several, list them" * (name in functions.OF_SEVERAL)
            raise InputError(f"has {name}() of one number, which it is not meant for{advice}")
        if name == "count" and self.has_cases:
            formulas.margin_of(term, name)
        if self.has_cases and not term.varies:
            raise InputError(f"has {name}() with no measure in it; it runs over the problems")
        return functions.over_a_vector(name, term)


@v_args(inline=True)
class _GoalCompiler(Compiler):
    """Compiles names as variables, responses or data; and `pi` as the constant if it is none."""

    def __init__(
        self,
        variables: Sequence[Variable],
        responses: Sequence[str] | None,
        has_cases: bool,
        vectors: Vectors,
    ) -> None:
        super().__init__()
        self.has_cases = has_cases
        self._vectors = vectors
        self._variables = {variable.name: variable for variable in variables}
        self._responses = responses

    def may_be_vector(self, term: Formula) -> bool:
        if self._vectors.responses is None:
            return bool(term.responses)
        return bool(term.varies or term.responses.intersection(self._vectors.undecided))

    def name(self, word: Token) -> Formula | Variable:
        name, responses = str(word), self._responses
        if variable := self._variables.get(name):
            return variable if variable.kind == "categorical" else formulas.named_variable(name)
        if data := self._vectors.data.get(name):
            return Formula(
                lambda _: iv.exactly(data.values), frozenset([name]), varies=name, data=(data,)
            )
        if name == PI and name not in (*(responses or ()), *self._vectors.undecided):
            return formulas.constant(math.pi)
        is_category = any(name in map(str, each.values) for each in self._variables.values())
        if not is_category if responses is None else name in responses:
            varies = name if self.has_cases or name in (self._vectors.responses or ()) else ""
            return Formula(
                lambda scope: scope[name], frozenset([name]), varies=varies, is_simulated=True
            )
        if is_category:
            raise InputError(f"has the value {name} without its quotes; write '{name}'")
        raise InputError(self._unknown(name, responses or ()))

    def _unknown(self, name: str, responses: Sequence[str]) -> str:
        hint = suggestion(name, [*responses, *self._variables, *self._vectors.data])
        if self.has_cases:
            hint = hint or f"; the measures are {', '.join(responses)}"
            return f'has "{name}", which is neither a measure nor a parameter{hint}'
        hint = hint or f'; if the simulator gives it, add @ "Response {name}"'
        return f'has "{name}", which is neither a variable nor a response{hint}'


def compiled(text: str, compiler: Compiler) -> Any:
    """Parse and compile a text. An InputError's message is to follow the parameter's name."""
    text = text.translate(_TYPESET)
    try:
        return compiler.transform(grammar("expression", "start").parse(text))
    except UnexpectedInput as error:
        raise InputError(_syntax_fault(text, error)) from None
    except VisitError as error:
        raise error.orig_exc from None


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
    """Compile a number or a condition. An InputError's message is to follow the parameter's name.

    With None for `responses`, any name that is no variable is one. If a setting `has_cases`, such
    as the test problems of tuning, each response has a value for every case. The residuals of
    a fit may be a vector. So may the sides of a comparison, which must then hold for every entry.
    """
    text = text.translate(_TYPESET)
    compiler = _GoalCompiler(variables, responses, has_cases, vectors or Vectors())
    formula: Formula = compiled(text, compiler)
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
    """Compile the "Only If" of the variable with this name."""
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
