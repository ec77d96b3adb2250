"""Compiles the text of an objective or a constraint. It is parsed by Lark, and never run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
from lark import Token, Transformer_NonRecursive, UnexpectedInput, v_args
from lark.exceptions import VisitError

from hopspy.deck.parser import grammar
from hopspy.errors import InputError
from hopspy.numerals import read_number
from hopspy.parameters import suggestion
from hopspy.tuning import intervals as iv
from hopspy.tuning.intervals import Interval, Operation
from hopspy.tuning.knobs import Knob

Scope = Mapping[str, Interval]  # the parameters and the measures, by name
_DEEPEST = 200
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
FUNCTIONS = sorted({*_OF_A_NUMBER, *_OVER_PROBLEMS})


@dataclass(frozen=True)
class Formula:
    """A compiled expression, or a part of one."""

    value: Callable[[Scope], Interval]
    measures: frozenset[str] = frozenset()  # those that it uses
    varies: str = ""  # a measure through which it still has a value for each problem
    margin: "Formula | None" = None  # if it is true or false: by how much, with true positive
    depth: int = 0


def _applied(operation: Operation, *terms: Any) -> Formula:
    for term in terms:
        if isinstance(term, Knob):
            example = f"{term.name} == '{term.values[0]}'"
            raise InputError(f"uses the categorical {term.name} as a number; write {example}")
        if isinstance(term, str):
            raise InputError(f"uses '{term}' as a number; only a categorical may be compared to it")
    depth = 1 + max(term.depth for term in terms)
    if depth > _DEEPEST:
        raise InputError(f"has more than {_DEEPEST} operations inside one another")
    return Formula(
        lambda scope: operation(*[term.value(scope) for term in terms]),
        frozenset().union(*(term.measures for term in terms)),
        next((term.varies for term in terms if term.varies), ""),
        depth=depth,
    )


def _constant(number: float) -> Formula:
    return Formula(lambda scope: iv.exactly(number))


def _margin(condition: Any, word: str) -> Formula:
    if not isinstance(condition, Formula) or condition.margin is None:
        raise InputError(f'needs a comparison, such as ECODE != 0, for "{word}"')
    return condition.margin


def _joined(word: str, *conditions: Any) -> Formula:
    operation = iv.smaller if word == "and" else iv.larger
    margin = _applied(operation, *(_margin(each, word) for each in conditions))
    return replace(_applied(operation, *conditions), margin=margin)


def _negated(condition: Any) -> Formula:
    margin = _applied(iv.negate, _margin(condition, "not"))
    return replace(_applied(iv.opposite, condition), margin=margin)


def _compared(left: Any, relation: str, right: Any) -> Formula:
    if relation == "!=":
        return _negated(_compared(left, "==", right))
    if relation == "==":
        left, right = _as_indices(*((right, left) if isinstance(right, Knob) else (left, right)))
        distance = _applied(iv.absolute, _applied(iv.subtract, left, right))
        return replace(_applied(iv.equal, left, right), margin=_applied(iv.negate, distance))
    low, high = (left, right) if "<" in relation else (right, left)
    truth = _applied(iv.at_most if "=" in relation else iv.less, low, high)
    return replace(truth, margin=_applied(iv.subtract, high, low))


def _as_indices(knob: Any, category: Any) -> tuple[Any, Any]:
    if not (isinstance(knob, Knob) and isinstance(category, str)):
        return knob, category
    names = list(map(str, knob.values))
    if category not in names:
        hint = suggestion(category, names)
        raise InputError(f"has '{category}', which is no value of {knob.name}{hint}")
    return Formula(lambda scope: scope[knob.name]), _constant(names.index(category))


@v_args(inline=True)
class _Compiler(Transformer_NonRecursive[Token, Any]):
    """A categorical stays a Knob, and a quoted text a str, until the two are compared."""

    def __init__(self, knobs: Sequence[Knob], measures: Sequence[str]) -> None:
        super().__init__()
        self._knobs = {knob.name: knob for knob in knobs}
        self._measures = measures

    def either(self, *conditions: Any) -> Formula:
        return _joined("or", *conditions)

    def both(self, *conditions: Any) -> Formula:
        return _joined("and", *conditions)

    def negation(self, condition: Any) -> Formula:
        return _negated(condition)

    def chain(self, *parts: Any) -> Formula:
        links = map(_compared, parts[::2], parts[1::2], parts[2::2])
        return reduce(partial(_joined, "and"), links)

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Formula:
        return _applied(_ARITHMETIC[operator], left, right)

    def sign(self, operator: Token, term: Any) -> Formula:
        return _applied(_ARITHMETIC[operator], _constant(0.0), term)

    def number(self, word: Token) -> Formula:
        return _constant(read_number(word) or 0.0)

    def text(self, quoted: Token) -> str:
        return quoted[1:-1]

    def name(self, word: Token) -> Formula | Knob:
        name = str(word)
        if name in self._measures:
            return Formula(lambda scope: scope[name], frozenset([name]), varies=name)
        if knob := self._knobs.get(name):
            return knob if knob.kind == "categorical" else Formula(lambda scope: scope[name])
        if any(name in map(str, knob.values) for knob in self._knobs.values()):
            raise InputError(f"has the value {name} without its quotes; write '{name}'")
        listing = f"; the measures are {', '.join(self._measures)}"
        hint = suggestion(name, [*self._measures, *self._knobs]) or listing
        raise InputError(f'has "{name}", which is neither a measure nor a parameter{hint}')

    def call(self, word: Token, *terms: Any) -> Formula:
        name = str(word)
        if name not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS) or f"; there are {', '.join(FUNCTIONS)}"
            raise InputError(f'has "{name}", which is no function{hint}')
        if len(terms) > 1 and name in _OF_SEVERAL:
            return _applied(lambda *each: reduce(_OF_SEVERAL[name], each), *terms)
        if len(terms) > 1:
            raise InputError(f"gives {name}() {len(terms)} arguments, where it takes one")
        if name in _OF_A_NUMBER:
            return _applied(_OF_A_NUMBER[name], *terms)
        if name == "count":
            _margin(terms[0], name)
        whole: Formula = _applied(_OVER_PROBLEMS[name], *terms)
        if not whole.varies:
            raise InputError(f"has {name}() with no measure in it; it runs over the problems")
        return replace(whole, varies="")


def compile_formula(
    text: str, knobs: Sequence[Knob], measures: Sequence[str], *, is_condition: bool
) -> Formula:
    """The formula for one number or truth. The text of an InputError follows its name."""
    text = text.translate(_TYPESET)
    try:
        tree = grammar("expression", "start").parse(text)
        formula: Formula = _Compiler(knobs, measures).transform(tree)
    except UnexpectedInput as error:
        raise InputError(_syntax_fault(text, error)) from None
    except VisitError as error:
        raise error.orig_exc from None
    if name := _applied(iv.negate, formula).varies:
        example = f"count({name} > 1) <= 0" if is_condition else f"sum({name})"
        raise InputError(f"leaves {name} with a value for each problem; combine them: {example}")
    if is_condition and formula.margin is None:
        raise InputError("is no comparison; it needs one of <=, >=, <, >, == and !=")
    if not is_condition and formula.margin is not None:
        raise InputError("is a comparison, where a number is due")
    return formula


def _syntax_fault(text: str, error: UnexpectedInput) -> str:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return "lacks a closing bracket" if text.count("(") > text.count(")") else "ends too soon"
    position = error.pos_in_stream or 0
    hint = "; write == to compare" if text[position] == "=" else ""
    return f'cannot be read from "{text[position : position + 20]}" on{hint}'
