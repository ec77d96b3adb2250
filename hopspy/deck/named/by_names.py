"""Translates a deck by names into a plan."""

from dataclasses import replace
from functools import partial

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
    read_declarations,
    refuse_reading,
)
from hopspy.deck.named.expressions import read_expressions
from hopspy.deck.selections import parsed
from hopspy.deck.simulator.evaluator_files import warn_of_other_folder
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.deck.simulator.output_checks import check_output_files
from hopspy.deck.simulator.template_evaluator import template_by_names
from hopspy.deck.storage import deck_journal, run_facts
from hopspy.evaluators.base import ByHand
from hopspy.evaluators.program.template_call import Extras
from hopspy.evaluators.response_function import Signature, deck_function
from hopspy.executors.base import Evaluation
from hopspy.expressions.vocabulary import Vocabulary, plain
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
from hopspy.problem.criteria import Weighing
from hopspy.problem.expression_source import Expressions
from hopspy.problem.inputs import Inputs
from hopspy.problem.labels import Labels
from hopspy.problem.listed import budget_fault, coarse_fault, yield_doubt
from hopspy.problem.problem import Problem
from hopspy.problem.responses import BUILT_IN_NAMES
from hopspy.problem.statement import (
    settled,
    stated_problem,
)

BY_HAND = ("ask", "tell")  # the errands that run nothing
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
    is_random, is_python = goal["Noisy"] or run["Noisy"], evaluating["Evaluator Type"] == "Python"
    is_by_hand = deck.errand in BY_HAND and not deck.has("Evaluator")
    is_python |= is_by_hand  # in that any response may be a vector
    source = read_expressions(deck, declared, goal, is_python=is_python, is_random=is_random)
    problem = _problem(deck, source, declared, goal, run) if source else None
    specs = _citizens(deck, run, problem)
    has_other_end = goal.given("Objective Target") or _has_step_tolerance(deck, specs)
    problem = problem and with_accuracy(problem, specs, goal, "Accuracy", has_other_end)
    named = _by_hand(source) if is_by_hand else _evaluator(evaluating, declared, problem, source)
    check_output_files(run, evaluating, deck.path, source.files if source else ())
    if problem and named.derived and not deck.diagnostics.error_count:
        _check_runs(deck, run, problem, named.derived)
    last_words = [word for sublist in deck.names() for word in sublist.name.split()[1:][-1:]]
    meant = [f"{kind} {word}" for word in last_words for kind in ("Variable", "Response", "Data")]
    deck.report_unused([*named_schema.SUBLISTS, *meant])
    deck.diagnostics.refuse_if_wrong()
    assert problem and source and named.evaluator and named.derived  # None only beside an error

    problem = problem.with_space(rounding=named.rounding)
    problem = replace(problem, labels=_labels(deck, declared, goal, source))
    about = designs.about(problem, source) if run["Journal"] or deck.errand else {}
    facts = run_facts(run, evaluating, named, designs.identity(problem, named.name), about)
    lines = designs.NamedLines(problem.space, named.derived)
    journal = deck_journal(run, deck, replace(facts, lines=lines))
    recording = None if deck.diagnostics.error_count else journal and journal.recording
    restate = partial(designs.restate, is_errand=bool(deck.errand))
    spent = restate(recording, problem, source, deck.diagnostics) if recording else []
    deck.diagnostics.refuse_if_wrong()
    return Plan(
        problem=problem,
        specs=specs,
        rules=_rules(goal, run, evaluating, problem.size, spent),
        evaluator=named.evaluator,
        inputs=named.derived,
        workers=hopspack.workers(run, launcher),
        dask_address=run["Dask Address"],
        journal=journal,
        writers=_writers(run, problem),
        text=[Summary(is_alone=True, has_folders=named.evaluator.leaves_folders)]
        * bool(run["Display"]),
        remarks=deck.diagnostics.lines(),
        outline=common.outline_of("by names", evaluating, run),
    )


def _labels(deck: Deck, declared: Declarations, goal: Settings, source: Expressions) -> Labels:
    units = {name: each["Unit"] for name, each in declared.settings.items()}
    for name, sublist in named_sublists(deck, "Data"):
        units[name] = deck.peek(sublist.name, named_schema.UNIT)
    if goal["Unit"]:
        units[source.objectives[0].text] = goal["Unit"]
    given = {name: unit for name, unit in units.items() if unit}
    return Labels(goal.get("Title", ""), given, source.vocabulary.definitions)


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


def _check_runs(deck: Deck, run: Settings, problem: Problem, inputs: Inputs) -> None:
    """Refuse a coarse model that cannot serve, and a budget that covers no design."""
    places = {plain_name(each.name): each.place for each in deck.names()}
    if inputs.vocabulary.coarse and (fault := coarse_fault(problem, inputs)):
        deck.diagnostics.add(places.get("coarse", deck.place), "error", f'"Coarse" {fault}')
    if fault := budget_fault(run.get("Maximum Evaluations", -1), inputs.vocabulary.cases):
        run.error("Maximum Evaluations", fault)
    if doubt := yield_doubt(run.get("Maximum Evaluations", -1), problem):
        run.warn("Maximum Evaluations", doubt)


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
        weighing=Weighing(goal["Loss"], goal["Errors"]),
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
    settings: Settings, declared: Declarations, problem: Problem | None, source: Expressions | None
) -> Named:
    if settings.faulted("Evaluator Type"):
        return Named()
    own, used = [each.name for each in declared.responses], source.needed if source else ()
    needed, used = source.needed_of_runs if source else (), tuple(map(plain, used))
    measured = [name for name in BUILT_IN_NAMES if name in used and name not in own]
    inputs = Inputs(source.switches.variables, source.vocabulary) if source else Inputs()
    if settings["Evaluator Type"] == "Python":
        signature = Signature(inputs.variables, needed, own, measured, inputs=inputs.for_function())
        signature = signature._replace(residuals=source.plain_residuals if source else ())
        named = _function(settings, declared, signature)
    else:
        extras = Extras(measured=measured, inputs=inputs)
        named = template_by_names(settings, declared, problem, needed, extras)
    warn_of_other_folder(settings)
    return named


def _by_hand(source: Expressions | None) -> Named:
    """What stands for a deck's missing evaluator. A run depends on its case and its model."""
    known = source.vocabulary if source else Vocabulary()
    variables = source.switches.variables if source else ()
    inputs = Inputs(variables, known, [*known.cases.columns, *known.coarse])
    return Named(ByHand(), "runs that are told", derived=inputs)


def _function(settings: Settings, declared: Declarations, signature: Signature) -> Named:
    refuse_reading(declared, "a Python function returns its responses by name")
    if not (settings.given("Function") or settings.faulted("Function")):
        settings.error("Function", 'must be added, as in "Function" string "model:simulate"')
    if parsed(settings, "Function", import_function) is None:
        return Named()
    name = settings["Function"]
    evaluator = deck_function(name, signature, settings["Timeout"], signature.measured)
    return Named(evaluator, name, derived=signature.inputs)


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
