"""From what a user states by names to a design, and to the problem that a search sees."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hopspy.errors import InputError
from hopspy.problem.coding import Coding
from hopspy.problem.design import Design
from hopspy.problem.expressions import Vectors, compile_formula, compile_switch
from hopspy.problem.fitting import LOSSES, Fit
from hopspy.problem.formulas import Comparison, Formula
from hopspy.problem.points import Array
from hopspy.problem.problem import Problem
from hopspy.problem.region import Region, Rows
from hopspy.problem.sizes import sizes_of
from hopspy.problem.statement import Complain, range_scaling, settle
from hopspy.problem.variables import LOG_ADVICE, Fault, Variable

_OPEN_LOG_BOUNDS = 1e-300, 1e300  # what stands for no bound on a log scale
# Told the kind of text (a field of GoalText, "constraint" or "switch"), its name, and the fault.
Blame = Callable[[str, str, str], None]


class GoalText(NamedTuple):
    """Each has any number of expressions, with semicolons between."""

    minimize: str = ""
    maximize: str = ""
    fit: str = ""  # the residuals, in place of the other two

    @property
    def has_several(self) -> bool:
        """Whether there is more than one objective."""
        return sum(bool(each.strip()) for each in f"{self.minimize};{self.maximize}".split(";")) > 1


class DesignStatement(NamedTuple):
    """A design, with its expressions still as text."""

    variables: Sequence[Variable]
    responses: Sequence[str] | None  # None if any name that is no variable is one
    goal: GoalText
    constraints: Mapping[str, str]
    vectors: Vectors = Vectors()


def design_fault(variable: Variable) -> Fault | None:
    """What a design cannot take, though a variable may be sound by itself."""
    if variable.log and -math.inf < variable.lower <= 0:
        return "Lower", f"must be above 0 on a log scale, not {variable.lower:g}; {LOG_ADVICE}"
    if variable.log and variable.upper <= 0:
        return "Upper", f"must be above 0 on a log scale, not {variable.upper:g}"
    if variable.stored_bounds[0] > variable.stored_bounds[1]:
        return "Upper", "leaves no whole number above the lower bound"
    return None


def design_of(statement: DesignStatement, blame: Blame) -> Design:
    """The design. An expression that is wrong is blamed, and left out."""
    coding = Coding(tuple(map(_with_start, statement.variables)))
    variables, responses = coding.variables, statement.responses

    def compiled(kind: str, name: str, text: str) -> Formula | None:
        try:
            if kind == "switch":
                return compile_switch(text, name, variables, responses or ())
            is_condition = kind == "constraint"
            return compile_formula(
                text,
                variables,
                responses,
                is_condition=is_condition,
                vectors=statement.vectors,
                is_fit=kind == "fit",
            )
        except InputError as error:
            blame(kind, name, str(error))
            return None

    def each_of(kind: str, texts: str) -> tuple[Formula, ...]:
        parts = [text.strip() for text in texts.split(";") if text.strip()]
        return tuple(filter(None, (compiled(kind, "", text) for text in parts)))

    minimized, maximized, fit = map(each_of, GoalText._fields, statement.goal)
    stated = {name: compiled("constraint", name, t) for name, t in statement.constraints.items()}
    asked = {i: compiled("switch", v.name, v.only_if) for i, v in enumerate(variables) if v.only_if}
    constraints = {name: formula for name, formula in stated.items() if formula}
    switches = {i: formula for i, formula in asked.items() if formula}
    for i in _in_a_cycle(switches, variables)[:1]:
        blame("switch", variables[i].name, "depends on a variable that in turn depends on this one")
    declared, data = tuple(responses or ()), statement.vectors.data
    return Design(coding, minimized, maximized, constraints, switches, declared, fit, data)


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
    least, most = _OPEN_LOG_BOUNDS if variable.kind == "real" else (1.0, 2.0**53)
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


def _rows(design: Design, comparisons: list[Comparison], names: tuple[str, ...]) -> Rows:
    """Each as it is written, so that a point keeps it by the user's own arithmetic."""
    matrix, lower, upper = [], [], []
    for each in comparisons:
        sign, terms = -1.0 if "<" in each.relation else 1.0, each.margin.linear or {}
        matrix.append([sign * terms.get(name, 0.0) + 0.0 for name in names])
        limit = -sign * terms.get("", 0.0) + 0.0
        slack = 0.0 if each.is_equality else design.slack(each) * abs(limit)
        lower.append(-math.inf if "<" in each.relation else limit - slack)
        upper.append(math.inf if ">" in each.relation else limit + slack)
    return Rows(np.reshape(matrix, (-1, len(names))), np.array(lower), np.array(upper))


def _region(design: Design, names: tuple[str, ...]) -> Region:
    lower, upper = np.array(list(map(_bounds, design.variables))).T
    return replace(
        Region.box(lower, upper, range_scaling(lower, upper)),
        inequalities=_rows(design, [each for each in design.rows if not each.is_equality], names),
        equalities=_rows(design, [each for each in design.rows if each.is_equality], names),
    )


def stated_problem(
    design: Design, *, is_classic: bool, tolerance: float | None, loss: str = LOSSES[0]
) -> Problem:
    """The problem, with its start as it was stated."""
    variables = design.variables
    names = tuple(each.name for each in variables)
    equalities = sum(each.is_equality for each in design.nonlinear)
    problem = Problem(
        _region(design, names),
        start=tuple(each.stored_default for each in variables),
        scaling_is_default=True,
        maximize=design.maximize,
        has_objective=bool(design.objectives or design.fit),
        aims=design.aims,
        fit=Fit(loss) if design.fit else None,
        equality_count=equalities,
        inequality_count=len(design.nonlinear) - equalities,
        nonlinear_tolerance=tolerance,
        variable_types="".join("C" if each.kind == "real" else "O" for each in variables),
        names=names,
        is_classic=is_classic,
        has_original=False,
        design=design,
    )
    is_log: Array = np.array([each.log for each in variables])
    # An index has no size of its own: its place in the list says nothing of how far to step.
    is_listed = np.array([bool(each.values) for each in variables])
    sizes = problem.sizes._replace(
        lengths=np.where(is_listed, np.maximum(problem.upper / 2, 1.0), problem.sizes.lengths),
        lower=np.where(is_log, problem.lower, problem.sizes.lower),
        upper=np.where(is_log, [each.stored_bounds[1] for each in variables], problem.sizes.upper),
        is_log=problem.sizes.is_log | is_log,
    )
    return replace(problem, known_sizes=sizes)


def settled(problem: Problem, error: Complain, warn: Complain) -> Problem | None:
    """The problem with a start that keeps the constraints on the variables alone."""
    stated = problem.design.constraints.items() if problem.design else ()
    names = ", ".join(f'"{name}"' for name, formula in stated if not formula.responses)
    checked = settle(problem, lambda part, text: error(part, f"{text} ({names})"), lambda *_: None)
    if checked is None or checked.design is None or checked.start is None:
        return None
    values = checked.design.coding.values
    before, after = values(problem.start or ()), values(checked.design.canonical(checked.start))
    if moved := [name for name in before if not _is_same(before[name], after[name])]:
        shown = ", ".join(f"{name} = {_short(after[name])}" for name in moved[:10])
        warn("start", f"breaks a constraint on the variables; the search starts from {shown}")
    return checked


def _is_same(before: object, after: object) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return math.isclose(before, after, rel_tol=1e-9)
    return str(before) == str(after)


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
