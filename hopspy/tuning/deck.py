"""Translates a tuning deck into a plan."""

import os
from functools import partial

from hopspy.deck.command_words import command_words, unreached, with_rounding
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import Declarations, parsed, read_constraints, read_declarations
from hopspy.deck.outline import outline_of
from hopspy.deck.output_checks import claim, input_files
from hopspy.deck.storage import deck_journal
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.command import split
from hopspy.evaluators.command_runs import ProgramRuns
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.function_runs import NamedRun
from hopspy.importing import import_function
from hopspy.parameters import Settings
from hopspy.plan import Launcher, Plan
from hopspy.problem.expressions import compile_formula, compile_switch
from hopspy.problem.formulas import Formula
from hopspy.problem.goal import Goal
from hopspy.problem.responses import BUILT_IN, Response
from hopspy.problem.variables import Variable
from hopspy.tuning import problem_sets, records, schema
from hopspy.tuning.planning import RESERVED, budget_fault, plan_of
from hopspy.tuning.result import TuningJson
from hopspy.tuning.study import Study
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
        variables = with_rounding(
            variables, evaluating["Command"], partial(evaluating.warn, "Command")
        )
    sets = _problem_sets(run)
    goal = _goal(deck, run, declared._replace(variables=variables))
    evaluator = _evaluator(evaluating, variables, measures, sets.problems)
    problem_files = dict.fromkeys(map(os.path.realpath, sets.problems), "one of the problems")
    claim(run, "JSON File", problem_files | input_files(run, evaluating, deck.path))
    deck.report_unused(schema.SUBLISTS)
    deck.diagnostics.refuse_if_wrong()
    assert goal and evaluator  # either is None only beside an error

    study = Study(goal, run["Objective"], *sets)
    budget = run["Maximum Evaluations"] if run["Maximum Evaluations"] >= 0 else None
    if fault := budget_fault(study, budget):
        run.error("Maximum Evaluations", fault)
    limits = {"seconds": run["Maximum Time"], "retries": evaluating["Retries"]}
    plan = plan_of(study, run, evaluator, budget=budget, seed=run["Random Seed"], **limits)
    program = evaluating["Command"] or evaluating["Function"]
    identity = records.identity(study, program, evaluating["Success Statuses"])
    plan.journal = deck_journal(run, deck.path, identity, records.header(study))
    deck.diagnostics.refuse_if_wrong()
    plan.workers = 1 if launcher is Launcher.SERIAL else run["Workers"]
    plan.dask_address = run["Dask Address"]
    plan.writers = [TuningJson(run["JSON File"])] if run["JSON File"] else []
    plan.text = [TuningText(study)]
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
    if any(name.endswith(",") for name in training):
        run.warn("Problems", "has a name that ends in a comma; only blanks separate them")
    if surrogate and run.given("Surrogate Size"):
        run.warn("Surrogate Size", 'is not used beside "Surrogate Problems"')
    return sets


def _goal(deck: Deck, run: Settings, declared: Declarations) -> Goal | None:
    variables, measures = declared.variables, [*BUILT_IN, *declared.responses]
    names = [measure.name for measure in measures]

    def formula(settings: Settings, name: str, is_condition: bool) -> Formula | None:
        return parsed(
            settings,
            name,
            lambda t: compile_formula(
                t, variables, names, is_condition=is_condition, has_cases=True
            ),
        )

    objective = formula(run, "Objective", is_condition=False)
    labels, stated = read_constraints(deck)
    formulas = {label: found for label in labels if (found := formula(stated, label, True))}
    switches = {}
    for i, each in enumerate(variables):
        read = partial(compile_switch, name=each.name, variables=variables, responses=names)
        if switch := parsed(declared.settings[each.name], "Only If", read):
            switches[i] = switch
    if objective is None or deck.diagnostics.error_count:
        return None
    goal = Goal.of(
        variables, measures, objective, formulas, run["Objective Type"] == "Maximize", switches
    )
    if not goal.used_columns:
        run.warn("Objective", "has no measure in it, so the program's runs decide nothing")
    for label in goal.broken_conditions(goal.defaults):
        stated.error(label, "does not hold for the defaults")
    return goal


def _evaluator(
    settings: Settings, variables: list[Variable], measures: list[Response], problems: list[str]
) -> Evaluator | None:
    if settings.faulted("Command", "Function"):
        return None
    if settings.given("Command") == settings.given("Function"):
        both = settings.given("Command")
        missing = 'is missing from @ "Evaluator"; add "Command" string "...", or a "Function"'
        settings.error("Command", 'cannot be given beside "Function"' if both else missing)
        return None
    if settings.given("Function"):
        if parsed(settings, "Function", import_function) is None:
            return None
        run = NamedRun(
            settings["Function"], variables=variables, problems=problems, measures=measures
        )
        return FunctionEvaluator(run, settings["Timeout"]).endable()  # a crash is only a failure
    words = parsed(settings, "Command", lambda line: command_words(line, variables, measures))
    if words is None:
        return None
    for name in unreached(words, variables, len(problems)):
        settings.warn("Command", f"has no {{{name}}}, so that never reaches the program")
    statuses = settings["Success Statuses"]
    return ProgramRuns(words, variables, problems, measures, statuses, settings["Timeout"])
