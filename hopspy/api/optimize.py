"""`hopspy.optimize`: what a deck by names states, as a Python call."""

import concurrent.futures
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from hopspy.api.callback import Callback
from hopspy.api.running import is_true, journal_at, result_of_running, unmeasurable
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, plan_search, weighing_for
from hopspy.api.vocabulary import vocabulary_of
from hopspy.citizens.base import Citizen
from hopspy.deck.accuracy import with_accuracy
from hopspy.deck.named_schema import ACCURACY
from hopspy.errors import InputError
from hopspy.evaluators.base import ByHand
from hopspy.evaluators.function import FunctionEvaluator, takes_seed
from hopspy.evaluators.program.placeholders import name_faults
from hopspy.evaluators.response_function import ResponseFunction, Signature
from hopspy.expressions.vocabulary import plain
from hopspy.journal import designs
from hopspy.journal.captures import function_parts
from hopspy.journal.changes import RunFacts
from hopspy.journal.contents import Contents
from hopspy.journal.ownership import is_users
from hopspy.output.result import Result
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.plan import Plan
from hopspy.problem.expression_source import Expressions
from hopspy.problem.inputs import Inputs
from hopspy.problem.labels import Labels
from hopspy.problem.listed import budget_fault, coarse_fault, yield_doubt
from hopspy.problem.problem import Problem
from hopspy.problem.responses import BUILT_IN_NAMES
from hopspy.problem.statement import (
    GoalText,
    Statement,
    design_fault,
    expressions_of,
    settled,
    stated_problem,
)
from hopspy.variables import Variable, array_of, entry_name

_PLACE = SourceLocation("optimize")


class Arguments(NamedTuple):
    """The arguments that `optimize` and `Study` share, unchecked."""

    variables: Any
    minimize: Any
    maximize: Any
    fit: Any
    validate: Any
    data: Any
    define: Any
    cases: Any
    coarse: Any
    loss: Any
    errors: Any
    noisy: Any
    constraints: Any
    method: Any
    max_evaluations: Any
    step_tolerance: Any
    accuracy: Any
    seed: Any
    journal: Any
    options: Any
    accept_changes: Any
    title: Any
    units: Any


def optimize(
    function: Callable[[dict[str, Any]], Any],
    variables: Sequence[Variable | Sequence[Variable]],
    minimize: str | Sequence[str] | None = None,
    *,
    maximize: str | Sequence[str] | None = None,
    fit: str | Sequence[str] | None = None,
    validate: str | Sequence[str] | None = None,
    data: Mapping[str, ArrayLike | Mapping[str, ArrayLike]] | None = None,
    define: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | Sequence[str] | str | os.PathLike[str] | None = None,
    coarse: Mapping[str, Any] | None = None,
    loss: str = "squares",
    errors: str | None = None,
    noisy: bool = False,
    constraints: str | Sequence[str] | Mapping[str, str] = (),
    method: str | type[Citizen] | None = "auto",
    max_evaluations: int | None = None,
    step_tolerance: float | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    workers: int = 1,
    executor: concurrent.futures.Executor | None = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
    title: str = "",
    units: Mapping[str, str] | None = None,
) -> Result:
    """Find the best values of named `variables`, which `real`, `integer` and the like declare.

    `function` gets them in a dict, and returns its responses in another. `minimize` or `maximize`
    is an expression of both, and each of the `constraints` a comparison; a dict gives them names.
    Lists of expressions, or both arguments, ask for the front of those objectives.
    Or `fit` gives residuals, in which responses and the measured `data` may be vectors.
    `validate` gives others, which are only reported. `errors` is as in `least_squares`.
    `define` names constants and derived values. Each design is run in all `cases`, a dict of their
    values by name or a table's path. `coarse` has the definitions that make the function cheap.
    The function finds the case's values and the definitions in its dict too.
    A constraint with no response in it holds at every point that is evaluated. With a `journal`,
    a later call goes on from all its evaluations, even under another goal or other bounds.
    The search stops once the gain that is left is likely below the share `accuracy` of the
    objective: by default 1e-4, unless a step tolerance or a target is given.
    `title`, and `units` by the names of variables, responses and data, label a journal's report.
    The rest is as in `hopspy.minimize`.
    """
    if not callable(function):
        raise InputError(f"function must be a function, not {function!r}")
    given = locals()
    arguments = Arguments(*map(given.get, Arguments._fields))
    plan, _ = planned(function, arguments, workers, is_pooled=executor is not None)
    heard = (
        [] if callback is None else [Callback(callback, plan.problem, plan.problem.space.gathered)]
    )
    return result_of_running(plan, executor, heard)


