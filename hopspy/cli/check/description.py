"""Describes a plan in words, for `hopspy check`."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

from hopspy.citizens.base import CitizenSpec
from hopspy.cli.check.design_description import describe_design, describe_goal
from hopspy.cli.check.study_description import describe_study, study_of
from hopspy.errors import RunError
from hopspy.journal.recording import FOLDER
from hopspy.numerals import plural
from hopspy.output.echo import shown
from hopspy.plan import Plan
from hopspy.problem.expression_source import Expressions
from hopspy.problem.problem import Problem
from hopspy.vectors import Array, Vector

Section = tuple[str, list[str]]  # a label and its lines; one without lines is left out

_LABEL = 16  # columns
_MOST_SHOWN = 50  # of variables, constraints, or the terms of one
_FITTING_RANGE = (0.1, 1000)  # of a variable whose scaling is 1
_TYPES = {"C": "continuous", "I": "integer", "O": "always whole"}


def laid_out(sections: Sequence[Section]) -> Iterator[str]:
    """The lines to print: each section beside its label, or below the label if that is long."""
    for label, lines in sections:
        if lines and len(label) >= _LABEL:
            yield label
        for number, line in enumerate(lines):
            yield f"{'' if number or len(label) >= _LABEL else label:{_LABEL}}{line}".rstrip()


def describe_plan(plan: Plan) -> list[Section]:
    """The sections that describe a plan: its problem, method, stopping rules and files."""
    outline = plan.outline
    return [
        ("dialect", [outline.dialect]),
        *(describe_study(study) if (study := study_of(plan)) else _problem(plan)),
        ("method", [line for spec in plan.specs for line in _method(spec)]),
        ("stops", list(_stops(plan))),
        ("evaluator", list(outline.evaluator)),
        ("workers", [_workers(plan)]),
        ("files", [*outline.files, *_storage(plan)]),
    ]


def _problem(plan: Plan) -> list[Section]:
    problem = plan.problem
    if isinstance(source := problem.goal.source, Expressions):
        return describe_design(problem, source)
    return [
        ("goal", [describe_goal(problem.goal, "the ")]),
        ("variables", [*_variables(problem), *_about_scaling(problem)]),
        ("start", [_about_start(plan)]),
        ("constraints", [*_linear(problem), *_nonlinear(problem)] or ["none but the bounds"]),
    ]


def _about_scaling(problem: Problem) -> list[str]:
    """A note on the log-scaled variables, or on a default scaling far from a variable's range."""
    space = problem.space
    if not space.is_classic:
        logs = list(compress(space.shown_names, space.sizes.is_log))
        return [f"searched by factors: {' '.join(_some(logs, len(logs)))}"] if logs else []
    if space.scaling_given:
        return []
    for name, low, high, unit in zip(space.shown_names, *space.region.bounds, problem.scaling):
        if unit == 1 and high > low and not _FITTING_RANGE[0] <= high - low <= _FITTING_RANGE[1]:
            advice = '"Scaling" may save evaluations'  # as with bounds in farads or pascals
            return [f"a scaling of 1 is far from the range of {name}; {advice}"]
    return []


def start_of(problem: Problem) -> Vector:
    """The start point: the deck's, or else the allowed point nearest the middle of the bounds."""
    start = problem.space.start or problem.space.nearest_allowed(problem.space.middle())
    if start is None:
        raise RunError('no feasible start was found; give one as "Initial X"')
    return start


def _some(lines: list[str], total: int) -> list[str]:
    """The first lines of `total`, and a count of those that are left out."""
    return lines[:_MOST_SHOWN] + [f"and {total - _MOST_SHOWN} more"] * (total > _MOST_SHOWN)


