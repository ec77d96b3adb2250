"""Compiled expressions, and the operations that build them from their parts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions import intervals as iv
from hopspy.expressions import pieces
from hopspy.expressions.intervals import Interval, Operation, Scope
from hopspy.expressions.measurements import Data, MismatchError
from hopspy.expressions.pieces import Pieces
from hopspy.numerals import read_number
from hopspy.parameters import suggestion
from hopspy.variables import Variable
from hopspy.vectors import Array

Terms = dict[str, float]  # the factor of each variable, and under "" the constant
Place = str | int  # the name of a case, or the number of an entry
CHANCE_ALONE = (
    "has probability() inside more; it must stand alone, as in probability(gain >= 70) >= 0.95"
)
_DEEPEST = 200
_NARROWLY = 1e-6  # the share of its limit by which a < b misses at a == b; beyond any tolerance

_ARITHMETIC: dict[str, Operation] = {
    "+": iv.add,
    "-": iv.subtract,
    "*": iv.multiply,
    "/": iv.divide,
    "^": iv.power,
    "**": iv.power,
}
_ALL_OR_NOTHING = iv.rising(lambda truth: np.where(truth > 0, np.inf, -np.inf))
_MIRRORED = str.maketrans("<>", "><")


@dataclass(frozen=True, eq=False)
class Chance:
    """The least share of the runs in which some comparisons must hold together."""

    least: float
    is_mirrored: bool = False  # the user has stated the most for their opposite


class Contrast(NamedTuple):
    """The simulated and the measured side of a residual, which is 0 where they are equal."""

    simulated: "Formula"
    measured: "Formula"
    is_ratio: bool = False  # so it is no residual, until it has 1 taken off or a logarithm taken

    @property
    def as_residual(self) -> "Contrast":
        """The contrast after that."""
        return self._replace(is_ratio=False)


class Lone(NamedTuple):
    """A reduction of a vector that has yet to learn of the other side's gaps; see gaps.py."""

    names: frozenset[str]  # of the responses and the data in it
    is_simulated: bool
    gaps: frozenset[Data]  # its own
    is_peak: bool = False


@dataclass(frozen=True)
class Formula:
    """A compiled expression, or a part of one."""

    value: Callable[[Scope], Interval]
    responses: frozenset[str] = frozenset()  # the names of the responses in it
    variables: frozenset[str] = frozenset()
    varies: str = ""  # a response through which it still has a value for each case
    margin: "Formula | None" = None  # if it is true or false: by how much, with true positive
    comparisons: "tuple[Comparison, ...]" = ()  # and the parts that must all hold
    linear: Terms | None = None  # if it is linear in the variables
    depth: int = 0
    text: str = ""  # of a whole expression
    case: str = ""  # if it is a whole expression's part for one case
    # The data anywhere in it that have missing values, each with a name that has met them.
    gaps: frozenset[tuple[str, Data]] = frozenset()
    lone: frozenset[Lone] = frozenset()
    data: tuple[Data, ...] = ()  # the measured vectors in it; it has a value for each of their rows
    is_simulated: bool = False  # whether it uses a response, and not only data
    uses_defaults: bool = False  # whether it has default(), in a tuning
    contrast: Contrast | None = None
    abscissa: "Formula | None" = None  # where an interp() in it is taken
    event: "Formula | None" = None  # the condition, if this is its probability or a limit on that
    alternatives: "tuple[Formula, ...]" = ()  # the conditions, if it joins them by "or"
    worst: Callable[[Scope], Place] | None = None  # where a max() or min() in it is reached
    # If it takes vectors of all cases together: the `Entries` that take each case's by itself.
    by_case: Callable[[], Any] | None = None
    # Smooth functions of which it is the largest, and the least; see pieces.py.
    above: Pieces | None = None
    below: Pieces | None = None

    @property
    def sides(self) -> "tuple[Formula, ...]":
        """Its simulated and its measured side, if it is a residual that has such."""
        return self.contrast[:2] if self.contrast and not self.contrast.is_ratio else ()

    @property
    def label(self) -> str:
        """The text, and the case if there is one."""
        return self.text + f" ({self.case})" * bool(self.case)

    def present(self, values: Array) -> Array:
        """The formula's values, without those for which a measurement is missing."""
        if not (gappy := [each.values for each in self.data if each.has_gaps]):
            return values
        return np.asarray(values[..., ~np.isnan(gappy).any(axis=0)])

    def at(self, scope: Scope) -> Array:
        """The formula's value in a scope; NaN where the scope leaves it undecided."""
        with np.errstate(all="ignore"):
            low, high = self.value(scope)
            return np.where(low < high, np.nan, low)

    @property
    def constant(self) -> float | None:
        """The formula's value if that is one number with no variable or response; else None."""
        return None if self.responses or self.variables or self.varies else float(self.at({}))


