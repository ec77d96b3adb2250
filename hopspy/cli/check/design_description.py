"""A problem by names, and the outcome of one evaluation, in words for `hopspy check`."""

import math
from collections.abc import Iterator

from hopspy.expressions.formulas import Formula
from hopspy.numerals import plural
from hopspy.output.answer import answer_at, shown
from hopspy.output.fits import curves_at
from hopspy.output.summary import constraint_row
from hopspy.output.tables import Table
from hopspy.problem.expression_source import Expressions
from hopspy.problem.goal import Goal
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.responses import is_finite
from hopspy.space.space import Space
from hopspy.variables import Variable

_DIGITS = 10
_MOST_LISTED, _MOST_COMPARED = 12, 40


def describe_design(problem: Problem, source: Expressions) -> list[tuple[str, list[str]]]:
    """Labelled lines on what varies, what is read, and to what end."""
    space = problem.space
    starts = space.values(space.as_simulated(space.start or ())).values()
    variables = zip(space.declared, starts, space.sizes.is_log)
    unused = ", which is only recorded"
    return [
        ("goal", [describe_goal(problem.goal)]),
        (
            "variables",
            [
                describe_variable(v, f"starts at {shown(s, _DIGITS)}", log)
                for v, s, log in variables
            ],
        ),
        (
            "responses",
            [n + unused * (n not in source.needed) for n in source.declared or source.needed],
        ),
        *[("data", [f"{each}: {len(each.values)} rows" for each in source.data.values()])]
        * bool(source.data),
        (
            "constraints",
            [_constraint(space, *each) for each in source.constraints.items()] or ["none"],
        ),
    ]


def describe_goal(goal: Goal, article: str = "") -> str:
    """What is sought."""
    expected = "the expectation of " * goal.is_random
    article *= len(goal.objectives) == 1
    aims = [
        f"{'maximize' if maximize else 'minimize'} {expected}{article}{name}"
        for name, maximize in goal.objectives
    ]
    return "the front of: " * (len(aims) > 1) + "; ".join(aims) or "find a feasible point"


def describe_range(lower: float, upper: float) -> str:
    """The bounds, to follow a name."""
    ends = (("from", lower), ("up to", upper))
    return "".join(f" {word} {end:g}" for word, end in ends if math.isfinite(end))


def describe_variable(variable: Variable, start: str, is_log: bool) -> str:
    """Its name, its domain, and then the words about its start."""
    domain = describe_range(variable.lower, variable.upper) + " on a log scale" * bool(is_log)
    words = list(map(str, variable.values))
    if variable.kind == "discrete" and len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 : -1] = ["..."]
    domain += f" ({', '.join(words)})" * bool(words)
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
    """Each response of an evaluation."""
    for name, value in point.outcome.named.items():
        yield (f"{name} = {shown(value, _DIGITS)}" if is_finite(value) else f"{name} has no value")


def describe_fit(problem: Problem, point: Point) -> Iterator[str]:
    """The simulated values beside the measured ones; of a long table, some rows evenly apart."""
    for curve in curves_at(problem, point):
        named = {
            curve.across: curve.places,
            "simulated": curve.simulated,
            "measured": curve.measured,
        }
        columns = {
            k: v for k, v in (named | {"residual": curve.residuals}).items() if v is not None
        }
        stride = math.ceil(len(curve.places) / _MOST_COMPARED) or 1
        rows = [
            list(map(shown, row)) for row in zip(*(v[::stride].tolist() for v in columns.values()))
        ]
        yield (
            f"{curve.title}: {plural(len(curve.places), 'residual')}"
            + f", one in {stride} shown" * (stride > 1)
        )
        yield from Table("", list(columns), rows).lines("  ")
    yield from [f"sum of squares = {shown(point.f, _DIGITS)}"] * bool(point.score.residuals)


def describe_judgement(problem: Problem, source: Expressions, point: Point) -> Iterator[str]:
    """The objective and each constraint, at a point that has its responses."""
    for formula, f in zip(source.objectives, point.score.objectives):
        yield f"objective: {formula.text} = {shown(f, _DIGITS)}"
    yield from describe_fit(problem, point)
    for state in answer_at(problem, point).constraints:
        name, value, limit, _ = constraint_row(state)
        verdict = "holds" if state.holds else "is violated"
        yield (
            f"{name}: {value} {limit}, which {verdict}" if state.relation else f"{name}: {verdict}"
        )
