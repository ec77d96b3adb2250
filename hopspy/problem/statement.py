"""From what a user states by names to the space and the goal."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions.formulas import Comparison, Formula
from hopspy.expressions.names import DefinitionError, GoalCompiler
from hopspy.expressions.vocabulary import Vocabulary
from hopspy.problem.criteria import (
    Feasibility,
    LeastSquares,
    Objective,
    Weighing,
    criterion_for,
)
from hopspy.problem.expression_source import Expressions, RunCheck, comparisons_in, joined_outcome
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.problem.responses import BUILT_IN_NAMES
from hopspy.problem.score import Score
from hopspy.problem.tolerances import tolerances_for
from hopspy.space.checks import Complain, range_scaling, settle
from hopspy.space.conditions import Conditions, rounding_slack
from hopspy.space.linear.region import Region, Rows
from hopspy.space.sizes import Sizes, sizes_of
from hopspy.space.space import OPEN_LOG_BOUNDS, Space, space_class
from hopspy.space.switches import Switches
from hopspy.variables import LOG_ADVICE, Fault, Variable, array_of

# Told the kind of text (a field of GoalText, "constraint", "switch", "definition" or "coarse"), its
# name, and the fault.
Blame = Callable[[str, str, str], None]
_PLAIN = Weighing()
_OF_RESIDUALS = ("fit", "validate")


class GoalText(NamedTuple):
    """Each has any number of expressions, with semicolons between."""

    minimize: str = ""
    maximize: str = ""
    fit: str = ""  # the residuals, in place of the other two
    validate: str = ""  # residuals that are only reported

    @property
    def has_several(self) -> bool:
        """Whether there is more than one objective."""
        return sum(bool(each.strip()) for each in f"{self.minimize};{self.maximize}".split(";")) > 1


class Statement(NamedTuple):
    """A problem by names, with its expressions still as text."""

    variables: Sequence[Variable]
    responses: Sequence[str] | None  # None if any name that is no variable is one
    goal: GoalText
    constraints: Mapping[str, str]
    vocabulary: Vocabulary = Vocabulary()
    bounds: Mapping[str, tuple[float, float]] = {}  # of some responses


def design_fault(variable: Variable) -> Fault | None:
    """What a design cannot take, though a variable may be sound by itself."""
    if variable.log and -math.inf < variable.lower <= 0:
        return "Lower", f"must be above 0 on a log scale, not {variable.lower:g}; {LOG_ADVICE}"
    if variable.log and variable.upper <= 0:
        return "Upper", f"must be above 0 on a log scale, not {variable.upper:g}"
    if variable.stored_bounds[0] > variable.stored_bounds[1]:
        return "Upper", "leaves no whole number above the lower bound"
    return None


def expressions_of(statement: Statement, blame: Blame) -> Expressions | None:
    """The compiled expressions; None if a definition is wrong. Other wrong ones are left out."""
    variables, responses = as_searched(statement.variables), statement.responses
    known = statement.vocabulary
    compiler = GoalCompiler(variables, responses, known)
    if not _are_sound(known.definitions, compiler, partial(blame, "definition")):
        return None
    coarse = GoalCompiler(variables, responses, known.coarsened())
    if not _are_sound(known.coarse, coarse, lambda name, text: blame("coarse", name, text)):
        return None
    aims: dict[str, list[Formula]] = {kind: [] for kind in GoalText._fields}
    for kind, texts in statement.goal._asdict().items():
        for text in _parts(texts):
            with blaming(partial(_with_hint, blame), kind, ""):
                is_vector = kind in _OF_RESIDUALS
                aims[kind] += compiler.residuals(text) if is_vector else [compiler.quantity(text)]
    for text in set(_parts(statement.goal.fit)).intersection(_parts(statement.goal.validate)):
        blame("validate", "", f'has "{text}", which is fitted too; validate on other data')
    constraints = {}
    for name, text in statement.constraints.items():
        with blaming(blame, "constraint", name):
            constraints[name] = compiler.condition(text)
    return Expressions.of(
        switches_of(variables, GoalCompiler(variables, responses or (), known), blame),
        constraints,
        minimized=tuple(aims["minimize"]),
        maximized=tuple(aims["maximize"]),
        residuals=tuple(aims["fit"]),
        validation=tuple(aims["validate"]),
        fit="; ".join(_parts(statement.goal.fit)),
        declared=tuple(name for name in responses or () if name not in BUILT_IN_NAMES),
        vocabulary=known,
        derived=compiler.derived(),
        bounds=statement.bounds,
    )


def _with_hint(blame: Blame, kind: str, name: str, fault: str) -> None:
    has_comma = kind not in _OF_RESIDUALS and 'read from ",' in fault
    blame(kind, name, fault + "; put a semicolon between objectives" * has_comma)


def _parts(texts: str) -> list[str]:
    return [text.strip() for text in texts.split(";") if text.strip()]


def _are_sound(names: Iterable[str], compiler: GoalCompiler, blame: Callable[..., None]) -> bool:
    """Compile some definitions, and say whether all are right. A circle is blamed once."""
    faults: dict[frozenset[str], tuple[str, str]] = {}
    for name in names:
        try:
            compiler.defined(name)
        except DefinitionError as error:
            faults.setdefault(
                frozenset([error.name, *str(error).split()]), (error.name, str(error))
            )
    for name, text in faults.values():
        blame(name, text)
    return not faults


@contextmanager
def blaming(blame: Blame, kind: str, name: str) -> Iterator[None]:
    """Pass on the fault of a text that is being compiled, and go on without it."""
    try:
        yield
    except InputError as error:
        blame(kind, name, str(error))


def switches_of(variables: Sequence[Variable], compiler: GoalCompiler, blame: Blame) -> Switches:
    """The compiled "Only If" of each variable that has one."""
    formulas: dict[int, Formula] = {}
    conditional = (i for i, each in enumerate(variables) if each.only_if)
    for name, group in groupby(conditional, key=lambda i: array_of(variables[i].name)):
        array = {i: variables[i] for i in group}
        with blaming(blame, "switch", name):
            text = variables[min(array)].only_if
            formulas |= zip(array, compiler.switches(text, list(array.values())))
    for i in _in_a_cycle(formulas, variables)[:1]:
        text = "depends on a variable that in turn depends on this one"
        blame("switch", array_of(variables[i].name), text)
    return Switches(variables, formulas)


def as_searched(declared: Sequence[Variable]) -> tuple[Variable, ...]:
    """The variables, each with a start, and with its categories in the order of their text.

    So the order in which they are listed cannot change a search.
    """
    return tuple(
        each.in_order(sorted(range(len(each.values)), key=lambda row: str(each.values[row])))
        if each.is_unordered
        else each
        for each in map(_with_start, declared)
    )


def _in_a_cycle(switches: Mapping[int, Formula], variables: Sequence[Variable]) -> list[int]:
    """The conditional variables that are left, once those that can be decided are taken away."""
    left = list(switches)
    for _ in switches:
        names = {variables[i].name for i in left}
        left = [i for i in left if switches[i].variables & names]
    return [i for i in left if any(variables[i].name in switches[k].variables for k in left)]


def _bounds(variable: Variable) -> tuple[float, float]:
    lower, upper = variable.stored_bounds
    if not variable.log:
        return lower, upper
    least, most = OPEN_LOG_BOUNDS if variable.kind == "real" else (1.0, 2.0**53)
    return max(lower, least), min(upper, most)


def _with_start(variable: Variable) -> Variable:
    """Without one, it starts in the middle; a category at the first in the order of their text."""
    if variable.has_default:
        return variable
    if variable.is_unordered:
        return replace(variable, default=min(variable.values, key=str, default=False))
    lower, upper = (np.array([each]) for each in _bounds(variable))
    is_whole = variable.kind != "real"
    sizes = sizes_of(Region.box(lower, upper, np.ones(1)), None, (0,) * is_whole)
    if variable.log and math.isinf(variable.upper - variable.lower):
        middle = float(np.clip(1.0, lower, upper)[0])
    else:
        sizes = sizes._replace(is_log=sizes.is_log | variable.log)
        middle = float(sizes.middle().clip(lower, upper)[0])
    return replace(variable, default=variable.value(round(middle) if is_whole else middle))


def _is_row(comparison: Comparison, variables: Sequence[Variable]) -> bool:
    """Whether a comparison is linear in plain variables, and has nothing else."""
    margin = comparison.margin
    if margin.responses or not (margin.variables and margin.linear) or comparison.is_strict:
        return False
    used = (each for each in variables if each.name in margin.variables)
    return not any(each.log or each.values or each.only_if for each in used)


def _rows(comparisons: list[Comparison], variables: Sequence[Variable]) -> Rows:
    """The linear constraints as they are written, so that they hold by the user's arithmetic."""
    matrix, lower, upper = [], [], []
    for each in comparisons:
        sign, terms = -1.0 if "<" in each.relation else 1.0, each.margin.linear or {}
        matrix.append([sign * terms.get(v.name, 0.0) + 0.0 for v in variables])
        limit = -sign * terms.get("", 0.0) + 0.0
        slack = 0.0 if each.is_equality else rounding_slack(each, variables) * abs(limit)
        lower.append(-math.inf if "<" in each.relation else limit - slack)
        upper.append(math.inf if ">" in each.relation else limit + slack)
    return Rows(np.reshape(matrix, (-1, len(variables))), np.array(lower), np.array(upper))


