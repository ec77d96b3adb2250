"""Compiles the text of an objective or a constraint. It is parsed by Lark, and never run."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from lark import Token, Transformer_NonRecursive, UnexpectedInput, v_args
from lark.exceptions import VisitError

from hopspy.errors import InputError
from hopspy.grammars import grammar
from hopspy.numerals import read_number
from hopspy.parameters import suggestion
from hopspy.problem import intervals as iv
from hopspy.problem import pieces
from hopspy.problem.intervals import Interval, Operation
from hopspy.problem.measurements import Data, interpolated
from hopspy.problem.pieces import Pieces
from hopspy.problem.points import Array
from hopspy.problem.variables import Variable

Scope = Mapping[str, Interval]  # the variables and the responses, by name
Terms = dict[str, float]  # the factor of each variable, and under "" the constant
_DEEPEST = 200
_UNIT = re.compile(r"[^\W\d]|%")
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)

_ARITHMETIC: dict[str, Operation] = {
    "+": iv.add,
    "-": iv.subtract,
    "*": iv.multiply,
    "/": iv.divide,
    "^": iv.power,
    "**": iv.power,
}
_OF_A_NUMBER: dict[str, Operation] = {
    "abs": iv.absolute,
    "exp": iv.rising(np.exp),
    "log": iv.rising_from_zero(np.log),
    "log10": iv.rising_from_zero(np.log10),
    "sqrt": iv.rising_from_zero(np.sqrt),
}
_OVER_PROBLEMS: dict[str, Operation] = {
    "count": iv.rising(np.sum),
    "geomean": lambda a: _OF_A_NUMBER["exp"](iv.rising(np.mean)(_OF_A_NUMBER["log"](a))),
    "max": iv.rising(np.max),
    "mean": iv.rising(np.mean),
    "median": iv.rising(np.median),
    "min": iv.rising(np.min),
    "sum": iv.rising(np.sum),
}
_OF_SEVERAL: dict[str, Operation] = {"max": iv.larger, "min": iv.smaller}
_ALL_OR_NOTHING = iv.rising(lambda truth: np.where(truth > 0, np.inf, -np.inf))
_MIRRORED = str.maketrans("<>", "><")
FUNCTIONS = sorted({*_OF_A_NUMBER, *_OVER_PROBLEMS, "interp"})


class Vectors(NamedTuple):
    """The names in a design that stand for more than one number."""

    responses: Collection[str] | None = ()  # None if any may, as those of a Python function
    data: Mapping[str, Data] = {}


class Contrast(NamedTuple):
    """The two sides of a residual, and what they may be drawn against."""

    simulated: "Formula"
    measured: "Formula"


@dataclass(frozen=True)
class Formula:
    """A compiled expression, or a part of one."""

    value: Callable[[Scope], Interval]
    responses: frozenset[str] = frozenset()  # those that it uses
    variables: frozenset[str] = frozenset()
    varies: str = ""  # a response through which it still has a value for each case
    margin: "Formula | None" = None  # if it is true or false: by how much, with true positive
    comparisons: "tuple[Comparison, ...]" = ()  # and the parts that must all hold
    linear: Terms | None = None  # if it is linear in the variables
    depth: int = 0
    text: str = ""  # of a whole expression
    data: tuple[Data, ...] = ()  # those that it has a value for each row of
    is_simulated: bool = False  # whether it uses a response, and not only data
    contrast: Contrast | None = None
    abscissa: "Formula | None" = None  # where an interp() in it is taken
    # Smooth functions of which it is the largest, and the least; see problem/pieces.py.
    above: Pieces | None = None
    below: Pieces | None = None

    def present(self, values: Array) -> Array:
        """Its values, without those for which a measurement is missing."""
        if not self.data:
            return values
        is_missing = np.isnan([each.values for each in self.data]).any(axis=0)
        return np.asarray(values[..., ~is_missing])

    def at(self, scope: Scope) -> Array:
        """The value where all is known; NaN if it has none."""
        with np.errstate(all="ignore"):
            return np.asarray(self.value(scope).low)

    @property
    def constant(self) -> float | None:
        """Its value, if nothing in it varies."""
        return None if self.responses or self.variables else float(self.at({}))


class Comparison(NamedTuple):
    """One part of a constraint. If either side is a constant, that is the right."""

    left: Formula
    relation: str  # one of <=, <, >=, > and ==; or empty for logic, whose margin is its left side
    right: Formula
    margin: Formula  # 0 for an equality, and else at least 0, if it holds
    truth: Formula

    @property
    def is_equality(self) -> bool:
        """Whether the two sides must be equal."""
        return self.relation == "=="

    @property
    def is_strict(self) -> bool:
        """Whether they must not be."""
        return self.relation in ("<", ">")

    @property
    def is_logical(self) -> bool:
        """Whether it is made with or, not or !=, or compares a category."""
        return not self.relation


def _applied(operation: Operation, *terms: Any) -> Formula:
    for term in terms:
        if isinstance(term, Variable):
            example = f"{term.name} == '{term.values[0]}'"
            if all(read_number(str(each)) is not None for each in term.values):
                example += ', or give its "Values" as a vector'
            raise InputError(f"uses the categorical {term.name} as a number; write {example}")
        if isinstance(term, str):
            raise InputError(f"uses '{term}' as a number; only a categorical may be compared to it")
    depth = 1 + max(term.depth for term in terms)
    if depth > _DEEPEST:
        raise InputError(f"has more than {_DEEPEST} operations inside one another")
    return Formula(
        lambda scope: operation(*[term.value(scope) for term in terms]),
        frozenset().union(*(term.responses for term in terms)),
        frozenset().union(*(term.variables for term in terms)),
        next((term.varies for term in terms if term.varies), ""),
        depth=depth,
        data=_data_of(terms),
        is_simulated=any(term.is_simulated for term in terms),
        contrast=next((term.contrast for term in terms if term.contrast), None),
        abscissa=next((term.abscissa for term in terms if term.abscissa), None),
    )


def _data_of(terms: Sequence[Formula]) -> tuple[Data, ...]:
    data = tuple(dict.fromkeys(each for term in terms for each in term.data))
    for first, other in pairwise(data):
        if len(first.values) != len(other.values):
            counts = f"{len(first.values)} values of {first}", f"{len(other.values)} of {other}"
            raise InputError(f"joins {counts[0]} with {counts[1]}")
    return data


def _interp(at: Formula, xs: Formula, ys: Formula) -> Formula:
    source = at.data[0] if at.data else None
    ends = _applied(iv.add, xs, ys)  # it only gathers what they use

    def operation(*terms: Interval) -> Interval:
        places, across, up = (np.asarray(term.low) for term in terms)
        return iv.exactly(interpolated(places, across, up, source))

    whole = _applied(operation, at, *(replace(each, data=()) for each in (xs, ys)))
    return replace(
        whole, varies=at.varies, abscissa=at, is_simulated=at.is_simulated or ends.is_simulated
    )


def _over_a_vector(name: str, term: Any) -> Formula:
    def operation(values: Interval) -> Interval:
        return _OVER_PROBLEMS[name](Interval(*map(term.present, values)))

    whole = replace(_applied(operation, term), varies="", data=(), contrast=None, abscissa=None)
    return replace(whole, **pieces.of_extreme(name, [term])) if name in _OF_SEVERAL else whole


def _constant(number: float) -> Formula:
    return Formula(lambda scope: iv.exactly(number), linear={"": number})


def _variable(name: str) -> Formula:
    return Formula(lambda scope: scope[name], variables=frozenset([name]), linear={name: 1.0})


def _arithmetic(left: Any, operator: str, right: Any) -> Formula:
    result = _applied(_ARITHMETIC[operator], left, right)
    result = replace(result, **pieces.of_arithmetic(left, operator, right))
    sides = sorted([left, right], key=lambda side: bool(side.is_simulated or side.variables))
    is_measured = sides[0].data and not (sides[0].is_simulated or sides[0].variables)
    if operator in "-/" and is_measured and result.contrast is None:
        result = replace(result, contrast=Contrast(sides[1], sides[0]))
    first, second = _terms(left), _terms(right)
    if first is None or second is None:
        return result
    if operator in ("+", "-"):
        sign = 1.0 if operator == "+" else -1.0
        linear = {n: first.get(n, 0.0) + sign * second.get(n, 0.0) for n in first | second}
    elif operator == "*" and not (left.variables and right.variables):
        factor, terms = (first[""], second) if right.variables else (second[""], first)
        linear = {name: factor * each for name, each in terms.items()}
    elif operator == "/" and not right.variables and second[""]:
        linear = {name: each / second[""] for name, each in first.items()}
    else:
        return result
    return replace(result, linear=linear if all(map(math.isfinite, linear.values())) else None)


def _terms(formula: Formula) -> Terms | None:
    constant = formula.constant if formula.linear is None else None
    return formula.linear if constant is None else {"": constant}


def _logical(truth: Formula, margin: Formula) -> Formula:
    part = Comparison(margin, "", _constant(0.0), margin, truth)
    return replace(truth, margin=margin, comparisons=(part,))


def _margin(condition: Any, word: str) -> Formula:
    if not isinstance(condition, Formula) or condition.margin is None:
        raise InputError(f'needs a comparison, such as ECODE != 0, for "{word}"')
    return condition.margin


def _joined(word: str, *conditions: Any) -> Formula:
    operation = iv.smaller if word == "and" else iv.larger
    margin = _applied(operation, *(_margin(each, word) for each in conditions))
    joined = _logical(_applied(operation, *conditions), margin)
    parts = tuple(part for each in conditions for part in each.comparisons)
    return replace(joined, comparisons=parts) if word == "and" else joined


def _negated(condition: Any) -> Formula:
    margin = _applied(iv.negate, _margin(condition, "not"))
    return _logical(_applied(iv.opposite, condition), margin)


def _compared(left: Any, relation: str, right: Any, *, by_distance: bool) -> Formula:
    """Within logic, an equality misses `by_distance`, or else is only true or false."""
    if relation == "!=":
        return _negated(_compared(left, "==", right, by_distance=by_distance))
    if relation == "==":
        return _equated(left, right, by_distance)
    low, high = (left, right) if "<" in relation else (right, left)
    truth = _applied(iv.at_most if "=" in relation else iv.less, low, high)
    margin = _arithmetic(high, "-", low)
    if left.constant is not None:
        left, relation, right = right, relation.translate(_MIRRORED), left
    part = Comparison(left, relation, right, margin, truth)
    return replace(truth, margin=margin, comparisons=(part,))


def _equated(left: Any, right: Any, by_distance: bool) -> Formula:
    is_category = isinstance(left, Variable) or isinstance(right, Variable)
    left, right = _as_indices(*((right, left) if isinstance(right, Variable) else (left, right)))
    truth = _applied(iv.equal, left, right)
    left, right = (left, right) if left.constant is None else (right, left)
    difference = _arithmetic(left, "-", right)
    distance = _applied(iv.negate, _applied(iv.absolute, difference))
    whole = _logical(truth, distance if by_distance else _applied(_ALL_OR_NOTHING, truth))
    part = Comparison(left, "==", right, difference, truth)
    return whole if is_category else replace(whole, comparisons=(part,))


def _as_indices(variable: Any, category: Any) -> tuple[Any, Any]:
    if not (isinstance(variable, Variable) and isinstance(category, str)):
        return variable, category
    names = list(map(str, variable.values))
    if category not in names:
        hint = suggestion(category, names)
        raise InputError(f"has '{category}', which is no value of {variable.name}{hint}")
    return _variable(variable.name), _constant(names.index(category))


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
        return _joined("or", *conditions)

    def both(self, *conditions: Any) -> Formula:
        return _joined("and", *conditions)

    def negation(self, condition: Any) -> Formula:
        return _negated(condition)

    def chain(self, *parts: Any) -> Formula:
        links = map(
            partial(_compared, by_distance=self._has_cases), parts[::2], parts[1::2], parts[2::2]
        )
        return reduce(partial(_joined, "and"), links)

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Formula:
        return _arithmetic(left, str(operator), right)

    def sign(self, operator: Token, term: Any) -> Formula:
        return _arithmetic(_constant(0.0), str(operator), term)

    def number(self, word: Token) -> Formula:
        return _constant(read_number(word) or 0.0)

    def text(self, quoted: Token) -> str:
        return quoted[1:-1]

    def name(self, word: Token) -> Formula | Variable:
        name, responses = str(word), self._responses
        if variable := self._variables.get(name):
            return variable if variable.kind == "categorical" else _variable(name)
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
            return _interp(*(_applied(iv.rising(np.asarray), term) for term in terms))
        if len(terms) > 1 and name in _OF_SEVERAL:
            whole = _applied(lambda *each: reduce(_OF_SEVERAL[name], each), *terms)
            return replace(whole, **pieces.of_extreme(name, terms))
        if len(terms) > 1:
            raise InputError(f"gives {name}() {len(terms)} arguments, where it takes one")
        if name in _OF_A_NUMBER:
            whole = _applied(_OF_A_NUMBER[name], *terms)
            return replace(whole, above=pieces.of_absolute(terms[0])) if name == "abs" else whole
        return self._combined(name, terms[0])

    def _combined(self, name: str, term: Any) -> Formula:
        """One number from a vector, or from a measure's values on all problems."""
        _applied(iv.negate, term)  # refuses what is no number
        may_be_vector = term.varies or (term.responses and self._vectors.responses is None)
        if not (self._has_cases or may_be_vector):
            advice = f"; for the {name} of several, list them" * (name in _OF_SEVERAL)
            raise InputError(f"has {name}() of one number, which it is not meant for{advice}")
        if name == "count":
            _margin(term, name)
        if self._has_cases and not term.varies:
            raise InputError(f"has {name}() with no measure in it; it runs over the problems")
        return _over_a_vector(name, term)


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
    name = _applied(iv.negate, formula).varies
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
