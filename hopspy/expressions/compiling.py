"""Compiles the text of an objective or a constraint. It is parsed by Lark, and never run."""

import re
from functools import partial, reduce
from typing import Any

from lark import Token, Transformer_NonRecursive, UnexpectedInput, v_args
from lark.exceptions import VisitError

from hopspy.errors import InputError
from hopspy.expressions import formulas, functions
from hopspy.expressions import intervals as iv
from hopspy.expressions.agreement import MEASURES
from hopspy.expressions.chances import PROBABILITY, chance_constraint
from hopspy.expressions.formulas import Formula
from hopspy.expressions.functions import beside
from hopspy.expressions.gaps import met
from hopspy.grammars import grammar
from hopspy.numerals import plural, read_number
from hopspy.parameters import suggestion

_UNIT = re.compile(r"[^\W\d]|%")
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)


@v_args(inline=True)
class Compiler(Transformer_NonRecursive[Token, Any]):
    """Turns a parsed expression into a formula. A subclass says what the names stand for.

    A categorical stays a Variable, and a quoted text a str, until the two are compared.
    """

    is_tuning = False  # if so, each response has a value for every test problem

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
        if any(getattr(each, "event", None) for each in parts) and len(parts) == 3:
            return chance_constraint(*parts)
        compare = partial(formulas.compared, by_distance=self.is_tuning)
        parts = tuple(met(parts, are_opposed=True))
        links = map(compare, parts[::2], parts[1::2], parts[2::2])
        return reduce(partial(formulas.joined, "and"), links)

    def arithmetic(self, left: Any, operator: Token, right: Any) -> Formula:
        left, right = met([left, right], are_opposed=operator in ("-", "/"))
        return formulas.arithmetic(left, str(operator), right)

    def sign(self, operator: Token, term: Any) -> Formula:
        return formulas.arithmetic(formulas.constant(0.0), str(operator), term)

    def number(self, word: Token) -> Formula:
        return formulas.constant(read_number(word) or 0.0)

    def text(self, quoted: Token) -> str:
        return quoted[1:-1]

    def listed(self, *terms: Any) -> Any:
        raise InputError("has a list in brackets, which is for single numbers in a design problem")

    def column(self, term: Any, word: Token) -> Any:
        raise InputError(f"has .{word}, which may follow only a variable that has a catalogue")

    def entry(self, vector: Any, index: Any) -> Formula:
        if isinstance(index, str):
            raise InputError(f"has ['{index}'] after something that does not differ by case")
        self._check_series("an index in brackets", vector)
        return functions.entry(vector, index)

    def call(self, word: Token, *terms: Any) -> Formula:
        name, terms = str(word), tuple(met(terms))
        if name == "default" and self.is_tuning:
            return self._with_defaults(terms)
        if name not in functions.NAMES:
            if name == PROBABILITY:
                raise InputError(f"has {name}(), which takes one comparison, and is not for tuning")
            hint = suggestion(name, [*functions.NAMES, PROBABILITY])
            hint = hint or f"; there are {', '.join(functions.NAMES)}"
            raise InputError(f'has "{name}", which is no function{hint}')
        if name in MEASURES:
            self._check_comparable(name, terms)
            return functions.agreement(name, beside(*terms), beside(*terms[::-1]))
        if name in functions.OTHERS or name in functions.OF_A_SERIES:
            return self._with_own_arguments(name, terms)
        if len(terms) > 1 and name in functions.OF_SEVERAL:
            return functions.of_several(name, terms)
        if len(terms) > 1:
            raise InputError(f"gives {name}() {len(terms)} arguments, where it takes one")
        if name in functions.OF_A_NUMBER:
            return functions.of_a_number(name, terms[0])
        return self._combined(name, terms[0])

    def _check_comparable(self, name: str, terms: tuple[Any, ...]) -> None:
        if len(terms) != 2:
            count = plural(len(terms), "argument")
            raise InputError(f"gives {name}() {count}, where it takes {name}(simulated, measured)")
        self._check_series(f"{name}()", terms[0])
        if (
            terms[0].responses
            and not terms[0].is_simulated
            and getattr(terms[1], "is_simulated", False)
        ):
            raise InputError(f"has the data first in {name}(); write {name}(simulated, measured)")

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
        if self.is_tuning:
            raise InputError(f"has {what}, which is for vectors; the problems have no order")
        if not self.may_be_vector(term):
            raise InputError(f"has {what} for one number, where a vector is due")

    def _combined(self, name: str, term: Any) -> Formula:
        """One number from a vector, or from a measure's values on all problems."""
        formulas.applied(iv.negate, term)
        if not (self.is_tuning or self.may_be_vector(term)):
            advice = f"; for the {name} of several, list them" * (name in functions.OF_SEVERAL)
            raise InputError(f"has {name}() of one number, which it is not meant for{advice}")
        if name == "count" and self.is_tuning:
            formulas.margin_of(term, name)
        if self.is_tuning and not term.varies:
            raise InputError(f"has {name}() with no measure in it; it runs over the problems")
        return functions.over_a_vector(name, term)


def compiled(text: str, compiler: Compiler) -> Any:
    """Parse and compile a text. An InputError's message is to follow the parameter's name."""
    text = text.translate(_TYPESET)
    try:
        return compiler.transform(grammar("expression", "start").parse(text))
    except UnexpectedInput as error:
        raise InputError(_syntax_fault(text, error)) from None
    except VisitError as error:
        raise error.orig_exc from None


def _syntax_fault(text: str, error: UnexpectedInput) -> str:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return "lacks a closing bracket" if text.count("(") > text.count(")") else "ends too soon"
    position = error.pos_in_stream or 0
    hint = "; write == to compare" if text[position] == "=" else ""
    if _UNIT.match(text, position) and text[:position].rstrip()[-1:].isdigit():
        hint = "; a number takes no unit or prefix, and a product needs its *"
    return f'cannot be read from "{text[position : position + 20]}" on{hint}'
