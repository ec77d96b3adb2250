"""Translates a tuning deck into a plan."""

import os
from dataclasses import replace

from hopspy.deck.common import outline_of
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import (
    Declarations,
    read_constraints,
    read_declarations,
    refuse_commas,
)
from hopspy.deck.selections import parsed
from hopspy.deck.simulator.command_words import with_rounding
from hopspy.deck.simulator.output_checks import claim, input_files
from hopspy.deck.simulator.simulator_parts import contents_of
from hopspy.deck.storage import deck_journal, run_facts
from hopspy.evaluators.program.command import split
from hopspy.parameters import Settings
from hopspy.plan import Launcher, Plan
from hopspy.problem.responses import BUILT_IN
from hopspy.problem.statement import Blame
from hopspy.tuning import problem_sets, records, schema
from hopspy.tuning.deck_evaluators import evaluator_for
from hopspy.tuning.planning import RESERVED, budget_fault, heed_journal, plan_of
from hopspy.tuning.result import TuningJson
from hopspy.tuning.scoring import Scorer
from hopspy.tuning.statement import parameter_space, scorer_of
from hopspy.tuning.study import Study
from hopspy.tuning.study_cases import StudyCases
from hopspy.tuning.surrogates import with_own_problems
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
    rounding = None
    if evaluating.given("Command") and not deck.diagnostics.error_count:
        variables, rounding = with_rounding(
            declared.variables, evaluating["Command"], evaluating, "Command"
        )
        declared = declared._replace(variables=variables)
    cheap = deck.read("Surrogate", schema.SURROGATE)
    study = _study(deck, run, cheap, declared)
    named = evaluator_for(study, evaluating, cheap, declared)
    if study:
        study = replace(study, space=replace(study.space, rounding=named.rounding or rounding))
    problems = study.problems if study else ()
    problem_files = dict.fromkeys(map(os.path.realpath, problems), "one of the problems")
    claim(run, "JSON File", problem_files | input_files(run, evaluating, deck.path))
    deck.report_unused(schema.SUBLISTS)
    deck.diagnostics.refuse_if_wrong()
    assert study and named.evaluator  # either is None only beside an error

    budget = run["Maximum Evaluations"] if run["Maximum Evaluations"] >= 0 else None
    if fault := budget_fault(study, budget):
        run.error("Maximum Evaluations", fault)
    limits = {"seconds": run["Maximum Time"], "retries": evaluating["Retries"]}
    cases = StudyCases(study, run, run["Random Seed"])
    plan = plan_of(cases, run, named.evaluator, budget=budget, seed=run["Random Seed"], **limits)
    programs = named.name, cheap["Command"] or cheap["Function"]
    statuses, fail_if = evaluating["Success Statuses"], evaluating["Fail If"]
    identity = records.identity(study, *programs, statuses=statuses, fail_if=fail_if)
    facts = run_facts(run, evaluating, named, identity, records.header(study))
    contents = contents_of([evaluating, cheap], study.problem_names)
    facts = replace(facts, contents=contents, lines=records.lines(study))
    plan.journal = deck_journal(run, deck, facts)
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


def _scorer(
    deck: Deck, settings: Settings, sublist: str, declared: Declarations, run: Settings
) -> tuple[Scorer | None, Blame]:
    """The scorer of an "Objective" and a sublist of constraints, and what reports faults."""
    constraints, stated = read_constraints(deck, sublist)
    where = settings if settings.given("Objective") else run

    def blame(kind: str, name: str, fault: str) -> None:
        if kind == "objective" and where is settings:
            where.error("Objective", fault)
        elif kind == "constraint":
            stated.error(name, fault)
        elif kind == "switch" and settings is run:
            declared.settings[name].error("Only If", fault)

    measures, maximize = [*BUILT_IN, *declared.responses], run["Objective Type"] == "Maximize"
    objective = where["Objective"] or "sum(WALL_TIME)"  # a missing one is an error already
    return scorer_of(declared.variables, measures, objective, constraints, maximize, blame), blame


def _study(deck: Deck, run: Settings, cheap: Settings, declared: Declarations) -> Study | None:
    """The study; None if the deck is wrong so far."""
    sets = _problem_sets(run)
    scorer, blame = _scorer(deck, run, "Constraints", declared, run)
    own, _ = _scorer(deck, cheap, "Surrogate Constraints", declared, run)
    if scorer is None or own is None or deck.diagnostics.error_count:
        return None
    if not scorer.used_columns:
        run.warn("Objective", "has no measure in it, so the program's runs decide nothing")
    study = Study(parameter_space(scorer, blame), scorer, *sets, is_noisy=run["Noisy"])
    has_program = cheap.given("Command") or cheap.given("Function")
    if cheap.given("Objective") or own.source.constraints:
        study = replace(study, surrogate_scorer=own)
        if not (has_program or study.surrogate):
            advice = 'or "Surrogate Problems" must be given, or the surrogate is no cheaper'
            cheap.error("Command", advice)
    return with_own_problems(study) if has_program else study
