"""The evaluator of type "Template": a simulator that is run without a wrapper script."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from hopspy.deck.declarations import Declarations
from hopspy.deck.selections import parsed, read_fail_if
from hopspy.deck.simulator.folder_layout import Paths, read_folders
from hopspy.deck.simulator.format_checks import (
    harmed_rows,
    overflows,
    range_fault,
    rounding_complaints,
    start_of,
)
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.deck.simulator.placeholder_checks import check_placeholders
from hopspy.digests import digest_of
from hopspy.errors import InputError
from hopspy.evaluators.program.command import (
    anchored,
    find_command,
    later_steps,
    program_word,
    with_steps_anchored,
)
from hopspy.evaluators.program.folders import STDOUT, Folders
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.placeholders import formats_in
from hopspy.evaluators.program.readings import Constraint, Reader, Readings, ResponseReadings
from hopspy.evaluators.program.rounding import Grid, Rounding
from hopspy.evaluators.program.template import Template
from hopspy.evaluators.program.template_call import NO_EXTRAS, Extras, Simulation, TemplateCall
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem
from hopspy.problem.responses import Response
from hopspy.space.space import Space
from hopspy.tables.patterns import compile_pattern

Formats = dict[str, tuple[Format, ...]]
_LONGEST_RECORDED = 2**16  # characters of a template that a journal repeats for each run
_PREPARES = re.compile(r"(^|[;&|])\s*(module|source|\.|export|cd)\s")  # it may bring programs


def classic_template(
    settings: Settings, problem: Problem | None, constraints: Sequence[Constraint]
) -> Named:
    """The evaluator of a classic deck, which reads the objective and the constraints."""
    output = os.path.normpath(settings.get("Output File", STDOUT))
    count = problem.goal.criterion.objective_count if problem else 1
    readings = Readings(output, _objectives(settings, count), tuple(constraints))
    line = _line(settings)
    if (simulation := _simulation(settings, problem, readings, {output: settings})) is None:
        return Named(None, line)
    inputs = {
        **_inputs(simulation, line),
        '"Variable Names"': list(simulation.names),
        '"Output File"': "; ".join([output, *_failing(settings)]),
        '"Objective Pattern"': readings.objective_text,
        '"Constraints"': list(map(str, constraints)),
    }
    name, call = f"{line} {_fingerprint(simulation, readings)}", _call(settings, simulation)
    return Named(call, name, simulation.rounding, inputs, constraints, readings.printed)


def template_by_names(
    settings: Settings,
    declared: Declarations,
    problem: Problem | None,
    needed: Sequence[str],
    extras: Extras,
) -> Named:
    """The evaluator of a deck by names, which reads the responses."""
    usual, responses, outputs = settings.get("Output File", STDOUT), [], {}
    for each in declared.responses:
        own = declared.settings[each.name]
        if not (each.is_printed or own.faulted()):
            advice = f'add the text before its value: "Pattern" string "{each.name} ="'
            own.error("Pattern", f"is missing; {advice}")
        responses.append(replace(each, output=os.path.normpath(each.output or usual)))
        outputs[responses[-1].output] = own if each.output else settings
    printed = tuple(name for name in needed if name not in extras.measured)
    readings = ResponseReadings(tuple(responses), printed)
    simulation = _simulation(settings, problem, readings, outputs, extras)
    if simulation is None:
        return Named()
    inputs = _inputs(simulation, _line(settings))
    inputs |= {f"response {each.name}": _recorded_source(each, settings) for each in responses}
    call, derived = _call(settings, simulation), simulation.extras.inputs
    return Named(call, _line(settings), simulation.rounding, inputs, derived=derived)


def _recorded_source(response: Response, settings: Settings) -> list[Any]:
    """How a response is read, for the journal. Newer settings come last, and only if given."""
    selection = response.selection
    usual = [response.pattern_text, response.output, *[selection.column] * selection.is_vector]
    return [*usual, *selection.further_settings, *_failing(settings)]


def _failing(settings: Settings) -> list[str]:
    return [f"Fail If: {settings['Fail If']}"] if settings.given("Fail If") else []


def _line(settings: Settings) -> str:
    return " ".join(settings.get("Executable Name", "").split())


def _call(settings: Settings, simulation: Simulation) -> TemplateCall:
    return TemplateCall(
        simulation, keep_files=settings["Save IO Files"], timeout=settings["Timeout"]
    )


def _simulation(
    settings: Settings,
    problem: Problem | None,
    readings: Reader,
    outputs: Mapping[str, Settings],
    extras: Extras = NO_EXTRAS,
) -> Simulation | None:
    """What the "Evaluator" sublist states; None if that or the problem is wrong."""
    folders, sources = read_folders(settings, outputs)
    command = _command(settings, folders, list(outputs))
    fail_if = read_fail_if(settings)
    if problem is None or settings.faulted("Input Template"):
        return None
    space = problem.space
    texts = {path: each.text for path, each in sources.items()}
    wanted = check_placeholders(settings, texts, problem, extras)
    if extras.inputs:
        extras = extras._replace(inputs=replace(extras.inputs, wanted=wanted))
    rounding = _rounding(settings, problem, folders, extras)
    _check_categories(settings, space, sources)
    return Simulation(space.variables, command, folders, readings, rounding, fail_if, extras)


def _check_categories(settings: Settings, space: Space, sources: Mapping[str, Template]) -> None:
    """Refuse a template whose encoding cannot hold a category that it is to be given."""
    for (path, template), each in product(sources.items(), space.variables):
        unfit = [word for word in each.values if not template.can_hold(str(word))]
        if unfit and each.name in formats_in([template.text]):
            text = f'names "{path}", whose encoding cannot hold the value "{unfit[0]}"'
            advice = "save it as UTF-8, or spell that in ASCII"
            settings.error("Input Template", f"{text} of {each.name}; {advice}")


def _without_listed(settings: Settings, space: Space, formats: Formats) -> Formats:
    """The formats, but for those of listed values. A size that one would round is an error."""
    listed = [each for each in space.variables if each.values]
    for each in (variable for variable in listed if variable.kind == "discrete"):
        for style, size in product(formats.get(each.name, ()), each.values):
            if not math.isclose(style.seen(size), size, rel_tol=1e-9):
                text = f"writes {each.name} = {size:g} as {style.text(size).strip()}"
                blamed = "Input Template" if settings.given("Input Template") else "Executable Name"
                settings.error(blamed, f"{text}; give {{{each.name}:{style.style}}} more digits")
                break
    names = {each.name for each in listed}
    return {name: styles for name, styles in formats.items() if name not in names}


def _by_variables(formats: Formats, extras: Extras) -> Formats:
    """The formats, with that of a whole array or of its last entry under each entry's own name."""
    if not (inputs := extras.inputs):
        return formats
    found = {name: styles for name, styles in formats.items() if name not in inputs.wanted}
    for reference in (each for each in inputs.wanted if each in formats):
        for name in inputs.entries_in(reference):
            found[name] = tuple(dict.fromkeys(found.get(name, ()) + formats[reference]))
    return found


