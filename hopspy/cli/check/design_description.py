"""Describes a problem by names, and the outcome of one evaluation, for `hopspy check`."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

from hopspy.expressions.formulas import Formula
from hopspy.expressions.vocabulary import plain
from hopspy.numerals import plural
from hopspy.output.answer import answer_at, shown
from hopspy.output.answer_tables import constraint_row
from hopspy.output.fits import dates_as_text
from hopspy.output.tables import Table
from hopspy.problem.curves import DATE, Curves
from hopspy.problem.expression_source import Expressions
from hopspy.problem.goal import Goal
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.responses import is_finite
from hopspy.space.space import Space
from hopspy.text import printable
from hopspy.variables import Variable, array_of

_DIGITS = 10
_MOST_LISTED, _MOST_COMPARED = 12, 40


def describe_design(problem: Problem, source: Expressions) -> list[tuple[str, list[str]]]:
    """The sections on the goal, variables, responses, data and constraints of a deck by names."""
    space = problem.space
    starts = space.values(space.as_simulated(space.start or ())).values()
    lines = (
        describe_variable(variable, f"starts at {shown(start, _DIGITS)}", is_log)
        for variable, start, is_log in zip(space.declared, starts, space.sizes.is_log)
    )
    variables, known = list(_with_like_entries_joined(lines)), source.vocabulary
    needed = dict.fromkeys(map(plain, source.needed))
    cases = (source.cases.values(k) for k in range(len(source.cases)))
    responses = [
        name if name in needed else f"{name}, which is only recorded"
        for name in source.declared or needed
    ]
    constraints = [_constraint(space, *each) for each in source.constraints.items()]
    within = f", to an accuracy of {problem.tolerances.accuracy:g}"
    return [
        ("goal", [describe_goal(problem.goal) + within * bool(problem.tolerances.accuracy)]),
        ("variables", variables),
        ("responses", responses),
        ("data", [f"{each}: {len(each.values)} rows" for each in source.data.values()]),
        ("definitions", [f"{name} = {text}" for name, text in known.definitions.items()]),
        ("coarse model", [f"{name} = {text}" for name, text in known.coarse.items()]),
        ("cases", [printable(", ".join(f"{n} = {v}" for n, v in c.items())) for c in cases]),
        ("constraints", constraints or ["none"]),
    ]


def _with_like_entries_joined(lines: Iterable[str]) -> Iterator[str]:
    """The variables' lines, with one for all entries of an array that differ only by name."""
    parts = (line.partition(": ") for line in lines)
    for (_, rest), alike in groupby(parts, key=lambda each: (array_of(each[0]), each[2])):
        first, *others = (each[0] for each in alike)
        yield f"{' to '.join([first, *others[-1:]])}: {rest}"


def describe_goal(goal: Goal, article: str = "") -> str:
    """The goal in one line, such as "minimize mass". `article` precedes a single objective."""
    expected = "the expectation of " * goal.is_random
    article *= len(goal.objectives) == 1
    aims = [
        f"{'maximize' if maximize else 'minimize'} {expected}{article}{name}"
        for name, maximize in goal.objectives
    ]
    return "the front of: " * (len(aims) > 1) + "; ".join(aims) or "find a feasible point"


def describe_range(lower: float, upper: float) -> str:
    """The finite bounds as text to follow a name, such as " from 0 up to 1"."""
    ends = (("from", lower), ("up to", upper))
    return "".join(f" {word} {end:g}" for word, end in ends if math.isfinite(end))


def describe_variable(variable: Variable, start: str, is_log: bool) -> str:
    """A variable in one line: its name, its domain, the text `start`, and any "Only If"."""
    domain = describe_range(variable.lower, variable.upper) + " on a log scale" * bool(is_log)
    words = list(map(str, variable.values))
    if variable.sizes and len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 : -1] = ["..."]
    domain += f" ({', '.join(words)})" * bool(words) + " in this order" * bool(variable.ranks)
    domain += f" with {', '.join(variable.columns)}" * bool(variable.columns)
    only_if = f", only if {variable.only_if}" * bool(variable.only_if)
    return f"{variable.name}: {variable.kind}{domain}, {start}{only_if}"


def _constraint(space: Space, name: str, formula: Formula) -> str:
    if formula.responses:
        kind = "decided by each evaluation"
    else:
        is_linear = not any(part in space.conditions.parts for part in formula.comparisons)
        kind = "linear, and " * is_linear + "kept at every point"
    return f"{name}: {formula.text} ({kind})"


def describe_responses(point: Point) -> Iterator[str]:
    """A line for each response of an evaluation, with its value."""
    for name, value in point.outcome.named.items():
        yield (f"{name} = {shown(value, _DIGITS)}" if is_finite(value) else f"{name} has no value")


def describe_fit(problem: Problem, point: Point) -> Iterator[str]:
    """A table of simulated and measured values for each fitted curve; a long one is thinned."""
    found = Curves(problem, point)
    for curve in found.curves:
        is_dated = curve.across == DATE
        named = {
            curve.across: dates_as_text(curve.places) if is_dated else curve.places,
            "simulated": curve.simulated,
            "measured": curve.measured,
            "residual": curve.residuals,
        }
        columns = {title: values for title, values in named.items() if values is not None}
        stride = math.ceil(len(curve.places) / _MOST_COMPARED) or 1
        thinned = [values[::stride].tolist() for values in columns.values()]
        rows = [list(map(shown, row)) for row in zip(*thinned)]
        note = f", one in {stride} shown" if stride > 1 else ""
        yield f"{curve.title}: {plural(len(curve.places), 'residual')}{note}"
        yield from Table("", list(columns), rows).lines("  ")
    yield from found.faults
    if point.score.residuals:
        yield f"sum of squares = {shown(point.f, _DIGITS)}"


def describe_judgement(problem: Problem, source: Expressions, point: Point) -> Iterator[str]:
    """A line for each objective and each constraint at an evaluated point, and any fit's table."""
    for formula, f in zip(source.objectives, point.score.objectives):
        yield f"objective: {formula.text} = {shown(f, _DIGITS)}"
    yield from describe_fit(problem, point)
    for state in answer_at(problem, point).constraints:
        name, value, limit, _ = constraint_row(state)
        if math.isnan(state.error):
            yield f"{name}: {value} in this one run; only many runs can show that it is {limit}"
            continue
        verdict = "holds" if state.holds else "is violated"
        comparison = f"{value} {limit}, which " if state.relation else ""
        yield f"{name}: {comparison}{verdict}"
