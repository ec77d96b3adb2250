"""Faults the placeholders of templates and of the command before anything runs."""

import re
from collections.abc import Iterator, Mapping, Sequence

from hopspy.evaluators.base import SEED
from hopspy.evaluators.placeholders import NAME, placeholders
from hopspy.parameters import Diagnostics, Settings, SourceLocation, suggestion
from hopspy.problem.problem import Problem
from hopspy.text import with_line_feeds

_BRACES = re.compile(rf"(?<!\$)\{{ *({NAME.pattern}) *(?::[^{{}}\r\n]{{0,20}})?\}}")
_MOST_CHECKED = 200
_MOST_NOTES = 5


def check_placeholders(
    settings: Settings, templates: Mapping[str, str], names: Sequence[str], problem: Problem
) -> None:
    """Braces round another name get no error, as many simulators have a use for them."""
    used: set[str] = set()
    strays: dict[str, SourceLocation] = {}
    doubled: dict[str, SourceLocation] = {}  # as other template languages write them
    foreign, variables = _foreign(settings, names), names
    names = [*names, *[SEED] * problem.is_noisy]
    for place, line in _lines(settings, templates):
        valid = {found[0]: found[1] for found in placeholders(line) if found[1] in names}
        used.update(valid.values())
        for found in _BRACES.finditer(line):
            if found[0] not in valid and found[1] not in foreign:
                strays.setdefault(found[0], place)
        doubled |= {each: place for each in valid if f"{{{each}}}" in line and each not in doubled}
    for each, place in list(doubled.items())[:_MOST_NOTES]:
        settings.diagnostics.add(place, "note", f"{{{each}}} becomes the value in a pair of braces")
    _report_strays(settings.diagnostics, strays, names)
    blamed = "Input Template" if templates else "Executable Name"
    for i, name in enumerate(variables):
        if name not in used and not _has_other_use(problem, i):
            origin = "" if problem.names else ', or give "Variable Names"'
            text = f"has no {{{name}}}, so that variable would have no effect"
            settings.error(blamed, f"{text}; write it where its value belongs{origin}")


def _foreign(settings: Settings, names: Sequence[str]) -> set[str]:
    foreign = set(NAME.findall(settings.get("Not Placeholders", "")))
    for name in sorted(foreign.intersection(names)):
        settings.error("Not Placeholders", f"has the variable {name}; give that another name")
    return foreign


def _lines(
    settings: Settings, templates: Mapping[str, str]
) -> Iterator[tuple[SourceLocation, str]]:
    yield settings.place_of("Executable Name"), settings["Executable Name"]
    for path, text in templates.items():
        for number, line in enumerate(with_line_feeds(text).split("\n"), 1):
            if "{" in line:
                yield SourceLocation(path, number), line


def _report_strays(
    diagnostics: Diagnostics, strays: Mapping[str, SourceLocation], names: Sequence[str]
) -> None:
    notes = 0
    for text, place in list(strays.items())[:_MOST_CHECKED]:
        name = text.strip("{}").partition(":")[0].strip()
        if name in names:
            forms = f"{{{name}}}, or with a format {{{name}:.6e}}, {{{name}:10.4f}} or {{{name}:d}}"
            diagnostics.add(place, "warning", f"{text} is left as it is; a placeholder is {forms}")
        elif name == SEED:
            diagnostics.add(place, "warning", f'{text} is left as it is without "Noisy" (--noisy)')
        elif hint := suggestion(name, names):
            diagnostics.add(place, "warning", f"{text} is no variable, and is left as it is{hint}")
        elif (notes := notes + 1) <= _MOST_NOTES:
            diagnostics.add(place, "note", f"{text} is no variable, and is left as it is")


def _has_other_use(problem: Problem, i: int) -> bool:
    """A fixed variable, or one in an expression or a row, need not reach the simulator."""
    if design := problem.design:
        formulas = [*design.objectives, *design.constraints.values(), *design.switches.values()]
        if any(each and problem.names[i] in each.variables for each in formulas):
            return True
    rows = problem.region.inequalities, problem.region.equalities
    return problem.lower[i] == problem.upper[i] or any(each.matrix[:, i].any() for each in rows)