def _rounding(
    settings: Settings, problem: Problem, folders: Folders, extras: Extras
) -> Rounding | None:
    """The rounding of points by the placeholders' formats; warns if that changes the problem."""
    texts = [each.text for each in folders.templates.values()]
    in_files = _by_variables(formats_in(texts), extras)
    formats = _by_variables(formats_in([*texts, settings["Executable Name"]]), extras)
    formats = _without_listed(settings, problem.space, formats)
    in_files = {name: styles for name, styles in in_files.items() if name in formats}
    names, integers = problem.space.shown_names, set(problem.space.integers)
    grids = [
        Grid(formats.get(name, ()), lower, upper, i in integers)
        for i, (name, lower, upper) in enumerate(zip(names, *problem.space.region.bounds))
    ]
    blamed = "Input Template" if in_files else "Executable Name"
    for text in rounding_complaints(problem, grids, keeps_inequalities=True):
        settings.warn(blamed, text)
    for name, grid, start in zip(names, grids, start_of(problem)):
        if fault := range_fault(name, grid, start):
            settings.error(blamed, fault)
        for text in overflows(name, grid, start, in_files.get(name, ())):
            settings.warn("Input Template", text)
    rounded = {i: written for i, grid in enumerate(grids) if (written := grid.as_written())}
    return Rounding(rounded, harmed_rows(problem, grids)) if rounded else None