class Comparison(NamedTuple):
    """One part of a constraint. If either side is a constant, that is the right."""

    left: Formula
    relation: str  # one of <=, <, >=, > and ==; or empty for logic, whose margin is its left side
    right: Formula
    margin: Formula  # 0 for an equality, and else at least 0, if it holds
    truth: Formula
    # Whether it counts, for each entry. It does not while it depends on an inactive variable.
    binds: Callable[[Scope], Array] = lambda scope: np.array(True)
    place: Place | None = None  # if it is one of those for each case or entry
    chance: Chance | None = None  # if it need not hold in every run, nor on average

    @property
    def is_equality(self) -> bool:
        """Whether the two sides must be equal."""
        return self.relation == "=="

    @property
    def is_strict(self) -> bool:
        """Whether the relation is < or >."""
        return self.relation in ("<", ">")

    @property
    def narrow_miss(self) -> float:
        """The margin that stands for a comparison which is false although its margin is 0."""
        return -_NARROWLY * abs(self.right.constant or 1.0)

    @property
    def is_logical(self) -> bool:
        """Whether the comparison is made with or, not or !=, or compares a category."""
        return not self.relation


def applied(operation: Operation, *terms: Any, is_entrywise: bool = True) -> Formula:
    """The formula that applies an operation to some terms. A category or a text is refused."""
    for term in terms:
        if isinstance(term, Variable):
            example = f"{term.name} == '{term.values[0]}'"
            if all(read_number(str(each)) is not None for each in term.values):
                example += ', or give its "Values" as a list'
            raise InputError(f"uses the categorical {term.name} as a number; write {example}")
        if isinstance(term, str):
            raise InputError(f"uses '{term}' as a number; only a categorical may be compared to it")
        if term.event:
            raise InputError(CHANCE_ALONE)
    depth = 1 + max(term.depth for term in terms)
    if depth > _DEEPEST:
        raise InputError(f"has more than {_DEEPEST} operations inside one another")
    if is_entrywise and sum(bool(term.responses or term.varies) for term in terms) > 1:
        operation = _unstretched(operation, terms)
    contrasts = [term.contrast for term in terms if term.contrast]
    located = [term.worst for term in terms if term.worst]
    return Formula(
        lambda scope: operation(*[term.value(scope) for term in terms]),
        frozenset().union(*(term.responses for term in terms)),
        frozenset().union(*(term.variables for term in terms)),
        next((term.varies for term in terms if term.varies), ""),
        depth=depth,
        data=_data_of(terms),
        gaps=gaps_met(terms),
        lone=frozenset().union(*(term.lone for term in terms)),
        is_simulated=any(term.is_simulated for term in terms),
        uses_defaults=any(term.uses_defaults for term in terms),
        contrast=contrasts[0] if len(contrasts) == 1 and not contrasts[0].is_ratio else None,
        abscissa=next((term.abscissa for term in terms if term.abscissa), None),
        worst=located[0] if len(located) == 1 else None,
    )


def gaps_met(terms: Sequence[Formula]) -> frozenset[tuple[str, Data]]:
    """The `gaps` of an operation on some terms: all their names meet the rows of any data."""
    gappy = [each for term in terms for each in term.data if each.has_gaps]
    pairs = ((name, each) for each in gappy for term in terms for name in term.responses)
    return frozenset(pairs).union(*(term.gaps for term in terms))


def _unstretched(operation: Operation, terms: Sequence[Formula]) -> Operation:
    """The operation, refusing to broadcast a vector of one entry over a longer one.

    Such a vector is a simulation that has ended early, and its entry stands for no others.
    """

    def checked(*values: Interval) -> Interval:
        shapes = [np.shape(value.low) for value in values]
        if (1,) in shapes and (longest := max(shapes)[0]) > 1:
            short = terms[shapes.index((1,))]
            name = short.varies or min(short.responses, default="a vector")
            advice = f"if that is one number for all, write {name}[1]"
            raise MismatchError(f"{name} has 1 value, where {longest} are due; {advice}")
        return operation(*values)

    return checked


def _data_of(terms: Sequence[Formula]) -> tuple[Data, ...]:
    data = tuple(dict.fromkeys(each for term in terms for each in term.data))
    for first, other in pairwise(data):
        if len(first.values) != len(other.values):
            counts = f"{len(first.values)} values of {first}", f"{len(other.values)} of {other}"
            raise InputError(f"joins {counts[0]} with {counts[1]}")
    return data


def constant(number: float) -> Formula:
    """The formula for a constant."""
    return Formula(lambda scope: iv.exactly(number), linear={"": number})


def named_variable(name: str) -> Formula:
    """The formula for a variable's value."""
    return Formula(lambda scope: scope[name], variables=frozenset([name]), linear={name: 1.0})


def at_defaults(name: str) -> str:
    """The key in a scope of a measure's or a parameter's value with the default parameters."""
    return f"default({name})"


