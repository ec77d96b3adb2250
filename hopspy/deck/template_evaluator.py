"""The evaluator of type "Template": a simulator that is run without a wrapper script."""

import hashlib
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

from hopspy.deck.format_checks import overflows, rounding_complaints, start_of
from hopspy.deck.parser import file_suggestion
from hopspy.deck.placeholder_checks import check_placeholders
from hopspy.errors import InputError
from hopspy.evaluators.command import anchored, program_word
from hopspy.evaluators.folders import STDERR, STDOUT, Folders
from hopspy.evaluators.patterns import compile_pattern
from hopspy.evaluators.placeholders import formats_in
from hopspy.evaluators.readings import Constraint, Readings
from hopspy.evaluators.rounding import Grid, Rounding
from hopspy.evaluators.template import Template
from hopspy.evaluators.template_call import Simulation
from hopspy.journal.history import FOLDER
from hopspy.output.files import why_unwritable
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem

LARGEST_TEMPLATE = 32 * 2**20
_LONGEST_RECORDED = 2**16  # characters of a template that a journal repeats for each run
_SUFFIX = ".template"


def read_simulation(
    settings: Settings, problem: Problem | None, constraints: Sequence[Constraint]
) -> Simulation | None:
    """What the "Evaluator" sublist states; None if that or the problem is wrong."""
    sources = {path: _read_template(settings, path) for path in _paths(settings, "Input Template")}
    templates = [(_inner_name(path).removesuffix(_SUFFIX), each) for path, each in sources.items()]
    links = [(_inner_name(p), os.path.abspath(p)) for p in _paths(settings, "Linked Files")]
    output = os.path.normpath(settings.get("Output File", STDOUT))
    _check_layout(settings, [name for name, _ in templates], [name for name, _ in links], output)
    folders = Folders(_work_folder(settings), dict(templates), dict(links))
    command = _command(settings, folders, output)
    objective = _objective(settings, needed=problem is None or problem.has_objective)
    if problem is None or settings.faulted("Input Template"):
        return None
    names = problem.shown_names
    check_placeholders(
        settings, {path: each.text for path, each in sources.items()}, names, problem
    )
    readings = Readings(objective, tuple(constraints))
    integers, rounding = frozenset(problem.integers), _rounding(settings, problem, folders)
    return Simulation(names, integers, command, folders, output, readings, rounding)


def _rounding(settings: Settings, problem: Problem, folders: Folders) -> Rounding | None:
    """What the formats make of a point. Those that change the problem are warned of."""
    texts = [each.text for each in folders.templates.values()]
    in_files, formats = formats_in(texts), formats_in([*texts, settings["Executable Name"]])
    names, integers = problem.shown_names, set(problem.integers)
    grids = [
        Grid(formats.get(name, ()), lower, upper, i in integers)
        for i, (name, lower, upper) in enumerate(zip(names, *problem.region.bounds))
    ]
    for text in rounding_complaints(problem, grids):
        settings.warn("Input Template" if in_files else "Executable Name", text)
    for name, grid, start in zip(names, grids, start_of(problem)):
        for text in overflows(name, grid, start, in_files.get(name, ())):
            settings.warn("Input Template", text)
    rounded = {i: grid for i, grid in enumerate(grids) if grid.rounds}
    return Rounding(rounded) if rounded else None


def fingerprint(simulation: Simulation) -> str:
    """Tells simulations apart that have the same command, for a run that is to be resumed."""
    readings = simulation.readings
    inputs = simulation.names, sorted((n, *t) for n, t in simulation.folders.templates.items())
    objective = readings.objective and readings.objective.pattern
    patterns = simulation.output, objective, list(map(str, readings.constraints))
    return f"[templates and names {_digest(inputs)}, patterns {_digest(patterns)}]"


def inputs_of(simulation: Simulation, command: str) -> dict[str, Any]:
    """All that the fingerprint stands for, by the names that a refusal to resume uses."""
    readings, templates = simulation.readings, simulation.folders.templates
    return {
        '"Executable Name"': command,
        '"Variable Names"': list(simulation.names),
        '"Input Template"': sorted(templates),
        **{f"template {name}": _recorded(each.text) for name, each in templates.items()},
        '"Output File"': simulation.output,
        '"Objective Pattern"': readings.objective and readings.objective.pattern,
        '"Constraints"': list(map(str, readings.constraints)),
    }


def _recorded(text: str) -> str:
    is_short = len(text) <= _LONGEST_RECORDED
    return text if is_short else f"{len(text)} characters with the digest {_digest(text)}"


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:10]