def planned(
    function: Callable[..., Any] | None,
    given: Arguments,
    workers: int = 1,
    *,
    is_pooled: bool = False,
) -> tuple[Plan, Signature]:
    """The plan that the arguments state, and what its function gets and gives. A study has none."""
    diagnostics = Diagnostics()
    problem, source = _problem(given, function is not None and takes_seed(function), diagnostics)
    tolerance = STEP_TOLERANCE if given.step_tolerance is None else given.step_tolerance
    numbers = {"max_evaluations": given.max_evaluations, "seed": given.seed, "workers": workers}
    refused, used = unmeasurable(is_parallel=workers != 1 or is_pooled), map(plain, source.needed)
    measured = sorted(set(BUILT_IN_NAMES).intersection(used).difference(refused))
    inputs = Inputs(problem.space.variables, source.vocabulary).for_function()
    signature = Signature(inputs.variables, source.needed_of_runs, measured=measured, inputs=inputs)
    signature = signature._replace(residuals=source.plain_residuals)
    evaluator = FunctionEvaluator(ResponseFunction(function, signature)) if function else ByHand()
    numbers["step_tolerance"] = tolerance
    plan = plan_search(
        problem, evaluator, given.method, numbers, given.options, diagnostics, _PLACE
    )
    plan.problem = _with_accuracy(
        plan, given.accuracy, given.step_tolerance is not None, diagnostics
    )
    plan.inputs = inputs
    _check_runs(plan, inputs, diagnostics)
    if given.journal is not None:
        facts = _facts(plan, source, function)
        plan.journal = journal_at(given.journal, facts, given.accept_changes, plan, diagnostics)
    if plan.journal and plan.journal.recording and not diagnostics.error_count:
        spent = designs.restate(plan.journal.recording, plan.problem, source, diagnostics)
        plan.rules = replace(plan.rules, spent=spent)
    diagnostics.refuse_if_wrong()
    plan.remarks = diagnostics.lines()
    return plan, signature


def _problem(
    given: Arguments, has_seed: bool, diagnostics: Diagnostics
) -> tuple[Problem, Expressions]:
    declared, limits = _checked(given.variables), _by_name(given.constraints)
    goal = _goal({name: getattr(given, name) for name in GoalText._fields}, bool(limits))
    known = vocabulary_of(declared, given.data, given.define, given.cases, given.coarse)
    known = known._replace(is_random=is_true("noisy", given.noisy))
    source = _compiled(Statement(declared, None, goal, limits, known), diagnostics)
    if given.errors is not None and given.fit is None:
        raise InputError("errors is not used without fit")
    stated = stated_problem(
        source,
        declared,
        is_classic=has_classic_search(given.method, given.options),
        tolerance=None,
        weighing=weighing_for(given.loss, given.errors),
    )
    problem = settled(
        stated.under_noise(has_seed) if known.is_random else stated,
        source,
        lambda _, text: diagnostics.add(_PLACE, "error", f"the constraints {text}"),
        lambda _, text: diagnostics.add(_PLACE, "warning", f"the start {text}"),
    )
    diagnostics.refuse_if_wrong()
    assert problem is not None
    return replace(problem, labels=_labels(given.title, given.units, source)), source


def _labels(title: Any, units: Any, source: Expressions) -> Labels:
    units = {} if units is None else units
    if not isinstance(title, str):
        raise InputError(f"title must be text, not {title!r}")
    if not (isinstance(units, Mapping) and all(isinstance(e, str) for e in chain(*units.items()))):
        raise InputError(f'units must be a dict such as {{"mass": "kg"}}, not {units!r}')
    return Labels(title, dict(units), source.vocabulary.definitions)


def _check_runs(plan: Plan, inputs: Inputs, diagnostics: Diagnostics) -> None:
    """Refuse a coarse model that cannot serve, and a budget that covers no design."""
    if inputs.vocabulary.coarse and (fault := coarse_fault(plan.problem, inputs)):
        diagnostics.add(_PLACE, "error", f"coarse {fault}")
    if fault := budget_fault(plan.rules.budget, inputs.vocabulary.cases):
        diagnostics.add(_PLACE, "error", f"max_evaluations {fault}")
    if doubt := yield_doubt(plan.rules.budget, plan.problem):
        diagnostics.add(_PLACE, "warning", f"max_evaluations {doubt}")


