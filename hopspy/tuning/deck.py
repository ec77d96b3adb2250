"""Translates a tuning deck into a plan."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hopspy.deck.command_words import check_reach, command_words, format_fault, with_rounding
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import (
    Declarations,
    read_constraints,
    read_declarations,
    refuse_commas,
    refuse_reading,
)
from hopspy.deck.outline import outline_of
from hopspy.deck.output_checks import claim, input_files
from hopspy.deck.selections import parsed, read_fail_if
from hopspy.deck.simulator_parts import contents_of
from hopspy.deck.storage import deck_journal, run_facts
from hopspy.evaluators.base import SEED, Evaluator
from hopspy.evaluators.command import split
from hopspy.evaluators.command_runs import ProgramRuns
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.response_function import NamedResponseFunction, Signature
from hopspy.importing import import_function
from hopspy.parameters import Settings
from hopspy.plan import Launcher, Plan
from hopspy.problem.expressions import compile_formula, compile_switch
from hopspy.problem.formulas import Formula
from hopspy.problem.responses import BUILT_IN, BUILT_IN_NAMES, Response
from hopspy.problem.variables import Variable
from hopspy.tuning import problem_sets, records, schema
from hopspy.tuning.goal import TGoal
from hopspy.tuning.planning import RESERVED, budget_fault, heed_journal, plan_of
from hopspy.tuning.result import TuningJson
from hopspy.tuning.study import Study
from hopspy.tuning.study_cases import StudyCases
from hopspy.tuning.surrogates import evaluator_of, with_own_problems
from hopspy.tuning.text import TuningText


def translate_tuning(deck: Deck, launcher: Launcher) -> Plan:
    """The plan; every fault of the deck is raised in one InputError."""
    if not deck.has("Tuning"):
        deck.diagnostics.add(deck.place, "error", 'this is no tuning deck: it has no @ "Tuning"')
        deck.hint_at_sublists(schema.SUBLISTS)
        deck.diagnostics.refuse_if_wrong()
    deck.name_run_sublist("Tuning")
    run, evaluating = deck.read("Tuning", schema.TUNING), deck.read("Evaluator", schema.EVALUATOR)
    run.check_required()
    declared = read_declarations(deck, is_tuning=True, reserved=RESERVED)
    variables, measures = declared.variables, declared.responses
    if evaluating.given("Command") and not deck.diagnostics.error_count:
        variables = with_rounding(variables, evaluating["Command"], evaluating, "Command")
    sets = _problem_sets(run)
    declared, cheap = (
        declared._replace(variables=variables),
        deck.read("Surrogate", schema.SURROGATE),
    )
    goal = _goal(deck, run, declared)
    study = goal and _with_surrogate(
        deck, cheap, Study(goal, run["Objective"], *sets, is_noisy=run["Noisy"])
    )
    if study is None:  # so that the command's faults are told with the others
        _evaluator(evaluating, evaluating, variables, sets.problems, measures, [])
        read_constraints(deck, "Surrogate Constraints")
    if evaluating.given("Function") and not cheap.given("Command"):
        refuse_reading(declared, "a Python function returns its measures by name")
    evaluator = study and _evaluators(evaluating, cheap, study)
    problem_files = dict.fromkeys(map(os.path.realpath, sets.problems), "one of the problems")
    claim(run, "JSON File", problem_files | input_files(run, evaluating, deck.path))
    deck.report_unused(schema.SUBLISTS)
    deck.diagnostics.refuse_if_wrong()
    assert study and evaluator  # either is None only beside an error

    budget = run["Maximum Evaluations"] if run["Maximum Evaluations"] >= 0 else None
    if fault := budget_fault(study, budget):
        run.error("Maximum Evaluations", fault)
    limits = {"seconds": run["Maximum Time"], "retries": evaluating["Retries"]}
    cases = StudyCases(study, run, run["Random Seed"])
    plan = plan_of(cases, run, evaluator, budget=budget, seed=run["Random Seed"], **limits)
    programs = (each["Command"] or each["Function"] for each in (evaluating, cheap))
    statuses, fail_if = evaluating["Success Statuses"], evaluating["Fail If"]
    identity = records.identity(study, *programs, statuses=statuses, fail_if=fail_if)
    facts = run_facts(run, evaluating, identity, records.header(study))
    contents = contents_of([evaluating, cheap], study.problem_names)
    plan.journal = deck_journal(
        run, deck.path, replace(facts, contents=contents, lines=records.lines(study))
    )
    heed_journal(cases, plan.journal)
    deck.diagnostics.refuse_if_wrong()
    plan.workers = 1 if launcher is Launcher.SERIAL else run["Workers"]
    plan.dask_address = run["Dask Address"]
    plan.writers = [TuningJson(run["JSON File"], cases)] if run["JSON File"] else []
    plan.text = [TuningText(cases)]
    plan.remarks = deck.diagnostics.lines()
    plan.outline = outline_of("tuning", evaluating, run)
    return plan


def _problem_sets(run: Settings) -> problem_sets.ProblemSets:
    training, validation, surrogate = (
        parsed(run, name, lambda text: problem_sets.expand(split(text))) or []
        for name in ("Problems", "Validation Problems", "Surrogate Problems")
    )
    sets = problem_sets.numbered(training or [problem_sets.NO_PROBLEM], validation, surrogate)
    if (validation or surrogate) and not run.given("Problems"):
        run.error("Problems", "must be given beside the validation or surrogate problems")
    elif not sets.training:
        run.error("Validation Problems", "sets all the problems aside, and leaves none to tune on")
    for name in ("Problems", "Validation Problems", "Surrogate Problems"):
        if not os.path.exists(run.get(name, "")):
            refuse_commas(run, name)
    if surrogate and run.given("Surrogate Size"):
        run.error("Surrogate Size", 'is not used beside "Surrogate Problems"')
    return sets


def _formulas(
    deck: Deck, settings: Settings, sublist: str, variables: Sequence[Variable], names: list[str]
) -> tuple[Formula | None, dict[str, Formula], Settings]:
    """The "Objective" of some settings, and the constraints of a sublist with their own."""

    def formula(where: Settings, name: str, is_condition: bool) -> Formula | None:
        read = partial(compile_formula, is_condition=is_condition, has_cases=True)
        return parsed(where, name, lambda text: read(text, variables, names))

    objective = formula(settings, "Objective", is_condition=False)
    labels, stated = read_constraints(deck, sublist)
    found = {label: each for label in labels if (each := formula(stated, label, True))}
    return objective, found, stated


def _with_surrogate(deck: Deck, cheap: Settings, study: Study) -> Study:
    goal, has_program = study.goal, cheap.given("Command") or cheap.given("Function")
    names = [measure.name for measure in goal.measures]
    objective, formulas, _ = _formulas(deck, cheap, "Surrogate Constraints", goal.variables, names)
    if objective or formulas:
        own = TGoal.of(
            goal.variables, goal.measures, objective or goal.objective, formulas, goal.maximize
        )
        study = replace(study, surrogate_goal=own)
        if not (has_program or study.surrogate):
            cheap.error(
                "Command", 'or "Surrogate Problems" must be given, or the surrogate is no cheaper'
            )
    return with_own_problems(study) if has_program else study


def _goal(deck: Deck, run: Settings, declared: Declarations) -> TGoal | None:
    variables, measures = declared.variables, [*BUILT_IN, *declared.responses]
    names = [measure.name for measure in measures]

    objective, formulas, stated = _formulas(deck, run, "Constraints", variables, names)
    switches = {}
    for i, each in enumerate(variables):
        read = partial(compile_switch, name=each.name, variables=variables, responses=names)
        if switch := parsed(declared.settings[each.name], "Only If", read):
            switches[i] = switch
    if objective is None or deck.diagnostics.error_count:
        return None
    goal = TGoal.of(
        variables, measures, objective, formulas, run["Objective Type"] == "Maximize", switches
    )
    if not goal.used_columns:
        run.warn("Objective", "has no measure in it, so the program's runs decide nothing")
    for label in goal.broken_conditions(goal.defaults):
        stated.error(label, "does not hold for the defaults")
    return goal


def _evaluators(settings: Settings, cheap: Settings, study: Study) -> Evaluator:
    """That of the program, and of any surrogate's."""
    variables = study.goal.variables
    if fault := format_fault(settings["File Format"], variables):
        settings.error("File Format", fault)
    if (
        "{seed}" in settings.get("Command", "")
        and not study.is_noisy
        and SEED not in [v.name for v in variables]
    ):
        settings.error("Command", 'has {seed}, which gets no value without "Noisy" (--noisy)')
    problems = study.problem_names
    if settings.given("Command") and not settings.faulted():
        parsed(
            settings,
            "Command",
            lambda line: check_reach(split(line), variables, study.goal.mentioned, problems),
        )
    real, surrogate = (partial(_evaluator, each, settings, variables) for each in (settings, cheap))
    return evaluator_of(study, real, surrogate if study.has_program else None)


