"""`hopspy.tuning.tune`, and the functions that declare its parameters."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from hopspy.api.running import RUN_ARGUMENTS, journal_at, on_pool, refuse_or_warn, run_quietly
from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.patterns import compile_pattern
from hopspy.parameters import Findings, Parameter, Place, Settings, plain_value
from hopspy.tuning import problem_sets, records, schema
from hopspy.tuning.command import command_words, with_rounding
from hopspy.tuning.expressions import Formula, compile_formula
from hopspy.tuning.function import Algorithm, FunctionRun
from hopspy.tuning.goal import Composite, Function, Goal
from hopspy.tuning.knobs import Knob
from hopspy.tuning.measures import BUILT_IN, Measure
from hopspy.tuning.planning import budget_fault, name_faults, plan_of
from hopspy.tuning.program import ProgramRuns
from hopspy.tuning.result import TuningResult, result_of
from hopspy.tuning.study import Study

if TYPE_CHECKING:
    import concurrent.futures

_Value = TypeVar("_Value")
Constraint = str | tuple[float | None, Composite, float | None]
_ARGUMENTS = (*RUN_ARGUMENTS, Parameter("timeout", "double", above=0))


def real(
    name: str,
    default: float,
    lower: float | None = None,
    upper: float | None = None,
    *,
    log: bool = False,
) -> Knob:
    """A real parameter. On a log scale it is searched by factors."""
    return _checked(Knob(name, "real", float(default), *_bounds(lower, upper), bool(log)))


def integer(name: str, default: int, lower: int | None = None, upper: int | None = None) -> Knob:
    """A parameter that is a whole number."""
    return _checked(Knob(name, "integer", plain_value(default), *_bounds(lower, upper)))


def binary(name: str, default: bool) -> Knob:
    """A parameter that is on or off."""
    return _checked(Knob(name, "binary", plain_value(default)))


def categorical(
    name: str,
    default: Any,
    values: Iterable[Any],
    neighbours: Mapping[Any, Sequence[Any]] | None = None,
) -> Knob:
    """A parameter that is one of some values. `neighbours` says which to try in place of each."""
    near = dict(neighbours or {})
    return _checked(Knob(name, "categorical", default, values=tuple(values), neighbours=near))


def _bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _checked(knob: Knob) -> Knob:
    for part, fault in knob.faults():
        raise InputError(f'parameter "{knob.name}": {part.lower()} {fault}')
    return knob


def tune(
    command: str | Sequence[str] | Algorithm,
    parameters: Sequence[Knob],
    *,
    objective: str | Composite,
    measures: Sequence[str | Measure] = (),
    problems: str | Iterable[Any] = (problem_sets.NO_PROBLEM,),
    constraints: Sequence[Constraint] = (),
    allowed: Callable[[dict[str, Any]], Any] | None = None,
    validation: str | Iterable[Any] = (),
    surrogate: str | Iterable[Any] = (),
    maximize: bool = False,
    max_evaluations: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    executor: "concurrent.futures.Executor | None" = None,
    timeout: float | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> TuningResult:
    """Find better values for the `parameters` of a program, over some test problems.

    `command` is a command as in a deck, its words, or `function(parameters, problem)`, which
    returns the measures by name. `objective` is an expression or `function(parameters, measures)`,
    where each measure is an array over the problems. A constraint is an expression or
    `(lower, function, upper)`, and `allowed(parameters)` rules settings out before they run.
    A set of problems is a list, or a pattern for files. `max_evaluations` counts single runs.
    `options` holds the deck parameters of the strategy; the rest is as in `hopspy.minimize`.
    """
    findings, place = Findings(), Place("tune")
    numbers = Settings(_ARGUMENTS, findings, place)
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    numbers.give_all(given | {"timeout": timeout}, place)
    strategy = Settings((*schema.STRATEGY, schema.SUCCESS_STATUSES), findings, place)
    strategy.give_all(options or {}, Place("options"))
    findings.refuse_if_wrong()
    knobs = _knobs(parameters, command, numbers)
    goal = _goal(knobs, measures, objective, constraints, allowed, bool(maximize))
    text = objective if isinstance(objective, str) else getattr(objective, "__name__", "objective")
    study = Study(goal, text, *_problem_sets(problems, validation, surrogate))
    if fault := budget_fault(study, numbers["max_evaluations"]):
        raise InputError(f"max_evaluations {fault}")
    statuses = strategy["Success Statuses"]
    evaluator = _evaluator(command, study, statuses, numbers["timeout"])
    plan = plan_of(
        study, strategy, evaluator, budget=numbers["max_evaluations"], seed=numbers["seed"]
    )
    plan.workers = numbers["workers"]
    identity = records.identity(
        study, "a Python function" if callable(command) else command, statuses
    )
    plan.journal = journal_at(journal, identity, records.header(study), findings)
    refuse_or_warn(findings)
    return result_of(run_quietly(plan, on_pool(plan, executor)))


def _named(argument: str, make: Callable[..., _Value], *given: Any, **more: Any) -> _Value:
    """Put the argument's name before an error that needs one."""
    try:
        return make(*given, **more)
    except InputError as error:
        raise InputError(f"{argument} {error}") from None


