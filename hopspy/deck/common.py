"""The parts of a plan that every dialect makes alike: rules, choice of method and outline."""

from typing import Any

from hopspy.citizens.base import CitizenSpec
from hopspy.citizens.classic.apps import Apps
from hopspy.citizens.registry import method_for
from hopspy.errors import InputError
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import failures_to_search_out
from hopspy.output.echo import shown
from hopspy.parameters import Settings
from hopspy.plan import Outline
from hopspy.problem.problem import Problem


def shared_rules(run: Settings, evaluator: Settings) -> dict[str, Any]:
    """The Mediator's rules that have the same names in every dialect."""
    least, most = run["Minimum Exchange Return"], run["Maximum Exchange Return"]
    return {
        "seed": run["Random Seed"],
        "minimum_return": least,
        "maximum_return": most if most >= least else max(1000, least),
        "seconds": run["Maximum Time"],
        "retries": evaluator["Retries"],
        "cache_enabled": run["Cache Enabled"],
        "strict_budget": run["Strict Budget"],
    }


def appspack_rules(run: Settings, specs: list[CitizenSpec], problem: Problem) -> dict[str, Any]:
    """The rules in which APPSPACK differs. Most belong to its own search, and to no other."""
    # APPSPACK goes on through any number of messages, so give up only on an evaluator that
    # is plainly broken: one that has answered at no point of two whole polls.
    rules: dict[str, Any] = {
        "only_crashes_count": True,
        "begins_from_history": not problem.space.is_classic,
    }
    if not run.given("Max Initial Eval Failures"):
        size, is_classic = problem.size, problem.space.is_classic
        rules["initial_failures"] = 4 * size + 1 if is_classic else failures_to_search_out(size)
    if is_apps(specs):
        rules |= {"sweep_queues": False, "evaluate_start": False, "citizen_decides": True}
        if not run.given("Cache Comparison Tolerance"):
            rules["cache_tolerance"] = specs[0].settings["Step Tolerance"] / 2
    return rules


def with_noise(problem: Problem, *sublists: Settings) -> Problem:
    """The problem, made noisy if any sublist says so. Any program may read HOPSPY_SEED."""
    is_noisy = any(each["Noisy"] for each in sublists)
    return problem.under_noise(takes_seed=True) if is_noisy else problem


def summary(problem: Problem, evaluator: Settings, *, is_silent: bool) -> list[Listener]:
    """The summary by names after the classic text, if the deck goes beyond the originals."""
    if is_silent or not (problem.is_beyond_originals or evaluator["Evaluator Type"] == "Template"):
        return []
    from hopspy.output.summary import Summary

    return [Summary(is_alone=False)]


def is_apps(specs: list[CitizenSpec]) -> bool:
    """Whether APPSPACK's own search runs, and nothing beside it."""
    return [spec.kind for spec in specs] == [Apps]


def replacement(
    run: Settings, step_tolerance: float | None, problem: Problem | None
) -> CitizenSpec | None:
    """The citizen that "Method" asks for in place of the deck's own."""
    try:
        kind = method_for(run["Method"], problem)
    except InputError as error:
        run.error("Method", f"is wrong: {error}")
        return None
    settings = Settings(kind.all_parameters(), run.diagnostics, run.place_of("Method"))
    if kind.tolerance_name in settings.parameters:
        settings.give(kind.tolerance_name, step_tolerance, settings.place)
    return CitizenSpec(run["Method"], kind, settings)


def outline_of(dialect: str, evaluator: Settings, run: Settings) -> Outline:
    """The dialect, evaluator and files of a deck, which its plan would otherwise not show."""
    kind = evaluator.get("Evaluator Type")
    first = ["Evaluator Type", "Function" if kind == "Python" else "Executable Name"] * bool(kind)
    rest = [name for name in evaluator.parameters if evaluator.given(name) and name not in first]
    files = [name for name in run.parameters if name.endswith(" File") and run.given(name)]
    return Outline(dialect, _stated(evaluator, first + rest), _stated(run, files))


def _stated(settings: Settings, names: list[str]) -> list[str]:
    return [f"{name} = {shown(settings[name])}" for name in names]
