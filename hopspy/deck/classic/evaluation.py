"""The "Evaluator" sublist, which is much the same in every dialect."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from hopspy.deck import schema
from hopspy.deck.simulator.evaluator_files import warn_of_other_folder
from hopspy.deck.simulator.format_checks import rounding_complaints, start_of
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.errors import InputError
from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.function import FunctionEvaluator, NamedFunction
from hopspy.evaluators.program.command import find_command
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.protocols import AppspackFiles, FileProtocol, HopspackFiles
from hopspy.evaluators.program.readings import Constraint
from hopspy.evaluators.program.rounding import Grid
from hopspy.evaluators.program.system_call import SystemCall
from hopspy.importing import import_function
from hopspy.numerals import read_typed_number
from hopspy.output.files import why_unwritable
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem
from hopspy.tables.patterns import compile_pattern
from hopspy.vectors import Vector

_TEMPLATE_ONLY = tuple(each.name for each in (*schema.TEMPLATE, schema.CONSTRAINTS))
_NOT_USED_BY = {
    "System Call": ("Function", *_TEMPLATE_ONLY),
    "Python": ("Executable Name", *_TEMPLATE_ONLY),
    "Template": ("Function", "Input Prefix", "Output Prefix", "File Precision", "File Protocol"),
}
_SEPARATOR = re.compile(r"(?<!\\);")
_CONSTRAINT = re.compile(r"(.+)(<=|>=|==)([^<>=]+)")
_COMPARISON = re.compile(r"(?<!\?)[<>]=")


def read_evaluator(
    settings: Settings, problem: Problem | None, constraints: Sequence[Constraint] = ()
) -> Named:
    """The evaluator that the sublist states. An error is recorded if it could not be run."""
    if settings.faulted("Evaluator Type"):
        return Named()
    named = _evaluator(settings, problem, constraints)
    warn_of_other_folder(settings)
    return named


def _evaluator(
    settings: Settings, problem: Problem | None, constraints: Sequence[Constraint]
) -> Named:
    kind = settings["Evaluator Type"]
    _check_unused(settings, kind)
    name = "Function" if kind == "Python" else "Executable Name"
    line = " ".join(settings.get(name, "").split())
    if kind == "Template":
        from hopspy.deck.simulator.template_evaluator import classic_template

        return classic_template(settings, problem, constraints)
    make = _function if kind == "Python" else _system_call
    try:
        evaluator = None if settings.faulted(name) else make(settings, problem)
    except InputError as error:
        settings.error(name, str(error) if settings.given(name) else f"is not set, so it {error}")
        return Named(None, line)
    if problem is None or kind == "Python":
        return Named(evaluator, line)
    return Named(evaluator, line, _file_rounding(settings, problem))


def _file_rounding(settings: Settings, problem: Problem) -> Callable[[Vector], Vector] | None:
    """The rounding of points by a low "File Precision"; warns if that changes the problem."""
    protocol = _protocol(settings, problem)
    if not isinstance(protocol, HopspackFiles):
        return None
    if (style := Format(f".{protocol.precision}e")).is_exact:
        return None
    integers = set(problem.space.integers)
    grids = [
        Grid((style,), lower, upper, i in integers)
        for i, (lower, upper) in enumerate(zip(*problem.space.region.bounds))
    ]
    # Where the bounds hold no value of so few digits, the file has all of them.
    written = [
        grid if grid.inside(style, start) is not None else replace(grid, formats=())
        for grid, start in zip(grids, start_of(problem))
    ]
    for text in rounding_complaints(problem, written):
        settings.warn("File Precision", text)
    return protocol.rounded


def _check_unused(settings: Settings, kind: str) -> None:
    for name in filter(settings.given, _NOT_USED_BY[kind]):
        if name in _TEMPLATE_ONLY and not settings.given("Evaluator Type"):
            settings.error(name, 'needs "Evaluator Type" string "Template" beside it')
        else:
            report = settings.error if name in schema.ADDITIONS else settings.warn
            report(name, f'is not used, as "Evaluator Type" is "{kind}"')


def _function(settings: Settings, problem: Problem | None) -> Evaluator | None:
    if (name := settings["Function"]) is None:
        raise InputError('must be added, as in "Function" string "model:cost"')
    import_function(name)
    if problem is None:
        return None
    source, takes_vector = problem.goal.source, problem.goal.criterion.takes_vector
    counts = source.equality_count, source.inequality_count
    function = NamedFunction(name, *counts, takes_vector, problem.goal.is_fit)
    return FunctionEvaluator(function, settings["Timeout"])


def _system_call(settings: Settings, problem: Problem | None) -> Evaluator | None:
    command = find_command(settings["Executable Name"])
    if command.note:
        settings.diagnostics.add(settings.place_of("Executable Name"), "note", command.note)
    _check_prefixes(settings)
    if problem is None:
        return None
    return SystemCall(
        command,
        _protocol(settings, problem),
        (settings["Input Prefix"], settings["Output Prefix"]),
        keep_files=settings["Save IO Files"],
        timeout=settings["Timeout"],
    )


def _check_prefixes(settings: Settings) -> None:
    names = ("Input Prefix", "Output Prefix")
    for name in names:
        if re.search(r"^~|[$`]", settings[name]):
            settings.warn(name, "is taken as it is written; no shell expands it")
    if why := why_unwritable(settings["Input Prefix"] + ".0"):
        settings.error("Input Prefix", f"names files that cannot be written: {why}")
    if len({os.path.realpath(settings[name] + ".0") for name in names}) == 1:
        settings.error("Output Prefix", 'must differ from "Input Prefix"')


def _protocol(settings: Settings, problem: Problem) -> FileProtocol:
    if settings.get("File Protocol", "APPSPACK") == "APPSPACK":  # whose decks have no other
        return AppspackFiles()
    source, objectives = problem.goal.source, problem.goal.criterion.objective_count
    counts = source.equality_count, source.inequality_count, objectives
    return HopspackFiles(settings["File Precision"], problem.space.region.bounds, *counts)


def read_constraints(evaluator: Settings, stated: Settings) -> list[Constraint]:
    """A template's "Constraints", such as "^peak <= 5; ^gain >= 20".

    Their counts are filled into the "Problem Definition" if it lacks them.
    """
    if evaluator["Evaluator Type"] != "Template":
        return []
    constraints = []
    for text in filter(None, map(str.strip, _SEPARATOR.split(evaluator.get("Constraints", "")))):
        try:
            constraints.append(_constraint(text))
        except InputError as error:
            evaluator.error("Constraints", f'has "{text}", which {error}')
    equalities = sum(each.is_equality for each in constraints)
    for name, count, signs in (
        ("Number Nonlinear Eqs", equalities, "=="),
        ("Number Nonlinear Ineqs", len(constraints) - equalities, "<= or >="),
    ):
        if not stated.given(name):
            stated.give(name, count, evaluator.place_of("Constraints"))
        elif stated[name] != count and not evaluator.faulted("Constraints"):
            stated.error(name, f'is {stated[name]}, but "Constraints" has {count} with {signs}')
    return constraints


def _constraint(text: str) -> Constraint:
    parts = _CONSTRAINT.fullmatch(text)
    limit = read_typed_number(parts[3].strip()) if parts else None
    if parts is None or limit is None or not math.isfinite(limit):
        raise InputError('is not a pattern, then <=, >= or ==, then a number, as in "peak <= 5"')
    if _COMPARISON.search(parts[1]):
        raise InputError('has two comparisons; write each by itself, with ";" between them')
    return Constraint(compile_pattern(parts[1].strip()), parts[2], limit)