def space_of(source: Expressions, declared: Sequence[Variable], is_classic: bool = False) -> Space:
    """The space, with its start as it was stated. It keeps the comparisons without a response.

    One that is linear in plain variables is a row of its region, and any other a condition.
    """
    variables = source.switches.variables
    parts = [each for each in comparisons_in(source.constraints) if not each.margin.responses]
    rows = [each for each in parts if _is_row(each, variables)]
    lower, upper = np.array(list(map(_bounds, variables))).T
    region = replace(
        Region.box(lower, upper, range_scaling(lower, upper)),
        inequalities=_rows([each for each in rows if not each.is_equality], variables),
        equalities=_rows([each for each in rows if each.is_equality], variables),
    )
    space = space_class(is_classic)(
        region,
        start=tuple(each.stored_default for each in variables),
        variable_types="".join("C" if each.kind == "real" else "O" for each in variables),
        names=tuple(each.name for each in variables),
        declared=tuple(map(_with_start, declared)),
        conditions=Conditions([c for c in parts if not _is_row(c, variables)], source.switches),
        scaling_is_default=True,
    )
    return replace(space, known_sizes=_stated_sizes(space))


def _stated_sizes(space: Space) -> Sizes:
    """The sizes, with the log scales that the variables declare."""
    sizes, is_log = space.sizes, np.array([each.log for each in space.variables])
    # An index has no size of its own: its place in the list says nothing of how far to step.
    is_listed = np.array([bool(each.values) for each in space.variables])
    return sizes._replace(
        lengths=np.where(is_listed, np.maximum(space.upper / 2, 1.0), sizes.lengths),
        lower=np.where(is_log, space.lower, sizes.lower),
        upper=np.where(is_log, [each.stored_bounds[1] for each in space.variables], sizes.upper),
        is_log=sizes.is_log | is_log,
    )