def _fingerprint(simulation: Simulation, readings: Readings) -> str:
    """Digests of the templates and patterns, by which a resume tells simulations apart."""
    inputs = simulation.names, sorted((n, *t) for n, t in simulation.folders.templates.items())
    patterns = readings.output, readings.objective_text, list(map(str, readings.constraints))
    return f"[templates and names {_digest(inputs)}, patterns {_digest(patterns)}]"


def _inputs(simulation: Simulation, command: str) -> dict[str, Any]:
    """What the values depend on, by the names that a refusal to resume uses."""
    templates = simulation.folders.templates
    return {
        '"Executable Name"': command,
        '"Input Template"': sorted(templates),
        **{f"template {name}": _recorded(each.text) for name, each in templates.items()},
    }


def _recorded(text: str) -> str:
    is_short = len(text) <= _LONGEST_RECORDED
    return text if is_short else f"{len(text)} characters with the digest {_digest(text)}"


def _digest(value: object) -> str:
    return digest_of(ascii(value).encode(), 10)


def _command(settings: Settings, folders: Folders, outputs: list[str]) -> str:
    name, line = "Executable Name", settings["Executable Name"]
    if not settings.given(name):
        if not settings.faulted(name):
            settings.error(name, f'is missing; add the command, as in "{name}" string "sim in.txt"')
        return ""
    program = program_word(line)
    if os.path.normpath(program) in folders.templates:
        settings.error(name, f'starts with a template; name its interpreter: "sh {program}"')
        return ""
    present = Paths([*folders.templates, *folders.links.targets, *outputs])
    steps = [step[1] for step in later_steps(line)]
    _check_later_steps(settings, present)
    for word in re.findall(r"[^\s'<>|;&=()]+", line.replace(program, "", 1)):
        if word in steps:
            continue
        if os.path.isfile(word) and not os.path.isabs(word) and not present.overlapping(word):
            text = f'names "{word}", which will not be in the evaluation\'s folder'
            settings.warn(name, f'{text}; if it is an input, add it to "Linked Files"')
    return parsed(settings, name, lambda line: with_steps_anchored(anchored(line))) or ""


def _check_later_steps(settings: Settings, present: Paths) -> None:
    """Refuse a later step's program that is missing, unless an earlier step may make it."""
    line = settings["Executable Name"]
    for step in later_steps(line):
        before, name = line[: step.start()], step[1]
        may_be_made = _PREPARES.search(before) or os.path.basename(name) in before
        if present.overlapping(name) or may_be_made:
            continue
        try:
            find_command(name)
        except InputError as error:
            advice = f"; if an earlier step makes it, write: env {name}"
            settings.error("Executable Name", f"{error}{'' if os.path.exists(name) else advice}")


def _objectives(settings: Settings, count: int) -> tuple[re.Pattern[str], ...]:
    name = "Objective Pattern"
    if not settings.given(name):
        if count and not settings.faulted(name):
            advice = f'add the text before the value: "{name}" string "f ="'
            settings.error(name, f"is missing; {advice}")
        return ()
    if not count:
        settings.error(name, 'is not used, as "Number Objectives" is 0')
        return ()
    texts = [each.strip() for each in settings[name].split(";")] if count > 1 else [settings[name]]
    try:
        if len(set(texts) - {""}) == len(texts) == count or count == 1:
            return tuple(map(compile_pattern, texts))
        settings.error(name, f"must have {count} different patterns, with semicolons between")
    except InputError as error:
        settings.error(name, str(error))
    return ()
