"""Translates a HOPSPACK 2 deck into a plan."""

import re
from dataclasses import replace

from hopspy.citizens.base import Citizen, CitizenSpec
from hopspy.citizens.registry import find_method, is_classic, parameters_of, review
from hopspy.deck import common, schema
from hopspy.deck.classic import appspack
from hopspy.deck.classic.evaluation import read_constraints, read_evaluator
from hopspy.deck.classic.hopspack_problem import read_problem
from hopspy.deck.classic.options_file import apply_options
from hopspy.deck.deck import Deck, is_set_by_name
from hopspy.deck.simulator.output_checks import check_output_files
from hopspy.deck.storage import Storage
from hopspy.errors import InputError
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.output import echo
from hopspy.output.hopspack_text import EvaluationTrace, HopspackText
from hopspy.output.layout import Layout
from hopspy.parameters import Parameter, Settings, plain_name
from hopspy.plan import Launcher, Plan
from hopspy.problem.goal import Printed
from hopspy.problem.problem import Problem

SUBLISTS = ("Problem Definition", "Linear Constraints", "Evaluator", "Mediator", "Citizen 1")
_LOCAL_METHOD = Parameter("Local Method", "string")


def is_its_deck(deck: Deck) -> bool:
    """Whether a deck has a sublist that only this dialect has."""
    return deck.has("Problem Definition") or deck.has("Mediator")


def translate(deck: Deck, launcher: Launcher) -> Plan:
    """The plan; every fault of the deck is raised in one InputError."""
    deck.name_run_sublist("Mediator")
    deck.diagnostics.is_strict = False
    stated = deck.read("Problem Definition", schema.PROBLEM)
    linear = deck.read("Linear Constraints", schema.LINEAR_CONSTRAINTS)
    evaluator = deck.read("Evaluator", schema.HOPSPACK_EVALUATOR)
    run = deck.read("Mediator", schema.MEDIATOR)
    constraints = read_constraints(evaluator, stated)
    guarded = _has_appspack_files(evaluator, stated)
    problem = read_problem(
        stated,
        linear,
        is_classic=has_classic_search(deck, run) and not (stated["Noisy"] or run["Noisy"]),
        guarded=guarded,
        appspack_rules=run["APPSPACK Rules"],
    )
    problem = problem and common.with_noise(problem, stated, run)
    specs = citizens(deck, run, problem)
    named = read_evaluator(evaluator, problem, constraints)
    worker_count = workers(run, launcher)
    problem = problem and _with_printed(problem, named.printed)
    check_output_files(run, evaluator, deck.path)
    storage = Storage(run, evaluator, deck, problem, named, run["Cache Output Precision"])
    deck.report_unused(SUBLISTS)
    deck.diagnostics.refuse_if_wrong()
    assert problem and named.evaluator  # they are None only beside an error

    # Under a classic search, a point and its cache line keep the digits that the file has lost.
    if not problem.space.is_classic or evaluator["Evaluator Type"] == "Template":
        problem = problem.with_space(rounding=named.rounding)
    rules = rules_of(stated, run, evaluator)
    rules = replace(rules, begins_from_history=not problem.space.is_classic)
    if not (problem.space.is_classic or run.given("Max Initial Eval Failures")):
        rules = replace(rules, initial_failures=failures_to_search_out(problem.size))
    elif problem.start_outcome and not run.given("Max Initial Eval Failures"):
        rules = _patient(rules, specs, problem.size)
    if run["APPSPACK Rules"]:
        rules = replace(rules, **common.appspack_rules(run, specs, problem))
        appspack.note_unevaluated_start(stated, rules, problem)
    preamble = _preamble(problem, specs, stated, linear, evaluator, run)
    text: list[Listener] = [HopspackText(run["Display"], run["Precision"], rules, preamble)]
    text += common.summary(problem, evaluator, is_silent=not run["Display"])
    return Plan(
        problem=problem,
        specs=specs,
        rules=rules,
        evaluator=named.evaluator,
        workers=worker_count,
        dask_address=run["Dask Address"],
        known=storage.known,
        journal=storage.journal,
        writers=_writers(storage, run),
        text=text + [EvaluationTrace()] * evaluator["Debug Eval Worker"],
        remarks=deck.diagnostics.lines(),
        outline=common.outline_of("HOPSPACK 2", evaluator, run),
    )


