"""The "Evaluator" sublist, which is much the same in every dialect."""

from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.command import Command, find_command, needs_shell
from hopspy.evaluators.function import FunctionEvaluator, NamedFunction
from hopspy.evaluators.protocols import FileProtocol
from hopspy.evaluators.system_call import SystemCall
from hopspy.importing import import_object
from hopspy.output.files import why_unwritable
from hopspy.parameters import Settings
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
        return FunctionEvaluator(NamedFunction(settings["Function"], *counts), settings["Timeout"])
    prefixes = settings["Input Prefix"], settings["Output Prefix"]
    return SystemCall(
        command,
        protocol,
        prefixes,
        keep_files=settings["Save IO Files"],
        timeout=settings["Timeout"],
    )


def evaluator_name(settings: Settings) -> str:
    """The command or the function, as the deck gives it."""
    name = "Function" if settings["Evaluator Type"] == "Python" else "Executable Name"
    return " ".join(settings.get(name, "").split())
