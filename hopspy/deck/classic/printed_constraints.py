"""The "Constraints" of a template evaluator, such as "^peak <= 5; ^gain >= 20"."""

import math
import re

from hopspy.errors import InputError
from hopspy.evaluators.program.readings import Constraint
from hopspy.numerals import read_typed_number
from hopspy.parameters import Settings
from hopspy.tables.patterns import compile_pattern

_SEPARATOR = re.compile(r"(?<!\\);")
_CONSTRAINT = re.compile(r"(.+)(<=|>=|==)([^<>=]+)")
_COMPARISON = re.compile(r"(?<!\?)[<>]=")


def read_constraints(evaluator: Settings, stated: Settings) -> list[Constraint]:
    """The constraints. Their counts are filled into the "Problem Definition" if it lacks them."""
    if evaluator["Evaluator Type"] != "Template":
        return []
    constraints = []
    for text in filter(None, map(str.strip, _SEPARATOR.split(evaluator.get("Constraints", "")))):
        try:
            constraints.append(_constraint(text))
        except InputError as error:
            evaluator.error("Constraints", f'has "{text}", which {error}')
    equalities = sum(each.is_equality for each in constraints)
    for name, count, signs in (
        ("Number Nonlinear Eqs", equalities, "=="),
        ("Number Nonlinear Ineqs", len(constraints) - equalities, "<= or >="),
    ):
        if not stated.given(name):
            stated.give(name, count, evaluator.place_of("Constraints"))
        elif stated[name] != count and not evaluator.faulted("Constraints"):
            stated.error(name, f'is {stated[name]}, but "Constraints" has {count} with {signs}')
    return constraints


def _constraint(text: str) -> Constraint:
    parts = _CONSTRAINT.fullmatch(text)
    limit = read_typed_number(parts[3].strip()) if parts else None
    if parts is None or limit is None or not math.isfinite(limit):
        raise InputError('is not a pattern, then <=, >= or ==, then a number, as in "peak <= 5"')
    if _COMPARISON.search(parts[1]):
        raise InputError('has two comparisons; write each by itself, with ";" between them')
    return Constraint(compile_pattern(parts[1].strip()), parts[2], limit)