def _patient(rules: Rules, specs: list[CitizenSpec], size: int) -> Rules:
    """The rules for a start that is known to work. In a random order, early failures are luck."""
    if not any(each.settings.get("Use Random Order") for each in specs):
        return rules
    return replace(
        rules, initial_failures=max(rules.initial_failures, failures_to_search_out(size))
    )


def _with_printed(problem: Problem, printed: tuple[Printed, ...]) -> Problem:
    """The problem, with the names and the limits that a template gives its constraints."""
    source = replace(problem.goal.source, printed=printed)
    return replace(problem, goal=replace(problem.goal, source=source))


def has_classic_search(deck: Deck, run: Settings) -> bool:
    """Whether any citizen of the run is a search of HOPSPACK or APPSPACK."""
    if run["Method"]:
        return is_classic(run["Method"])
    names = (f"Citizen {number}" for number in range(1, (run["Citizen Count"] or 1) + 1))
    return any(
        is_classic(deck.peek(name, schema.CITIZEN_TYPE), deck.peek(name, _LOCAL_METHOD))
        for name in names
    )


def _has_appspack_files(evaluator: Settings, stated: Settings) -> bool:
    """Whether the file protocol is APPSPACK's. A problem that it cannot hold is an error."""
    if evaluator["File Protocol"] != "APPSPACK" or evaluator["Evaluator Type"] == "Template":
        return False
    if stated["Number Nonlinear Eqs"] or stated["Number Nonlinear Ineqs"]:
        evaluator.error("File Protocol", '"APPSPACK" has no place for nonlinear constraints')
    if stated["Number Objectives"] != 1:
        evaluator.error("File Protocol", '"APPSPACK" needs exactly one objective')
    if evaluator.given("File Precision"):
        evaluator.warn("File Precision", "is not used, as APPSPACK's input file has all digits")
    return True


def _writers(storage: Storage, run: Settings) -> list[Listener]:
    digits = run["Cache Output Precision"]
    if run["APPSPACK Rules"]:
        return appspack.writers(storage, run, digits)
    solution = Layout.hopspack(run["Solution File Precision"])
    return storage.writers(Layout.hopspack(digits).cache_line, solution.solution_line, append=True)


def _preamble(problem: Problem, specs: list[CitizenSpec], *sublists: Settings) -> list[str]:
    stated, linear, evaluator, run = sublists
    layout = Layout.hopspack(run["Precision"])
    preamble = echo.echo_problem(problem, layout, stated["Display"])
    preamble += echo.echo_rows(problem.space.region, layout, linear["Display"])
    if run["Display"] >= 2:
        preamble += echo.echo_settings("Mediator", run) + echo.echo_settings("Evaluator", evaluator)
    for name, _, settings in specs:
        preamble += echo.echo_settings(name, settings) if settings["Display"] else []
    return preamble