def _paths(settings: Settings, name: str) -> list[str]:
    """The files that a parameter lists, without those that do not exist."""
    try:
        paths = list(dict.fromkeys(shlex.split(settings.get(name, ""))))
    except ValueError as error:
        settings.error(name, f"is no list of files: {str(error).lower()}")
        return []
    for path in paths:
        if not os.path.exists(path):
            hint = _hint(path, settings[name])
            settings.error(name, f'names "{path}", but there is no such file{hint}')
        elif os.path.normpath(path) == "." and name == "Linked Files":
            text = f'links the current folder as "{_inner_name(path)}", not the files in it'
            settings.warn(name, f"{text}; list those by their names")
    return list(filter(os.path.exists, paths))


def _hint(missing: str, listed: str) -> str:
    if os.path.exists(listed):
        return f"; put a name with blanks in single quotes: '{listed}'"
    if "," in missing or "*" in missing:
        return "; list each file or folder by its name, with blanks between them"
    return file_suggestion(missing)


def _read_template(settings: Settings, path: str) -> Template:
    try:
        if not os.path.isfile(path):
            fault = "is no plain file"
        elif os.path.getsize(path) > LARGEST_TEMPLATE:
            fault = f"is larger than the limit of {LARGEST_TEMPLATE >> 20} MiB"
        else:
            with open(path, "rb") as file:
                return Template.of(file.read())
    except OSError as error:
        fault = f"cannot be read: {error.strerror}"
    settings.error("Input Template", f'names "{path}", which {fault}')
    return Template.of(b"")


def _is_inside(path: str) -> bool:
    return not os.path.isabs(path) and os.path.normpath(path).split(os.sep)[0] not in (".", "..")


def _inner_name(path: str) -> str:
    """A file from below the current folder keeps its path there; any other, only its name."""
    return os.path.normpath(path) if _is_inside(path) else PurePath(os.path.abspath(path)).name


def _overlapping(name: str, others: Iterable[str]) -> str | None:
    """The first of the others that is this path, holds it or lies in it."""
    path = PurePath(name)
    nested = (o for o in others if path.is_relative_to(o) or PurePath(o).is_relative_to(path))
    return next(nested, None)


def _check_layout(settings: Settings, templates: list[str], links: list[str], output: str) -> None:
    """What is written through a link would spoil the original, and be shared by all evaluations."""
    taken = dict.fromkeys((STDOUT, STDERR), "a stream of the command")
    for parameter, names in (("Input Template", templates), ("Linked Files", links)):
        for name in names:
            if (other := _overlapping(name, taken)) is not None:
                text = (
                    f'puts "{name}" in each folder, which clashes with "{other}" ({taken[other]})'
                )
                settings.error(parameter, f"{text}; list only the files that are to be shared")
            taken[name] = f'from "{parameter}"'
    if not _is_inside(output):
        settings.error("Output File", "must be a path inside the evaluation's own folder")
    elif (link := _overlapping(output, links)) is not None:
        text = f'would be shared by all evaluations, as "{link}" is among the "Linked Files"'
        settings.error("Output File", text)


def _work_folder(settings: Settings) -> str:
    folder = os.path.normpath(settings.get("Work Folder", os.path.join(FOLDER, "evaluations")))
    existing = next(p for p in (PurePath(folder), *PurePath(folder).parents) if os.path.lexists(p))
    if why := why_unwritable(os.path.join(existing, "new folder")):
        settings.error("Work Folder", f'is "{folder}", in which no folder can be made: {why}')
    return str(folder)


def _command(settings: Settings, folders: Folders, output: str) -> str:
    name, line = "Executable Name", settings["Executable Name"]
    if not settings.given(name):
        if not settings.faulted(name):
            settings.error(name, f'is missing; add the command, as in "{name}" string "sim in.txt"')
        return ""
    program = program_word(line)
    if os.path.normpath(program) in folders.templates:
        settings.error(name, f'starts with a template; name its interpreter: "sh {program}"')
        return ""
    present = [*folders.templates, *folders.links, output]
    for word in re.findall(r"[^\s'<>|;&=()]+", line.replace(program, "", 1)):
        if os.path.isfile(word) and not os.path.isabs(word) and not _overlapping(word, present):
            text = f'names "{word}", which will not be in the evaluation\'s folder'
            settings.warn(name, f'{text}; if it is an input, add it to "Linked Files"')
    try:
        return anchored(line)
    except InputError as error:
        settings.error(name, str(error))
        return ""


def _objective(settings: Settings, needed: bool) -> re.Pattern[str] | None:
    name = "Objective Pattern"
    if not needed:
        if settings.given(name):
            settings.warn(name, 'is not used, as "Number Objectives" is 0')
        return None
    try:
        if settings.given(name):
            return compile_pattern(settings[name])
        if not settings.faulted(name):
            settings.error(
                name, f'is missing; add the text before the value: "{name}" string "f ="'
            )
    except InputError as error:
        settings.error(name, str(error))
    return None
