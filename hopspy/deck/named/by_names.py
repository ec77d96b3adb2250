"""Translates a deck by names into a plan."""

import math
from dataclasses import replace

from hopspy.citizens.base import CitizenSpec
from hopspy.citizens.classic.options import STEP_TOLERANCE
from hopspy.deck import common, named_schema, schema
from hopspy.deck.accuracy import with_accuracy
from hopspy.deck.classic import hopspack
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import (
    VARIABLE_HEADINGS,
    Declarations,
    named_sublists,
    read_constraints,
    read_declarations,
    refuse_reading,
)
from hopspy.deck.named.data import read_data
from hopspy.deck.selections import parsed
from hopspy.deck.simulator.evaluator_files import warn_of_other_folder
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.deck.simulator.output_checks import check_output_files
from hopspy.deck.simulator.template_evaluator import template_by_names
from hopspy.deck.storage import deck_journal, run_facts
from hopspy.evaluators.program.template_call import Extras
from hopspy.evaluators.response_function import Signature, deck_function
from hopspy.executors.base import Evaluation
from hopspy.expressions.compiling import Vectors
from hopspy.importing import import_function
from hopspy.journal import designs
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.output.classic_files import FeasibleSolutionWriter
from hopspy.output.layout import Layout
from hopspy.output.result import JsonWriter
from hopspy.output.summary import Summary
from hopspy.parameters import Settings, plain_name
from hopspy.plan import Launcher, Plan
from hopspy.problem.expression_source import Expressions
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

_TEMPLATE_ONLY = ("Executable Name", *(each.name for each in schema.TEMPLATE))


def is_its_deck(deck: Deck) -> bool:
    """Whether a deck has a sublist that only this dialect has, and no classic problem."""
    is_classic = any(map(deck.has, ("Problem Definition", "Linear", "Bounds")))
    return not is_classic and (deck.has("Goal") or bool(named_sublists(deck, VARIABLE_HEADINGS)))


def translate(deck: Deck, launcher: Launcher) -> Plan:
    """The plan; every fault of the deck is raised in one InputError."""
    deck.name_run_sublist("Mediator")
    declared = read_declarations(deck, is_tuning=False)
    goal, run = deck.read("Goal", named_schema.GOAL), _run_settings(deck)
    evaluating = _evaluator_settings(deck)
    source = _expressions(deck, declared, goal, evaluating["Evaluator Type"] == "Python")
    problem = _problem(deck, source, declared, goal, run) if source else None
    specs = _citizens(deck, run, problem)
    has_other_end = goal.given("Objective Target") or _has_step_tolerance(deck, specs)
    problem = problem and with_accuracy(problem, specs, goal, "Accuracy", has_other_end)
    named = _evaluator(evaluating, declared, problem, source.needed if source else ())
    data = source.data.values() if source else ()
    check_output_files(run, evaluating, deck.path, (each.file for each in data))
    last_words = [word for sublist in deck.names() for word in sublist.name.split()[1:][-1:]]
    meant = [f"{kind} {word}" for word in last_words for kind in ("Variable", "Response", "Data")]
    deck.report_unused([*named_schema.SUBLISTS, *meant])
    deck.diagnostics.refuse_if_wrong()
    assert problem and source and named.evaluator  # they are None only beside an error

    problem = problem.with_space(rounding=named.rounding)
    about = designs.about(problem, source) if run["Journal"] else {}  # it has every measurement
    facts = run_facts(run, evaluating, named, designs.identity(problem, named.name), about)
    journal = deck_journal(run, deck.path, replace(facts, lines=designs.NamedLines(problem.space)))
    recording = None if deck.diagnostics.error_count else journal and journal.recording
    spent = designs.restate(recording, problem, source, deck.diagnostics) if recording else []
    deck.diagnostics.refuse_if_wrong()
    return Plan(
        problem=problem,
        specs=specs,
        rules=_rules(goal, run, evaluating, problem.size, spent),
        evaluator=named.evaluator,
        workers=hopspack.workers(run, launcher),
        dask_address=run["Dask Address"],
        journal=journal,
        writers=_writers(run, problem),
        text=[Summary(is_alone=True, has_folders=named.evaluator.leaves_folders)]
        * bool(run["Display"]),
        remarks=deck.diagnostics.lines(),
        outline=common.outline_of("by names", evaluating, run),
    )


