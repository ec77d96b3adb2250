"""Translates an APPSPACK 4 or 5 deck into a plan."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hopspy.citizens.base import COMMON_PARAMETERS, CitizenSpec
from hopspy.citizens.classic.apps import Apps
from hopspy.citizens.registry import is_classic, review
from hopspy.deck import common, schema
from hopspy.deck.classic import geometry
from hopspy.deck.classic.evaluation import read_evaluator
from hopspy.deck.classic.options_file import apply_options
from hopspy.deck.deck import Deck
from hopspy.deck.simulator.output_checks import check_output_files
from hopspy.deck.storage import Storage
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import DEFAULT_CACHE_TOLERANCE, Rules
from hopspy.output import echo
from hopspy.output.appspack_text import Appspack4Text, Appspack5Text
from hopspy.output.layout import Layout
from hopspy.parameters import Settings, plain_name
from hopspy.plan import Launcher, Plan
from hopspy.problem.criteria import Guarded
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.tolerances import ClassicTolerances, Tolerances
from hopspy.space.checks import range_scaling
from hopspy.space.linear.projection import nearest_point
from hopspy.space.linear.region import Region
from hopspy.space.space import Space, space_class
from hopspy.vectors import Array

SUBLISTS = ("Linear", "Bounds", "Evaluator", "Solver")
# Version 4 always searches along the axes, and never snaps.
VERSION_4_SEARCH = {"Epsilon Max": 0.0, "Snap To Boundary": False}


class Statement(NamedTuple):
    """What a deck says, before any file that it names is looked at."""

    linear: Settings
    evaluator: Settings
    run: Settings
    problem: Problem | None  # None only beside an error
    specs: list[CitizenSpec]
    version_4: bool


def is_its_deck(deck: Deck) -> bool:
    """Whether a deck has a sublist that only this dialect has."""
    return deck.has("Linear") or deck.has("Bounds")


def read_statement(deck: Deck) -> Statement:
    """Read the sublists. Their faults are left among the deck's findings."""
    deck.last_wins, deck.diagnostics.is_strict = True, False
    deck.name_run_sublist("Solver")
    version_4 = is_version_4(deck)
    if deck.has("Linear"):
        deck.skip("Bounds", 'the bounds are read from "Linear"')
    linear = deck.read("Linear" if deck.has("Linear") else "Bounds", schema.LINEAR)
    evaluator = deck.read("Evaluator", schema.APPSPACK_EVALUATOR)
    run = deck.read("Solver", (*schema.SOLVER, *Apps.parameters))
    apply_options(deck, run, [])
    problem = _problem(linear, run, version_4)
    problem = problem and common.with_noise(problem, run)
    specs = _citizens(run, problem, version_4)
    deck.report_unused(SUBLISTS)
    return Statement(linear, evaluator, run, problem, specs, version_4)


def translate(deck: Deck, launcher: Launcher) -> Plan:
    """The plan; every fault of the deck is raised in one InputError."""
    linear, evaluator, run, problem, specs, version_4 = read_statement(deck)
    named = read_evaluator(evaluator, problem)
    check_output_files(run, evaluator, deck.path)
    storage = Storage(run, evaluator, deck, problem, named, run["Cache File Precision"])
    deck.diagnostics.refuse_if_wrong()
    assert problem and named.evaluator  # they are None only beside an error

    problem = problem.with_space(rounding=named.rounding)
    rules = replace(_rules(run, evaluator, specs), **common.appspack_rules(run, specs, problem))
    note_unevaluated_start(run, rules, problem)
    layout = Layout.hopspack(run["Precision"])
    preamble = echo.echo_settings("Solver", run) + echo.echo_settings("Evaluator", evaluator)
    preamble += echo.echo_problem(problem, layout, 2)
    preamble += echo.echo_rows(problem.space.region, layout, 1 + linear["Display Linear Systems"])
    text = Appspack4Text if version_4 else Appspack5Text
    return Plan(
        problem=problem,
        specs=specs,
        rules=rules,
        evaluator=named.evaluator,
        workers=1 if launcher is Launcher.SERIAL else run["Workers"],
        dask_address=run["Dask Address"],
        known=storage.known,
        journal=storage.journal,
        writers=writers(storage, run, run["Cache File Precision"]),
        text=[
            text(run["Debug"], run["Precision"], preamble, rules.citizen_decides),
            *common.summary(problem, evaluator, is_silent=run["Debug"] < 1),
        ],
        remarks=deck.diagnostics.lines(),
        outline=common.outline_of("APPSPACK 4" if version_4 else "APPSPACK 5", evaluator, run),
    )


def note_unevaluated_start(settings: Settings, rules: Rules, problem: Problem) -> None:
    """Add a note if the start is never evaluated, as the search may then end at a worse point."""
    if not rules.evaluate_start and problem.start_outcome is None:
        text = "is not evaluated unless the search returns to it, as in APPSPACK"
        settings.note("Initial X", text)


