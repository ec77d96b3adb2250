"""`hopspy.tuning.tune`, and the functions that declare its parameters."""

import concurrent.futures
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn, TypeVar

from hopspy.api.running import RUN_ARGUMENTS, is_true, journal_at, run_quietly, unmeasurable
from hopspy.api.variables import as_bounds
from hopspy.deck.simulator.command_words import (
    check_reach,
    command_words,
    format_fault,
    with_rounding,
)
from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.program.command_runs import ProgramRuns
from hopspy.evaluators.program.placeholders import name_faults
from hopspy.evaluators.program.rounding import Rounding
from hopspy.evaluators.response_function import ResponseFunction, Signature
from hopspy.expressions.formulas import Formula
from hopspy.journal.changes import RunFacts
from hopspy.mediator.ledger import Report
from hopspy.parameters import Diagnostics, Parameter, Settings, SourceLocation
from hopspy.problem.responses import BUILT_IN, BUILT_IN_NAMES, Response
from hopspy.tables.patterns import compile_pattern
from hopspy.tuning import problem_sets, records, schema
from hopspy.tuning.composites import Composite, between, formula_of
from hopspy.tuning.doubts import doubts
from hopspy.tuning.planning import RESERVED, budget_fault, heed_journal, plan_of
from hopspy.tuning.result import TuningResult, result_of
from hopspy.tuning.scoring import Scorer
from hopspy.tuning.statement import parameter_space, scorer_of
from hopspy.tuning.study import Study
from hopspy.tuning.study_cases import StudyCases
from hopspy.tuning.surrogates import Surrogate, evaluator_of, with_own_problems
from hopspy.variables import Variable

_Value = TypeVar("_Value")
Algorithm = Callable[[dict[str, Any], Any], Mapping[str, float] | None]
Constraint = str | tuple[float | None, Composite, float | None]
_ARGUMENTS = (*RUN_ARGUMENTS, Parameter("timeout", "double", above=0))


def tune(
    command: str | Sequence[str] | Algorithm,
    parameters: Sequence[Variable],
    *,
    objective: str | Composite,
    measures: Sequence[str | Response] = (),
    problems: str | Iterable[Any] = (problem_sets.NO_PROBLEM,),
    constraints: Sequence[Constraint] = (),
    allowed: Callable[[dict[str, Any]], Any] | None = None,
    validation: str | Iterable[Any] = (),
    surrogate: str | Iterable[Any] | Surrogate = (),
    maximize: bool = False,
    noisy: bool = False,
    max_evaluations: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    executor: concurrent.futures.Executor | None = None,
    timeout: float | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
) -> TuningResult:
    """Find better values for the `parameters` of a program, over some test problems.

    `command` is a command as in a deck, its words, or `function(parameters, problem)`, which
    returns the measures by name. `objective` is an expression or `function(parameters, measures)`,
    where each measure is an array over the problems. A constraint is an expression or
    `(lower, function, upper)`, and `allowed(parameters)` rules settings out before they run.
    A set of problems is a list, or a pattern for files. `max_evaluations` counts single runs.
    `surrogate` is such a set, or a `Surrogate`. With `noisy`, the leading settings are replicated.
    `options` holds the deck parameters of the strategy; the rest is as in `hopspy.minimize`.
    """
    diagnostics, place = Diagnostics(), SourceLocation("tune")
    numbers = Settings(_ARGUMENTS, diagnostics, place)
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    numbers.give_all(given | {"timeout": timeout}, place)
    strategy = Settings(
        (*schema.STRATEGY, schema.SUCCESS_STATUSES, schema.FILE_FORMAT), diagnostics, place
    )
    strategy.give_all(options or {}, SourceLocation("options"))
    diagnostics.refuse_if_wrong()
    variables, rounding = _variables(parameters, command, numbers)
    cheap = surrogate if isinstance(surrogate, Surrogate) else Surrogate(problems=surrogate)
    is_parallel = numbers["workers"] > 1 or executor is not None
    refusals = unmeasurable(is_parallel) if callable(command) or callable(cheap.command) else {}
    score_by = partial(_scorer, variables, _measures(measures, variables), bool(maximize), refusals)
    scorer = score_by(objective, constraints)
    space = replace(parameter_space(scorer, _refuse_defaults), rounding=rounding)
    sets = _problem_sets(problems, validation, cheap.problems)
    study = Study(space, scorer, *sets, is_noisy=is_true("noisy", noisy), allowed=allowed)
    if not study.allows(study.defaults):
        _refuse_defaults("", "allowed", "does not hold for the defaults")
    study = _with_surrogate(study, cheap, objective, score_by)
    if fault := budget_fault(study, numbers["max_evaluations"]):
        raise InputError(f"max_evaluations {fault}")
    if fault := format_fault(strategy["File Format"], variables):
        raise InputError(f'"File Format" {fault}')
    if not callable(command):
        goal = objective, *_listed(constraints)
        is_opaque = allowed or not all(isinstance(each, str) for each in goal)
        used = [v.name for v in variables if is_opaque or scorer.source.uses(v.name)]
        declared = scorer.measures[len(BUILT_IN) :]
        words = _named("command", command_words, command, variables, declared)
        _named("command", check_reach, words, variables, used, study.problem_names)
    make = partial(_evaluator, variables, strategy, numbers["timeout"])
    make_cheap = cheap.command and partial(make, cheap.command)
    evaluator = evaluator_of(study, partial(make, command), make_cheap)
    cases, budget = StudyCases(study, strategy, numbers["seed"]), numbers["max_evaluations"]
    plan = plan_of(cases, strategy, evaluator, budget=budget, seed=numbers["seed"])
    plan.workers = numbers["workers"]
    names = ("a Python function" if callable(each) else each for each in (command, cheap.command))
    identity = records.identity(study, *names, statuses=strategy["Success Statuses"])
    contents = records.contents(study, command, cheap.command)
    header, lines = records.header(study), records.lines(study)
    facts = RunFacts(identity, header, contents, lines, numbers["timeout"])
    plan.journal = journal_at(journal, facts, accept_changes, plan, diagnostics)
    heed_journal(cases, plan.journal)
    diagnostics.refuse_if_wrong()
    plan.remarks = diagnostics.lines()
    return _result_with_warnings(run_quietly(plan, executor), cases)


