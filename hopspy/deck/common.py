"""The rules and the choice of method that are the same in every dialect."""

from typing import Any

from hopspy.citizens.registry import Recipe, method_for
from hopspy.errors import InputError
from hopspy.parameters import Settings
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


def replacement(
    run: Settings, step_tolerance: float | None, problem: Problem | None
) -> Recipe | None:
    """The citizen that "Method" asks for in place of the deck's own."""
    try:
        kind = method_for(run["Method"], problem)
    except InputError as error:
        run.error("Method", f"is wrong: {error}")
        return None
    settings = Settings(kind.all_parameters(), run.findings, run.place_of("Method"))
    if kind.tolerance_name in settings.parameters:
        settings.give(kind.tolerance_name, step_tolerance, settings.place)
    return Recipe(run["Method"], kind, settings)