def with_defaults(term: Formula) -> Formula:
    """A formula of measures as it comes out with the default parameters, on the same problems."""
    names = term.responses | term.variables

    def value(scope: Scope) -> Interval:
        return term.value({**scope, **{name: scope[at_defaults(name)] for name in names}})

    whole = applied(lambda each: each, term)
    return replace(whole, value=value, variables=frozenset(), uses_defaults=True)


def arithmetic(left: Any, operator: str, right: Any) -> Formula:
    """A sum, difference, product, quotient or power."""
    result = applied(_ARITHMETIC[operator], left, right)
    result = replace(result, **pieces.of_arithmetic(left, operator, right))
    result = replace(result, contrast=_contrast(left, operator, right, result.contrast))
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


def _contrast(
    left: Formula, operator: str, right: Formula, inner: Contrast | None
) -> Contrast | None:
    """The contrast of a sum, product or the like; `inner` is that of a residual among its terms."""
    known, simulated = sorted([left, right], key=_is_unknown)
    is_against_data = known.data and _is_unknown(simulated) and not _is_unknown(known)
    if is_against_data and (operator == "-" or (operator == "/" and not inner)):
        return Contrast(simulated, known, is_ratio=operator == "/")
    ratio = simulated.contrast
    if ratio and ratio.is_ratio and operator == "-" and known.linear == {"": 1.0}:
        return ratio.as_residual
    return None if operator in "+-" else inner


def _is_unknown(formula: Formula) -> bool:
    return bool(formula.is_simulated or formula.variables)


def _terms(formula: Formula) -> Terms | None:
    number = formula.constant if formula.linear is None else None
    return formula.linear if number is None else {"": number}


def _logical(truth: Formula, margin: Formula) -> Formula:
    part = Comparison(margin, "", constant(0.0), margin, truth)
    return replace(truth, margin=margin, comparisons=(part,))


def as_logic(equality: Comparison) -> Comparison:
    """An equality as a part that is only true or false."""
    return _logical(equality.truth, applied(_ALL_OR_NOTHING, equality.truth)).comparisons[0]


def least_entry(term: Formula) -> Operation:
    """The operation that takes the least of a term's values, at one point."""
    return lambda values: Interval(*(term.present(end).min() for end in values))


def margin_of(condition: Any, word: str) -> Formula:
    """The margin by which a condition holds. Anything else is refused, as the operand of `word`."""
    if not isinstance(condition, Formula) or condition.margin is None:
        name = min(getattr(condition, "responses", ()), default="x")
        raise InputError(f'needs a comparison, such as {name} != 0, for "{word}"')
    return condition.margin


def joined(word: str, *conditions: Any) -> Formula:
    """Conditions with "and" or "or" between them."""
    operation = iv.smaller if word == "and" else iv.larger
    margin = applied(operation, *(margin_of(each, word) for each in conditions))
    whole = _logical(applied(operation, *conditions), margin)
    parts = tuple(part for each in conditions for part in each.comparisons)
    return (
        replace(whole, comparisons=parts)
        if word == "and"
        else replace(whole, alternatives=conditions)
    )


def negated(condition: Any) -> Formula:
    """The opposite of a condition."""
    margin = applied(iv.negate, margin_of(condition, "not"))
    return _logical(applied(iv.opposite, condition), margin)


def compared(left: Any, relation: str, right: Any, *, by_distance: bool) -> Formula:
    """The formula for a comparison.

    Inside logic, a false equality has the margin -|left - right| if `by_distance`, else -inf.
    """
    if relation == "!=":
        return negated(compared(left, "==", right, by_distance=by_distance))
    if relation == "==":
        return _equated(left, right, by_distance)
    low, high = (left, right) if "<" in relation else (right, left)
    truth = applied(iv.at_most if "=" in relation else iv.less, low, high)
    margin = replace(arithmetic(high, "-", low), contrast=None)
    if left.constant is not None:
        left, relation, right = right, relation.translate(_MIRRORED), left
    part = Comparison(left, relation, right, margin, truth)
    return replace(truth, margin=margin, comparisons=(part,))


def _equated(left: Any, right: Any, by_distance: bool) -> Formula:
    is_category = isinstance(left, Variable) or isinstance(right, Variable)
    left, right = _as_indices(*((right, left) if isinstance(right, Variable) else (left, right)))
    truth = applied(iv.equal, left, right)
    left, right = (left, right) if left.constant is None else (right, left)
    difference = arithmetic(left, "-", right)
    distance = applied(iv.negate, applied(iv.absolute, difference))
    whole = _logical(truth, distance if by_distance else applied(_ALL_OR_NOTHING, truth))
    part = Comparison(left, "==", right, difference, truth)
    return whole if is_category else replace(whole, comparisons=(part,))


def _as_indices(variable: Any, category: Any) -> tuple[Any, Any]:
    if not (isinstance(variable, Variable) and isinstance(category, str)):
        return variable, category
    names = list(map(str, variable.values))
    if category not in names:
        hint = suggestion(category, names)
        raise InputError(f"has '{category}', which is no value of {variable.name}{hint}")
    return named_variable(variable.name), constant(names.index(category))