def _run_settings(deck: Deck) -> Settings:
    run = deck.read("Mediator", schema.MEDIATOR)
    for name in filter(run.given, named_schema.CLASSIC_ONLY):
        run.error(name, "is for classic decks; the journal keeps every response, so use --resume")
    return run


def _evaluator_settings(deck: Deck) -> Settings:
    settings = deck.read("Evaluator", named_schema.EVALUATOR)
    if not (settings.given("Evaluator Type") or settings.faulted("Evaluator Type")):
        kind = "Python" if settings.given("Function") else "Template"
        settings.give("Evaluator Type", kind, settings.place)
    if settings["Evaluator Type"] == "System Call" and not settings.faulted("Evaluator Type"):
        settings.error("Evaluator Type", '"System Call" has no names; leave it out for a template')
    unused = _TEMPLATE_ONLY if settings["Evaluator Type"] == "Python" else ("Function",)
    for name in filter(settings.given, set(unused) & set(settings.parameters)):
        settings.error(name, f'is not used, as "Evaluator Type" is "{settings["Evaluator Type"]}"')
    return settings


def _goal_text(goal: Settings, has_constraints: bool) -> GoalText:
    """The expressions that the sublist has."""
    names = ("Minimize", "Maximize", "Fit")
    given = list(filter(goal.given, names))
    text = GoalText(*(goal.get(name, "") for name in names))
    if goal.given("Loss") and "Fit" not in given:
        goal.error("Loss", 'is not used without "Fit"')
    for name in (name for name in given if not goal[name].strip("; \t")):
        goal.error(name, "has no expression")
    if "Fit" in given and len(given) > 1:
        goal.error("Fit", f'cannot stand beside "{given[0]}"; write the squares there, with sum()')
    elif text.has_several and goal.given("Objective Target"):
        goal.error("Objective Target", "is for one objective; leave it out")
    elif not (given or goal.faulted() or has_constraints):
        goal.error("Minimize", 'is missing; add @ "Goal", and in it "Minimize" string "..."')
    elif not (given or goal.faulted()):
        advice = "the run ends at the first feasible point"
        goal.warn("Minimize", f'is not given, nor is "Maximize"; {advice}')
    return GoalText(*(each * (not goal.faulted(name)) for each, name in zip(text, names)))


def _expressions(
    deck: Deck, declared: Declarations, goal: Settings, is_python: bool
) -> Expressions | None:
    constraints, stated = read_constraints(deck)
    text = _goal_text(goal, has_constraints=bool(stated.parameters))
    data = read_data(deck, declared)
    for each in declared.variables:
        if not declared.settings[each.name].faulted() and (fault := design_fault(each)):
            declared.fault(each.name, fault)
    is_faulted = any(each.faulted() for each in declared.settings.values())
    if data is None or not declared.variables or is_faulted:
        return None

    def blame(kind: str, name: str, fault: str) -> None:
        if kind.title() in ("Minimize", "Maximize") and 'read from ",' in fault:
            fault += "; put a semicolon between objectives"
        if kind == "switch":
            declared.settings[name].error("Only If", fault)
        else:
            (stated if name else goal).error(name or kind.title(), fault)

    names = [each.name for each in declared.responses]
    taken = {*names, *data, *(each.name for each in declared.variables)}
    built_in = [name for name in BUILT_IN_NAMES if name not in taken]
    responses = None if is_python and not names else names + built_in
    vectors = Vectors(
        None if is_python else [r.name for r in declared.responses if r.selection.is_vector],
        data,
        [each.name for each in declared.responses if each.selection.key],
    )
    bounded = [each for each in declared.responses if math.isfinite(min(-each.lower, each.upper))]
    bounds = {each.name: (each.lower, each.upper) for each in bounded}
    statement = Statement(declared.variables, responses, text, constraints, vectors, bounds)
    source = expressions_of(statement, blame)
    if goal.faulted() or stated.faulted() or any(s.faulted() for s in declared.settings.values()):
        return None
    return source