def citizens(
    deck: Deck, run: Settings, problem: Problem | None, usual_tolerance: float | None = None
) -> list[CitizenSpec]:
    """The citizens that the deck lists, or the one that "Method" asks for."""
    count = run["Citizen Count"]
    if count is None and not (run["Method"] or run.faulted("Citizen Count")):
        run.error("Citizen Count", 'is missing from "Mediator"; add "Citizen Count" int 1')
    names = [f"Citizen {number}" for number in range(1, (count or 1) + 1)]
    for sublist in deck.names() if count else ():
        number = re.fullmatch(r"citizen(\d{1,9})", plain_name(sublist.name))
        if number and int(number[1]) > count:
            deck.skip(sublist.name, f'"Citizen Count" is {count}')
    for name in [name for name in names if not deck.is_set(name)][:3] if count else ():
        run.error("Citizen Count", f'is {count}, but there is no sublist @ "{name}"')
    specs = [spec for name in names if deck.is_set(name) and (spec := _citizen(deck, name))]
    for _, kind, settings in specs if usual_tolerance else ():
        if kind.tolerance_name in settings.parameters and not settings.given(kind.tolerance_name):
            settings.give(kind.tolerance_name, usual_tolerance, settings.place)
    if run["Method"]:
        specs = _by_method(specs, run, problem, usual_tolerance)
    if problem and len(specs) > 1 and (problem.goal.is_random or problem.goal.has_front):
        run.error(
            "Citizen Count",
            "must be 1 for a noisy run or a front; or choose one method by --method",
        )
    apply_options(deck, run, [spec.settings for spec in specs])
    return [review(spec, problem) for spec in specs]


def _by_method(
    specs: list[CitizenSpec], run: Settings, problem: Problem | None, tolerance: float | None
) -> list[CitizenSpec]:
    """The citizen that "Method" asks for, with the parameters of the first if that is its type."""
    first = specs[0] if specs else None
    tolerance = first.settings.get(first.kind.tolerance_name) if first else tolerance
    chosen = common.replacement(run, tolerance, problem)
    if chosen and first and chosen.kind is first.kind:
        chosen, specs = chosen._replace(settings=first.settings), specs[1:]
    for spec in specs:
        _warn_of_overrides(spec, kept=spec.kind.tolerance_name if spec is first else "")
    return [chosen] if chosen else []


def _warn_of_overrides(spec: CitizenSpec, kept: str) -> None:
    """Report each --set of a citizen's parameter that "Method" makes void."""
    for name in spec.settings.parameters:
        if name != kept and is_set_by_name(spec.settings, name):
            advice = f"--set '{spec.name}/Type=...' instead"
            spec.settings.slip(name, f"is not used with --method; choose the method by {advice}")


def _citizen(deck: Deck, name: str) -> CitizenSpec | None:
    type_name = deck.peek(name, schema.CITIZEN_TYPE)
    kind: type[Citizen]
    try:
        kind = find_method(type_name or "")
    except InputError as error:
        settings = deck.read(name, [schema.CITIZEN_TYPE], strict=False)
        settings.check_required()
        if type_name:
            settings.error("Type", f"is wrong: {error}")
        return None
    local = deck.peek(name, _LOCAL_METHOD)
    settings = deck.read(name, [schema.CITIZEN_TYPE, *parameters_of(kind, local)])
    if type_name != kind.title and plain_name(type_name) == plain_name(kind.title):
        settings.note("Type", f'"{type_name}" is read as "{kind.title}"')
    return CitizenSpec(name, kind, settings)


def workers(run: Settings, launcher: Launcher) -> int | None:
    """The number of workers. Each of HOPSPACK's programs reads its own parameter for it."""
    if launcher is Launcher.SERIAL:
        return 1
    name = "Threads" if run.given("Threads") else "Number Threads"
    name = "Number Processors" if launcher is Launcher.MPI else name
    if run["Workers"] or run["Dask Address"] or run[name] is None:
        count: int | None = run["Workers"]
        return count
    count = run[name] - 1 - run["Reserved Citizen Workers"]
    if count < 1:
        run.warn(name, "leaves no worker beside the Mediator; one evaluation runs at a time")
    return max(1, count)


def rules_of(stated: Settings, run: Settings, evaluator: Settings) -> Rules:
    """The rules that a "Problem Definition" or "Goal" states, with "Mediator" and "Evaluator"."""
    budget = run["Maximum Evaluations"]
    return Rules(
        synchronous=run["Synchronous Evaluations"],
        cache_tolerance=run["Cache Comparison Tolerance"],
        budget=budget if budget >= 0 else None,
        target=stated["Objective Target"],
        percent_error=stated.get("Objective Percent Error"),
        initial_failures=run["Max Initial Eval Failures"],
        **common.shared_rules(run, evaluator),
    )
