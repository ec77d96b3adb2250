"""`hopspy.optimize`: what a deck by names states, as a Python call."""

import concurrent.futures
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from numpy.typing import ArrayLike

from hopspy.api.callback import Callback
from hopspy.api.running import is_true, journal_at, result_of_running, unmeasurable
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, loss_named, plan_search
from hopspy.api.vocabulary import vocabulary_of
from hopspy.citizens.base import Citizen
from hopspy.deck.accuracy import with_accuracy
from hopspy.deck.named_schema import ACCURACY
from hopspy.errors import InputError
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


def optimize(
    function: Callable[[dict[str, Any]], Any],
    variables: Sequence[Variable | Sequence[Variable]],
    minimize: str | Sequence[str] | None = None,
    *,
    maximize: str | Sequence[str] | None = None,
    fit: str | Sequence[str] | None = None,
    data: Mapping[str, ArrayLike | Mapping[str, ArrayLike]] | None = None,
    define: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | Sequence[str] | str | os.PathLike[str] | None = None,
    coarse: Mapping[str, Any] | None = None,
    loss: str = "squares",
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
) -> Result:
    """Find the best values of named `variables`, which `real`, `integer` and the like declare.

    `function` gets them in a dict, and returns its responses in another. `minimize` or `maximize`
    is an expression of both, and each of the `constraints` a comparison; a dict gives them names.
    Lists of expressions, or both arguments, ask for the front of those objectives.
    Or `fit` gives residuals, in which responses and the measured `data` may be vectors.
    `define` names constants and derived values. Each design is run in all `cases`, a dict of their
    values by name or a table's path. `coarse` has the definitions that make the function cheap.
    The function finds the case's values and the definitions in its dict too.
    A constraint with no response in it holds at every point that is evaluated. With a `journal`,
    a later call goes on from all its evaluations, even under another goal or other bounds.
    The search stops once the gain that is left is likely below the share `accuracy` of the
    objective: by default 1e-4, unless a step tolerance or a target is given.
    The rest is as in `hopspy.minimize`.
    """
    if not callable(function):
        raise InputError(f"function must be a function, not {function!r}")
    diagnostics = Diagnostics()
    declared, limits = _checked(variables), _by_name(constraints)
    goal = _goal({"minimize": minimize, "maximize": maximize, "fit": fit}, bool(limits))
    known = vocabulary_of(declared, data, define, cases, coarse)
    known = known._replace(is_random=is_true("noisy", noisy))
    source = _compiled(Statement(declared, None, goal, limits, known), diagnostics)
    is_classic = has_classic_search(method, options)
    stated = stated_problem(
        source, declared, is_classic=is_classic, tolerance=None, loss=loss_named(loss)
    )
    if known.is_random:
        stated = stated.under_noise(takes_seed(function))
    problem = settled(
        stated,
        source,
        lambda _, text: diagnostics.add(_PLACE, "error", f"the constraints {text}"),
        lambda _, text: diagnostics.add(_PLACE, "warning", f"the start {text}"),
    )
    diagnostics.refuse_if_wrong()
    assert problem is not None
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    numbers = given | {
        "step_tolerance": STEP_TOLERANCE if step_tolerance is None else step_tolerance
    }
    refused = unmeasurable(is_parallel=workers != 1 or executor is not None)
    used, inputs = (
        set(map(plain, source.needed)),
        Inputs(problem.space.variables, known).for_function(),
    )
    measured = [name for name in BUILT_IN_NAMES if name in used and name not in refused]
    signature = Signature(inputs.variables, source.needed_of_runs, measured=measured, inputs=inputs)
    evaluator = FunctionEvaluator(ResponseFunction(function, signature))
    plan = plan_search(problem, evaluator, method, numbers, options, diagnostics, _PLACE)
    plan.problem = _with_accuracy(plan, accuracy, step_tolerance is not None, diagnostics)
    if known.coarse and (fault := coarse_fault(problem, inputs)):
        diagnostics.add(_PLACE, "error", f"coarse {fault}")
    if fault := budget_fault(plan.rules.budget, known.cases):
        diagnostics.add(_PLACE, "error", f"max_evaluations {fault}")
    if doubt := yield_doubt(plan.rules.budget, problem):
        diagnostics.add(_PLACE, "warning", f"max_evaluations {doubt}")
    identity = designs.identity(plan.problem, "a Python function")
    if journal is not None:
        objects = {str(each): each for v in declared for each in v.values if is_users(type(each))}
        contents = Contents(partial(function_parts, "the function", function, values=objects))
        about, lines = (
            designs.about(plan.problem, source),
            designs.NamedLines(problem.space, inputs),
        )
        facts = RunFacts(identity, about, contents, lines)
        plan.journal = journal_at(journal, facts, accept_changes, plan, diagnostics)
    if plan.journal and plan.journal.recording and not diagnostics.error_count:
        spent = designs.restate(plan.journal.recording, plan.problem, source, diagnostics)
        plan.rules = replace(plan.rules, spent=spent)
    listeners = (
        [] if callback is None else [Callback(callback, plan.problem, problem.space.gathered)]
    )
    diagnostics.refuse_if_wrong()
    plan.remarks = diagnostics.lines()
    return result_of_running(plan, executor, listeners)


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
    """The goal's text, from the arguments minimize, maximize and fit."""
    texts = {name: _joined(name, each) for name, each in given.items() if each is not None}
    if "fit" in texts and len(texts) > 1:
        raise InputError("fit cannot stand beside minimize or maximize; write the squares there")
    if not (texts or has_constraints):
        _joined("minimize", None)
    return GoalText(**texts)


def _joined(name: str, given: Any) -> str:
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if not (parts and all(isinstance(each, str) and each.strip("; ") for each in parts)):
        example = "level - gauge" if name == "fit" else "mass"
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