def goal_of(source: Expressions, weighing: Weighing = _PLAIN) -> Goal:
    """The goal that some expressions state."""
    if source.residuals:
        return Goal(LeastSquares.of(weighing, source.fit), source)
    objectives = [Objective(each.text) for each in source.minimized]
    objectives += [Objective(each.text, maximize=True) for each in source.maximized]
    return Goal(criterion_for(objectives), source)


def stated_problem(
    source: Expressions,
    declared: Sequence[Variable],
    *,
    is_classic: bool,
    tolerance: float | None,
    weighing: Weighing = _PLAIN,
) -> Problem:
    """The problem, with its start as it was stated."""
    tolerances = tolerances_for(tolerance, is_classic=is_classic)
    return Problem(space_of(source, declared, is_classic), goal_of(source, weighing), tolerances)


def of_runs(problem: Problem) -> Problem:
    """The problem whose goal judges single runs. Without cases, that is the problem itself."""
    goal = problem.goal
    if not (isinstance(goal.source, Expressions) and goal.source.cases):
        return problem
    check = replace(goal, criterion=Feasibility(), source=RunCheck(whole=goal.source))
    return Problem(problem.space, check)


def settled(
    problem: Problem, source: Expressions, error: Complain, warn: Complain
) -> Problem | None:
    """The problem with a start that keeps the constraints on the variables alone."""
    names = ", ".join(
        f'"{name}"' for name, each in source.constraints.items() if not each.responses
    )
    stated = problem.space
    space = settle(stated, lambda part, text: error(part, f"{text} ({names})"), lambda *_: None)
    if space is None or space.start is None:
        return None
    before, after = space.values(stated.start or ()), space.values(space.canonical(space.start))
    if moved := [name for name in before if not _is_same(before[name], after[name])]:
        shown = ", ".join(f"{name} = {_short(after[name])}" for name in moved[:10])
        warn("start", f"breaks a constraint on the variables; the search starts from {shown}")
    return replace(problem, space=space)


def _is_same(before: object, after: object) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return math.isclose(before, after, rel_tol=1e-9)
    return str(before) == str(after)


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def as_designs(problem: Problem, runs: list[Point]) -> list[Point]:
    """A point for each run. With cases, only the run that makes a design whole has its score."""
    if not (cases := problem.goal.source.cases):
        return runs
    outcomes: dict[Request, dict[int, Outcome]] = defaultdict(dict)
    points = []
    for run in runs:
        case = run.case._replace(scenario=None)
        point = Point(run.tag, run.x, case=case if run.score.failure else run.case)
        point.take(run.outcome, Score(failure=run.score.failure))
        if run.x and not run.score.failure:
            known = outcomes[Request(run.x, case)]
            is_new, known[run.case.scenario or 0] = run.case.scenario not in known, run.outcome
            if is_new and len(known) == len(cases):
                problem.assign(
                    point := Point(run.tag, run.x, case=case), joined_outcome(cases, known)
                )
        points.append(point)
    return points