def _variables(problem: Problem) -> list[str]:
    numbers = {
        "lower": problem.lower.tolist(),
        "upper": problem.upper.tolist(),
        "scaling": problem.scaling.tolist(),
        "start": start_of(problem),
    }
    columns = [["name", *problem.space.shown_names[:_MOST_SHOWN]]]
    for title, values in numbers.items():
        cells = (shown(value) if math.isfinite(value) else "none" for value in values[:_MOST_SHOWN])
        columns.append([title, *cells])
    if problem.space.integers:
        types = problem.space.variable_types[:_MOST_SHOWN]
        columns.append(["type", *(_TYPES[kind] for kind in types)])
    widths = [max(map(len, column)) for column in columns]
    return _some(["  ".join(map(str.ljust, row, widths)) for row in zip(*columns)], problem.size)


def _about_start(plan: Plan) -> str:
    if plan.problem.space.start is None:
        return 'there is no "Initial X", so it is the allowed point nearest the middle'
    if plan.problem.start_outcome is not None:
        return "its values are in the deck, so a run does not evaluate it"
    return "a run evaluates it first" if plan.rules.evaluate_start else "a run searches round it"


def _linear(problem: Problem) -> list[str]:
    region, names = problem.space.region, problem.space.shown_names
    rows = [*zip(*region.inequalities), *zip(*region.equalities)]
    lines = [_relation(_sum(row, names), low, high) for row, low, high in rows[:_MOST_SHOWN]]
    return _some(lines, len(rows))


def _sum(row: Array, names: Sequence[str]) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} " + f"{shown(abs(factor))} {name}".removeprefix("1 ")
        for factor, name in zip(row, names)
        if factor
    ]
    return " ".join(_some(terms, len(terms))).removeprefix("+ ") or "0"


def _relation(terms: str, low: float, high: float) -> str:
    if low == high:
        return f"{terms} = {shown(high)}"
    if high == math.inf:
        return f"{terms} has no limit" if low == -math.inf else f"{terms} >= {shown(low)}"
    return ("" if low == -math.inf else f"{shown(low)} <= ") + f"{terms} <= {shown(high)}"


def _nonlinear(problem: Problem) -> Iterator[str]:
    source = problem.goal.source
    for count, rule in ((source.equality_count, "="), (source.inequality_count, ">=")):
        if count:
            yield f"{count} from the evaluator of the form c(x) {rule} 0, {problem.tolerances}"
    if problem.goal.criterion.other_lack:
        yield "any further number from the evaluator must be >= 0"


def _method(spec: CitizenSpec) -> Iterator[str]:
    """A citizen's name, the parameters that the deck sets, and its tolerance even if unset."""
    _, kind, settings = spec
    yield kind.shown_name()
    for name in settings.parameters:
        if settings.given(name) and name != "Type":
            yield f"  {name} = {shown(settings[name])}"
        elif name == kind.tolerance_name and settings[name] is not None:
            yield f"  {name} = {shown(settings[name])}, by default"


def _stops(plan: Plan) -> Iterator[str]:
    rules = plan.rules
    yield f"when {'the' if len(plan.specs) == 1 else 'every'} method has finished"
    if rules.budget is not None:
        yield f"after {plural(rules.budget, 'evaluation')}"
    elif usual := plan.problem.usual_budget:
        yield f"after {usual} evaluations, by default"
    if rules.seconds is not None:
        yield f"after {rules.seconds:g} s"
    if not plan.problem.goal.has_objective:
        yield "at the first feasible point"
    elif rules.target is not None:
        near = f", or within {rules.percent_error:g}% of it" if rules.percent_error else ""
        yield f"at a feasible point whose objective reaches {shown(rules.target)}{near}"
    failing = "crash" if rules.only_crashes_count else "fail"
    yield f"if the first {rules.initial_failures} evaluations all {failing}"


def _workers(plan: Plan) -> str:
    if plan.dask_address:
        most = f", at most {plan.workers}" if plan.workers else ""
        return f"those of the Dask cluster at {plan.dask_address}{most}"
    return str(plan.workers or 1)


def _storage(plan: Plan) -> Iterator[str]:
    if plan.known:
        yield f"the cache begins with {plural(len(plan.known), 'point')}"
    if plan.journal is None:
        yield "no journal"
    elif plan.journal.path:
        yield f"the journal {plan.journal.path} goes on"
    else:
        yield f"a new journal in {FOLDER}/"