def _problem(
    deck: Deck, source: Expressions, declared: Declarations, goal: Settings, run: Settings
) -> Problem | None:
    places = (each.place for each in deck.names() if plain_name(each.name) == "constraints")
    place = next(places, deck.place)
    problem = stated_problem(
        source,
        declared.variables,
        is_classic=hopspack.has_classic_search(deck, run),
        tolerance=goal["Nonlinear Active Tolerance"],
        loss=goal["Loss"],
    )
    return settled(
        common.with_noise(problem, goal, run),
        source,
        lambda _, text: deck.diagnostics.add(place, "error", f"the constraints {text}"),
        lambda _, text: deck.diagnostics.add(place, "warning", f"the start {text}"),
    )


def _citizens(deck: Deck, run: Settings, problem: Problem | None) -> list[CitizenSpec]:
    """The citizens of the sublists "Citizen 1", "Citizen 2", ..., or else `auto`."""
    count = 0
    while deck.is_set(f"Citizen {count + 1}"):
        count += 1
        deck.assume(f"Citizen {count}", "Type", "Auto")
    if count and not run.given("Citizen Count"):
        run.give("Citizen Count", count, run.place)
    if not (count or run.given("Method")):
        run.give("Method", "auto", deck.place)
    tolerance = named_schema.STEP_TOLERANCE if problem and not problem.space.is_classic else None
    return hopspack.citizens(deck, run, problem, tolerance)


def _has_step_tolerance(deck: Deck, specs: list[CitizenSpec]) -> bool:
    """Whether the user has given any citizen a step tolerance."""
    sublists = (f"Citizen {number}" for number in range(1, len(specs) + 1))
    return any(deck.peek(each, replace(STEP_TOLERANCE, default=None)) for each in sublists)


def _evaluator(
    settings: Settings, declared: Declarations, problem: Problem | None, needed: tuple[str, ...]
) -> Named:
    if settings.faulted("Evaluator Type"):
        return Named()
    own = [each.name for each in declared.responses]
    measured = [name for name in BUILT_IN_NAMES if name in needed and name not in own]
    if settings["Evaluator Type"] == "Python":
        signature = Signature(problem.space.variables if problem else (), needed, own, measured)
        named = _function(settings, declared, signature)
    else:
        named = template_by_names(settings, declared, problem, needed, Extras(measured=measured))
    warn_of_other_folder(settings)
    return named


def _function(settings: Settings, declared: Declarations, signature: Signature) -> Named:
    refuse_reading(declared, "a Python function returns its responses by name")
    if not (settings.given("Function") or settings.faulted("Function")):
        settings.error("Function", 'must be added, as in "Function" string "model:simulate"')
    if parsed(settings, "Function", import_function) is None:
        return Named()
    name = settings["Function"]
    return Named(deck_function(name, signature, settings["Timeout"], signature.measured), name)


def _rules(
    goal: Settings, run: Settings, evaluating: Settings, size: int, spent: list[Evaluation]
) -> Rules:
    rules = replace(hopspack.rules_of(goal, run, evaluating), spent=spent, strict_budget=True)
    if run.given("Max Initial Eval Failures"):
        return rules
    return replace(rules, initial_failures=failures_to_search_out(size))


def _writers(run: Settings, problem: Problem) -> list[Listener]:
    writers: list[Listener] = [JsonWriter(run["JSON File"])] if run["JSON File"] else []
    if path := run["Solution File"]:
        line = Layout.hopspack(run["Solution File Precision"]).solution_line
        numbers = problem.space.numbers
        writer = FeasibleSolutionWriter(path, lambda x, terms: line(numbers(x), terms), append=True)
        writers.append(writer)
    return writers