def _facts(plan: Plan, source: Expressions, function: Callable[..., Any] | None) -> RunFacts:
    problem, values = plan.problem, (each for v in plan.problem.space.declared for each in v.values)
    objects = {str(each): each for each in values if is_users(type(each))}
    parts = partial(function_parts, "the function", function, values=objects)
    lines = designs.NamedLines(problem.space, plan.inputs or Inputs())
    identity, about = designs.identity(problem, "a Python function"), designs.about(problem, source)
    return RunFacts(identity, about, Contents(parts) if function else Contents(), lines)


def _with_accuracy(
    plan: Plan, accuracy: float | None, has_step_tolerance: bool, diagnostics: Diagnostics
) -> Problem:
    """The plan's problem with its accuracy. A step tolerance may be among the options too."""
    stated = Settings([replace(ACCURACY, name="accuracy")], diagnostics, _PLACE)
    stated.give("accuracy", accuracy, _PLACE)
    settings, name = plan.specs[0].settings, plan.specs[0].kind.tolerance_name
    is_an_option = name in settings.parameters and (
        settings[name] != STEP_TOLERANCE or settings.place_of(name) != _PLACE
    )
    has_other_end = has_step_tolerance or is_an_option or plan.rules.target is not None
    return with_accuracy(plan.problem, plan.specs, stated, "accuracy", has_other_end)


def _checked(variables: Any) -> list[Variable]:
    """The variables, with each array's entries in its place."""
    given = variables if isinstance(variables, Sequence) else ()
    groups = [each if isinstance(each, list | tuple) else [each] for each in given]
    flat = [each for group in groups for each in group]
    if not (flat and all(groups) and all(isinstance(each, Variable) for each in flat)):
        kinds = "real(), integer(), binary(), discrete(), categorical() and catalogue()"
        raise InputError(f"variables must be a list of {kinds}")
    arrays = [
        list(g) for _, g in groupby(flat, lambda v: array_of(v.name) if "[" in v.name else id(v))
    ]
    for _, text in name_faults(_name_of(each) for each in arrays):
        raise InputError(text)
    for each in flat:
        if fault := design_fault(each):
            raise InputError(f'variable "{each.name}": {fault[0].lower()} {fault[1]}')
    return flat


def _name_of(entries: list[Variable]) -> str:
    """The name of a whole array; that of the first entry, if it is a single variable or a part."""
    name = array_of(entries[0].name)
    is_whole = all(each.name == entry_name(name, k) for k, each in enumerate(entries, 1))
    return name if is_whole else entries[0].name


def _by_name(constraints: Any) -> dict[str, str]:
    if isinstance(constraints, Mapping):
        named = [(str(name), text) for name, text in constraints.items()]
    else:
        is_list = isinstance(constraints, Sequence) and not isinstance(constraints, str)
        named = [(text, text) for text in (constraints if is_list else [constraints])]
    for _, text in named:
        if not isinstance(text, str):
            raise InputError(f'a constraint must be text such as "stress <= 250", not {text!r}')
    return dict(named)


def _goal(given: Mapping[str, Any], has_constraints: bool) -> GoalText:
    """The goal's text, from the arguments minimize, maximize, fit and validate."""
    texts = {name: _joined(name, each) for name, each in given.items() if each is not None}
    aims = texts.keys() - {"validate"}
    if "fit" in aims and len(aims) > 1:
        raise InputError("fit cannot stand beside minimize or maximize; write the squares there")
    if not (aims or has_constraints):
        _joined("minimize", None)
    return GoalText(**texts)


def _joined(name: str, given: Any) -> str:
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if not (parts and all(isinstance(each, str) and each.strip("; ") for each in parts)):
        example = "level - gauge" if name in ("fit", "validate") else "mass"
        raise InputError(f'{name} must be an expression such as "{example}", not {given!r}')
    return "; ".join(parts)


def _compiled(statement: Statement, diagnostics: Diagnostics) -> Expressions:
    def blame(kind: str, name: str, fault: str) -> None:
        labels = {"constraint": f'constraint "{name}"', "switch": f'only_if of "{name}"'}
        labels |= {"definition": f'define "{name}"', "coarse": f'coarse "{name}"'}
        diagnostics.add(_PLACE, "error", f"{labels.get(kind, kind)} {fault}")

    source = expressions_of(statement, blame)
    diagnostics.refuse_if_wrong()
    assert source is not None
    return source