def _measure(measure: str | Measure) -> Measure:
    if isinstance(measure, str):
        return Measure(measure)
    if isinstance(text := measure.pattern, str):
        return replace(measure, pattern=_named(f"{measure.name}'s pattern", compile_pattern, text))
    return measure


def _knobs(
    knobs: Sequence[Knob], command: str | Sequence[str] | Algorithm, arguments: Settings
) -> Sequence[Knob]:
    if not knobs or not all(isinstance(knob, Knob) for knob in knobs):
        raise InputError("parameters must be a list of real(), integer(), binary(), categorical()")
    if callable(command):
        return knobs
    return with_rounding(knobs, command, partial(arguments.warn, "command"))


def _goal(
    knobs: Sequence[Knob],
    declared: Sequence[str | Measure],
    objective: str | Composite,
    constraints: Sequence[Constraint],
    allowed: Callable[[dict[str, Any]], Any] | None,
    maximize: bool,
) -> Goal:
    measures = [*BUILT_IN, *map(_measure, _listed(declared))]
    names = [measure.name for measure in measures]
    for _, fault in name_faults([*(knob.name for knob in knobs), *names[len(BUILT_IN) :]]):
        raise InputError(fault)
    stated: dict[str, Formula | Function] = {}
    for number, each in enumerate(_listed(constraints), 1):
        label = f"constraint {number}"
        if isinstance(each, str):
            stated[each] = _named(label, compile_formula, each, knobs, names, is_condition=True)
        elif isinstance(each, tuple | list) and len(each) == 3 and callable(each[1]):
            stated[label] = Function(each[1], *_bounds(each[0], each[2]))
        else:
            raise InputError(f"{label} must be an expression or (lower, function, upper)")
    aim = (
        Function(objective)
        if callable(objective)
        else _named("objective", compile_formula, objective, knobs, names, is_condition=False)
    )
    goal = Goal.of(knobs, measures, aim, stated, maximize)
    goal.conditions.update({"allowed": allowed} if allowed else {})
    for label in goal.broken_conditions(goal.defaults):
        raise InputError(f'"{label}" does not hold for the defaults')
    return goal


def _listed(items: Any) -> Sequence[Any]:
    return [items] if isinstance(items, str) else list(items)


def _problem_sets(*given: str | Iterable[Any]) -> problem_sets.ProblemSets:
    training, validation, surrogate = (
        _named(name, problem_sets.expand, [each]) if isinstance(each, str) else list(each)
        for name, each in zip(("problems", "validation", "surrogate"), given)
    )
    sets = problem_sets.numbered(training, validation, surrogate)
    if not sets.training:
        raise InputError("problems must hold one that is not set aside for validation")
    return sets


def _evaluator(
    command: str | Sequence[str] | Algorithm,
    study: Study,
    statuses: Sequence[float],
    timeout: float | None,
) -> Evaluator:
    knobs, measures = study.goal.knobs, study.goal.measures[len(BUILT_IN) :]
    if not callable(command):
        words = _named("command", command_words, command, knobs, measures)
        return ProgramRuns(words, knobs, study.problem_names, measures, statuses, timeout)
    if timeout is not None:
        raise InputError("timeout needs a command: a call in this process cannot be ended")
    return FunctionEvaluator(FunctionRun(command, knobs, study.problems, measures))