def writers(storage: Storage, run: Settings, cache_digits: int) -> list[Listener]:
    """The writers of the cache and solution files, in APPSPACK's layout."""
    width = run["Precision"] + 7
    cache, solution = Layout(cache_digits, width), Layout(run["Solution File Precision"], width)
    return storage.writers(cache.solution_line, solution.solution_line, append=False)


def is_version_4(deck: Deck) -> bool:
    """Whether the deck has nothing that came with version 5."""
    for sublist, newer in schema.APPSPACK_5_ONLY.items():
        for entry in deck.entries(sublist):
            name, is_vector = plain_name(entry.name), (entry.kind or "").lower() == "vector"
            if name in map(plain_name, newer):
                return False
            if is_vector and (name == "initialf" or any(map(math.isnan, entry.value or ()))):
                return False
    return not deck.has("Linear")


def _problem(linear: Settings, run: Settings, version_4: bool) -> Problem | None:
    size = len(linear["Scaling"] or linear["Lower"] or ())
    if not 0 < size <= schema.MOST_VARIABLES:
        if not linear.faulted("Scaling", "Lower"):
            limit = f"1 to {schema.MOST_VARIABLES} entries"
            linear.error("Lower", f'or "Scaling" must give the number of variables, with {limit}')
        return None
    if run.given("Machine Epsilon") and not version_4:
        run.warn("Machine Epsilon", 'is not used here in version 5; it belongs in "Linear"')
    region = _region(linear, size, (run if version_4 else linear)["Machine Epsilon"])
    start = geometry.sized(run, "Initial X", size)
    space = space_class(is_classic(run.get("Method", "apps")) and not run["Noisy"])(
        region,
        None if start is None else tuple(start.tolist()),
        names=geometry.names(linear, size),
        scaling_is_default=not linear.given("Scaling"),
    )
    tolerances = ClassicTolerances() if space.is_classic else Tolerances()
    given = Outcome.numbered(run["Initial F"]) if run["Initial F"] else None
    problem = Problem(space, Goal(Guarded()), tolerances, given)
    checked = geometry.settled(problem, bounds=linear, start=run, rows=linear)
    if checked is None or linear.faulted():
        return None
    _warn_of_huge_range(linear, space := checked.space)
    if space.start is not None:
        return checked
    if space.is_classic:
        return checked.with_space(start=nearest_point(region, region.middle()))
    return checked.with_space(start=space.nearest_allowed(space.middle()), start_was_moved=True)


def _warn_of_huge_range(linear: Settings, space: Space) -> None:
    """Warn if the default scaling, by which APPSPACK steps, comes from a bound such as 1e20."""
    for i in np.flatnonzero(space.sizes.spans == np.inf)[:1]:
        if space.is_classic and space.scaling_is_default:
            text = f"is the range by default, which dwarfs the start of variable {i + 1}"
            linear.warn("Scaling", f"{text}, so the search may end at once; give its typical size")


def _bound(linear: Settings, name: str, size: int, absent: float) -> Array:
    bound = geometry.side(linear, name, size, absent)
    flags = geometry.sized(linear, f"Is {name}", size)
    return bound if flags is None else np.where(flags == 0, absent, bound)


def _region(linear: Settings, size: int, tolerance: float) -> Region:
    lower, upper = _bound(linear, "Lower", size, -np.inf), _bound(linear, "Upper", size, np.inf)
    scaling = geometry.scaling(linear, lower, upper)
    return Region(
        lower,
        upper,
        range_scaling(lower, upper) if scaling is None else scaling,
        geometry.inequalities(linear, size, allow_free_rows=True),
        geometry.equalities(linear, "Equality Bound", size),
        tolerance,
        plain_lengths=True,
    )


def _citizens(run: Settings, problem: Problem | None, version_4: bool) -> list[CitizenSpec]:
    spec: CitizenSpec | None
    if run["Method"]:
        spec = common.replacement(run, run["Step Tolerance"], problem)
    else:
        changes = VERSION_4_SEARCH if version_4 else {}
        spec = CitizenSpec("Solver", Apps, run.derive(COMMON_PARAMETERS + Apps.parameters, changes))
    return [review(spec, problem)] if spec else []


def _rules(run: Settings, evaluator: Settings, specs: list[CitizenSpec]) -> Rules:
    return Rules(
        synchronous=run["Synchronous"],
        cache_tolerance=run.get("Cache Comparison Tolerance", DEFAULT_CACHE_TOLERANCE),
        budget=run["Maximum Evaluations"],
        target=None if common.is_apps(specs) else run["Function Tolerance"],
        **common.shared_rules(run, evaluator),
    )