def _result_with_warnings(report: Report, cases: StudyCases) -> TuningResult:
    result, failure = result_of(report, cases), report.ledger.first_failure
    texts = list(doubts(report, cases, result)) if report.best else []
    defaults_fail = result.tuning and result.tuning.default_failures
    if failure is not None and (report.best is None or defaults_fail):
        cause = " ".join([failure.message, *failure.detail.splitlines()[-1:]])
        cause = repr(failure.error) if failure.error else cause
        texts.append(f"{result.failed} of {result.nfev} runs failed; the first: {cause}")
        result = replace(result, message=f"{result.message} {cause}") if not report.best else result
    for text in texts:
        warnings.warn(text, stacklevel=3)
    return result


def _with_surrogate(
    study: Study, cheap: Surrogate, objective: str | Composite, score_by: Callable[..., Scorer]
) -> Study:
    if cheap.objective is not None or cheap.constraints:
        aim = objective if cheap.objective is None else cheap.objective
        own = _named("the surrogate's", score_by, aim, cheap.constraints)
        study = replace(study, surrogate_scorer=own)
        if not (cheap.command or study.surrogate):
            raise InputError("a Surrogate needs a command or problems, or it would be no cheaper")
    return with_own_problems(study) if cheap.command else study


def _named(argument: str, make: Callable[..., _Value], *given: Any, **more: Any) -> _Value:
    """Call `make`, and put the argument's name before the message of any InputError."""
    try:
        return make(*given, **more)
    except InputError as error:
        raise InputError(f"{argument} {error}") from None


def _measure(measure: str | Response) -> Response:
    if isinstance(measure, str):
        return Response(measure)
    if isinstance(text := measure.pattern, str):
        return replace(measure, pattern=_named(f"{measure.name}'s pattern", compile_pattern, text))
    return measure


def _variables(
    variables: Sequence[Variable], command: str | Sequence[str] | Algorithm, arguments: Settings
) -> tuple[Sequence[Variable], Rounding | None]:
    if not variables or not all(isinstance(v, Variable) and not v.columns for v in variables):
        raise InputError("parameters must be a list of real(), integer(), binary(), categorical()")
    for each in (variable for variable in variables if not variable.has_default):
        raise InputError(f'parameter "{each.name}": default must be given, as the value to beat')
    if callable(command):
        return variables, None
    return with_rounding(variables, command, arguments, "command")


def _measures(declared: Sequence[str | Response], variables: Sequence[Variable]) -> list[Response]:
    measures = list(map(_measure, _listed(declared)))
    names = [*(v.name for v in variables), *(m.name for m in measures)]
    for _, fault in name_faults(names, RESERVED):
        raise InputError(fault)
    return [*BUILT_IN, *measures]


def _scorer(
    variables: Sequence[Variable],
    measures: Sequence[Response],
    maximize: bool,
    refusals: Mapping[str, str],
    objective: str | Composite,
    constraints: Sequence[Constraint],
) -> Scorer:
    """The goal that the arguments state. It may not use a measure that is among the `refusals`."""
    function = partial(formula_of, variables=variables, measures=measures, refusals=refusals)
    stated: dict[str, str | Formula] = {}
    numbers = {"": "objective"}
    for number, each in enumerate(_listed(constraints), 1):
        label = f"constraint {number}"
        if isinstance(each, str):
            stated[each], numbers[each] = each, label
        elif isinstance(each, tuple | list) and len(each) == 3 and callable(each[1]):
            lower, upper = as_bounds(each[0], each[2])
            stated[label] = _named(label, between, lower, function(each[1]), upper)
        else:
            raise InputError(f"{label} must be an expression or (lower, function, upper)")

    def refuse(kind: str, name: str, fault: str) -> NoReturn:
        argument = f"{name}'s only_if" if kind == "switch" else numbers[name]
        raise InputError(f"{argument} {fault}")

    aim = function(objective) if callable(objective) else objective
    scorer = scorer_of(variables, measures, aim, stated, maximize, refuse)
    assert scorer is not None  # or else `refuse` has raised
    for name in (name for name in refusals if name in scorer.source.needed):
        raise InputError(refusals[name])
    return scorer


def _refuse_defaults(kind: str, label: str, fault: str) -> NoReturn:
    raise InputError(f'"{label}" {fault}')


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
    variables: Sequence[Variable],
    strategy: Settings,
    timeout: float | None,
    command: str | Sequence[str] | Algorithm,
    problems: Sequence[Any],
    measures: Sequence[Response],
    needed: Sequence[str],
) -> Evaluator:
    if not callable(command):
        due = [each for each in measures if each.name in needed]
        words = _named("command", command_words, command, variables, due)
        statuses, names = strategy["Success Statuses"], list(map(str, problems))
        return ProgramRuns(
            words, variables, names, measures, needed, statuses, timeout, strategy["File Format"]
        )
    if timeout is not None:
        raise InputError("timeout needs a command: a call in this process cannot be ended")
    signature = Signature(variables, needed, measured=BUILT_IN_NAMES, scenarios=problems)
    return FunctionEvaluator(ResponseFunction(command, signature))
