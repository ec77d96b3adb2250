"""The parts of a plan that both dialects make in the same way."""

import os
from typing import Any

from hopspy.citizens.registry import Recipe, method_for
from hopspy.deck.cache_file import CacheFile
from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.command import Command, find_command, needs_shell
from hopspy.evaluators.function import FunctionEvaluator, NamedFunction
from hopspy.evaluators.protocols import FileProtocol
from hopspy.evaluators.system_call import SystemCall
from hopspy.importing import import_object
from hopspy.mediator.events import Listener
from hopspy.output.files import why_unwritable
from hopspy.output.result import JsonWriter
from hopspy.parameters import Settings
from hopspy.problem.points import Known
from hopspy.problem.problem import Problem


def check_evaluator(settings: Settings) -> Command | None:
    """Fault an evaluator that could not be run. Returns its command, if it has one."""
    is_python = settings["Evaluator Type"] == "Python"
    name, unused = ("Function", "Executable Name") if is_python else ("Executable Name", "Function")
    if settings.faulted("Evaluator Type", name):
        return None
    if settings.given(unused):
        settings.warn(unused, f'is not used, as "Evaluator Type" is "{settings["Evaluator Type"]}"')
    try:
        if is_python:
            _check_function(settings["Function"])
            return None
        command = find_command(settings[name])
    except InputError as error:
        settings.error(name, str(error) if settings.given(name) else f"is not set, so it {error}")
        return None
    if command.note:
        settings.findings.add(settings.place_of(name), "note", command.note)
    _check_prefixes(settings)
    return command


def _check_function(name: str | None) -> None:
    if name is None:
        raise InputError('must be added, as in "Function" string "model:cost"')
    if not callable(import_object(name)):
        raise InputError(f'"{name}" is not a function')


def _check_prefixes(settings: Settings) -> None:
    for name in ("Input Prefix", "Output Prefix"):
        if needs_shell(settings[name]) or " " in settings[name]:
            settings.warn(name, "is passed to the shell unquoted, which may split or change it")
    if why := why_unwritable(settings["Input Prefix"] + ".0"):
        settings.error("Input Prefix", f"names files that cannot be written: {why}")
    if settings["Input Prefix"] == settings["Output Prefix"]:
        settings.error("Output Prefix", 'must differ from "Input Prefix"')


def make_evaluator(
    settings: Settings, command: Command | None, protocol: FileProtocol, problem: Problem
) -> Evaluator:
    """The evaluator of a deck that has been checked."""
    if command is None:
        counts = problem.equality_count, problem.inequality_count
        return FunctionEvaluator(NamedFunction(settings["Function"], *counts))
    prefixes = settings["Input Prefix"], settings["Output Prefix"]
    return SystemCall(command, protocol, prefixes, keep_files=settings["Save IO Files"])


def check_output_files(run: Settings, deck_path: str) -> None:
    """Fault, now, any file that could not be written later or would overwrite another."""
    taken = {os.path.realpath(deck_path): "the deck"}
    if run["Cache Enabled"]:
        _claim(run, "Cache Output File", taken)
    if run["Cache Input File"]:
        taken[os.path.realpath(run["Cache Input File"])] = 'the "Cache Input File"'
    _claim(run, "Solution File", taken)
    _claim(run, "JSON File", taken)


def _claim(run: Settings, name: str, taken: dict[str, str]) -> None:
    if (path := run[name]) is None:
        return
    real = os.path.realpath(path)
    why = why_unwritable(path) if path else "it is empty"
    if real in taken and not path.startswith("/dev/"):
        why = f"it is also {taken[real]}"
    if why:
        run.error(name, f'names "{path}", which cannot be written: {why}')
    taken[real] = f'the "{name}"'


def load_cache(run: Settings, digits: int, problem: Problem | None) -> list[Known]:
    """The points of the "Cache Input File"."""
    if problem is None or run["Cache Input File"] is None or not run["Cache Enabled"]:
        return []
    return CacheFile(run["Cache Input File"], digits).read(problem, run.findings)


def shared_rules(run: Settings) -> dict[str, Any]:
    """The Mediator's rules that have the same names in every dialect."""
    least, most = run["Minimum Exchange Return"], run["Maximum Exchange Return"]
    return {
        "seed": run["Random Seed"],
        "minimum_return": least,
        "maximum_return": most if most >= least else max(1000, least),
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


def own_writers(run: Settings) -> list[Listener]:
    """What writes the files that hopspy adds to every dialect."""
    return [JsonWriter(run["JSON File"])] if run["JSON File"] else []
