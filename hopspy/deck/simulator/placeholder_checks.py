"""Checks the placeholders of the templates and of the command before anything runs."""

from collections.abc import Iterator, Mapping, Sequence

from hopspy.deck.selections import parsed
from hopspy.deck.simulator.braces import brace_faults
from hopspy.deck.simulator.command_words import are_repeats
from hopspy.evaluators.base import PROBLEM, SEED
from hopspy.evaluators.program.command import split
from hopspy.evaluators.program.placeholders import placeholders
from hopspy.parameters import Settings, SourceLocation
from hopspy.problem.problem import Problem
from hopspy.text import with_line_feeds

_FOREIGN = "Not Placeholders"
_MOST_NOTES = 5


def check_placeholders(
    settings: Settings,
    templates: Mapping[str, str],
    names: Sequence[str],
    problem: Problem,
    scenarios: Sequence[str],
) -> None:
    """Report wrong and missing placeholders.

    Braces round a name that resembles no variable get only a note: many simulators use them.
    """
    used: set[str] = set()
    notes: dict[str, SourceLocation] = {}
    faults: dict[str, SourceLocation] = {}
    foreign = _foreign(settings, names)
    known = frozenset([*names, *[SEED] * problem.goal.is_random, *[PROBLEM] * bool(scenarios)])
    for place, line in _lines(settings, templates):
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
    _check_all_are_used(settings, bool(templates), used, problem)
    if PROBLEM not in used and not are_repeats(scenarios):
        text = "has no {problem}, nor has a template, so that would never reach the program"
        settings.error("Executable Name", text)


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