def _evaluator(
    program: Settings,
    settings: Settings,
    variables: Sequence[Variable],
    problems: Sequence[str],
    measures: Sequence[Response],
    needed: Sequence[str],
) -> Evaluator:
    """`program` has the "Command" or the "Function". Beside an error, the result is of no use."""
    if program.given("Command") == program.given("Function") and not program.faulted(
        "Command", "Function"
    ):
        missing = 'is missing from @ "Evaluator"; add "Command" string "...", or a "Function"'
        program.error(
            "Command", 'cannot be given beside "Function"' if program.given("Command") else missing
        )
    if program.given("Function") and parsed(program, "Function", import_function):
        if program is settings and settings.given("Fail If"):
            settings.error("Fail If", 'is for a "Command"; a function returns its own message')
        signature = Signature(variables, needed, measured=BUILT_IN_NAMES, scenarios=problems)
        run = NamedResponseFunction(program["Function"], signature=signature)
        return FunctionEvaluator(run, settings["Timeout"]).endable()  # a crash is only a failure
    words = (
        parsed(
            program,
            "Command",
            lambda line: command_words(line, variables, [m for m in measures if m.name in needed]),
        )
        or []
    )
    statuses, limit = settings["Success Statuses"], settings["Timeout"]
    file_format, fail_if = settings["File Format"], read_fail_if(settings)
    return ProgramRuns(
        words, variables, problems, measures, needed, statuses, limit, file_format, fail_if
    )
