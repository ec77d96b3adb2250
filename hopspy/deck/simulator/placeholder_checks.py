"""Checks the placeholders of the templates and of the command before anything runs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from hopspy.deck.selections import parsed
from hopspy.deck.simulator.braces import brace_faults
from hopspy.deck.simulator.command_words import are_repeats
from hopspy.evaluators.base import PROBLEM, SEED
from hopspy.evaluators.program.command import split
from hopspy.evaluators.program.placeholders import placeholders
from hopspy.evaluators.program.template_call import Extras
from hopspy.parameters import Settings, SourceLocation
from hopspy.problem.problem import Problem
from hopspy.text import with_line_feeds

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.problem.inputs import Inputs

Lines = list[tuple[SourceLocation, str]]
_FOREIGN = "Not Placeholders"
_MOST_NOTES = 5


def check_placeholders(
    settings: Settings, templates: Mapping[str, str], problem: Problem, extras: Extras
) -> list[str]:
    """Report wrong and missing placeholders, and return those that `extras.inputs` works out.

    Braces round a name that resembles no variable get only a note: many simulators use them.
    """
    names, inputs, scenarios = problem.space.shown_names, extras.inputs, extras.scenarios
    foreign, lines = _foreign(settings, names), list(_lines(settings, templates))
    wanted = _derived(settings, lines, inputs, foreign) if inputs and inputs.names else {}
    known = {*names, *[SEED] * problem.goal.is_random, *[PROBLEM] * bool(scenarios), *wanted}
    used = _check_braces(
        settings, lines, frozenset(known).union(inputs.names if inputs else ()), foreign
    )
    if not all(wanted.values()):
        return []
    _check_all_are_used(
        settings, bool(templates), used | (inputs.reach(wanted) if inputs else set()), problem
    )
    if PROBLEM not in used and not are_repeats(scenarios):
        text = "has no {problem}, nor has a template, so that would never reach the program"
        settings.error("Executable Name", text)
    if inputs and len(inputs.vocabulary.cases) > 1 and not any(map(inputs.differs_by_case, wanted)):
        text = "has neither {case} nor a column of the cases, so every case would be the same run"
        settings.error("Input Template" if templates else "Executable Name", text)
    return list(wanted)


def _derived(
    settings: Settings, lines: Lines, inputs: "Inputs", foreign: set[str]
) -> dict[str, bool]:
    """Each placeholder of an array, a catalogue, a definition or a case, and if it is sound."""
    found: dict[str, bool] = {}
    for place, line in lines:
        for braces, reference in ((each[0], each[1]) for each in placeholders(line)):
            is_ours = re.split(r"\W", reference)[0] in inputs.names and reference not in foreign
            if is_ours and reference not in found:
                if fault := inputs.fault(reference):
                    settings.diagnostics.add(place, "error", f"{braces} {fault}")
                found[reference] = not fault
    return found


def _check_braces(
    settings: Settings, lines: Lines, known: frozenset[str], foreign: set[str]
) -> set[str]:
    """Report the braces that would reach the simulator unfilled; return the names of the others."""
    used: set[str] = set()
    notes: dict[str, SourceLocation] = {}
    faults: dict[str, SourceLocation] = {}
    for place, line in lines:
        valid = {found[0]: found[1] for found in placeholders(line) if found[1] in known}
        used.update(valid.values())
        for each in (each for each in valid if f"{{{each}}}" in line):  # as other languages have
            notes.setdefault(f"{{{each}}} becomes the value in a pair of braces", place)
        for braces, content, fault in brace_faults(line, known):
            if fault and content not in foreign:
                way_out = f'if the braces are the simulator\'s own, add {content} to "{_FOREIGN}"'
                advice = "" if content in known else f"; {way_out}"
                faults.setdefault(f"{braces} {fault}{advice}", place)
            elif content not in foreign:
                notes.setdefault(f"{braces} is no variable, and is left as it is", place)
    for text, place in faults.items():
        settings.diagnostics.add(place, "error", text)
    for text, place in list(notes.items())[:_MOST_NOTES]:
        settings.diagnostics.add(place, "note", text)
    return used


def _check_all_are_used(
    settings: Settings, has_templates: bool, used: set[str], problem: Problem
) -> None:
    blamed = "Input Template" if has_templates else "Executable Name"
    for i, name in enumerate(problem.space.shown_names):
        if name not in used and not _has_other_use(problem, i):
            origin = "" if problem.space.names else ', or give "Variable Names"'
            text = f"has no {{{name}}}, so that variable would have no effect"
            settings.error(blamed, f"{text}; write it where its value belongs{origin}")


def _foreign(settings: Settings, names: Sequence[str]) -> set[str]:
    """The contents of the braces that are the simulator's own, without blanks."""
    words = parsed(settings, _FOREIGN, split) or []
    foreign = {word.replace(" ", "").strip("{},") for word in words}
    foreign.update(name for word in words if "," in word for name in word.split(","))
    for name in sorted(foreign.intersection(names)):
        settings.error(_FOREIGN, f"has the variable {name}; give that another name")
    return foreign


def _lines(
    settings: Settings, templates: Mapping[str, str]
) -> Iterator[tuple[SourceLocation, str]]:
    yield settings.place_of("Executable Name"), settings["Executable Name"]
    for path, text in templates.items():
        for number, line in enumerate(with_line_feeds(text).split("\n"), 1):
            if "{" in line:
                yield SourceLocation(path, number), line


def _has_other_use(problem: Problem, i: int) -> bool:
    """Whether a variable is fixed, or in an expression or a row, and so needs no placeholder."""
    if problem.goal.source.uses(problem.space.shown_names[i]):
        return True
    rows = problem.space.region.inequalities, problem.space.region.equalities
    return problem.lower[i] == problem.upper[i] or any(each.matrix[:, i].any() for each in rows)
