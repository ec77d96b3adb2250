"""APPSPACK 2.0's options, from a file (`tol = 1.0e-2`) or the command line, beside a deck."""

from collections.abc import Callable, Iterator
from typing import Any

from hopspy.citizens.classic.directions import PATTERNS
from hopspy.deck.deck import Deck, is_set_by_name
from hopspy.deck.syntax import values
from hopspy.deck.syntax.parser import numbered_lines, read_text
from hopspy.errors import InputError
from hopspy.parameters import Settings, SourceLocation, suggestion

_PVM_ONLY = ("active", "eps", "hexw", "input", "intw", "output", "reassign", "single")


def _pattern(number: int) -> dict[str, Any]:
    if number not in range(len(PATTERNS)):
        raise InputError("must be 0, 1, 2 or 3")
    return {"Search Pattern": PATTERNS[int(number)]}


def _sets(*names: str) -> Callable[[Any], dict[str, Any]]:
    return lambda value: dict.fromkeys(names, value)


# Each option's type, and the parameters that it sets wherever a sublist has them.
OPTIONS: dict[str, tuple[str, Callable[[Any], dict[str, Any]]]] = {
    "alpha": ("double", _sets("Sufficient Improvement Factor", "Sufficient Decrease Factor")),
    "break": ("bool", _sets("Break Obsolete Evaluations")),
    "cache": ("bool", _sets("Cache Enabled")),
    "contract": ("double", _sets("Contraction Factor")),
    "debug": ("int", lambda level: {"Debug": level + 1}),  # version 4 counts from 1
    "inc": ("bool", lambda on: {"Expansion Factor": 2.0 if on else 1.0}),
    "max": ("double", _sets("Maximum Step")),
    "min": ("double", _sets("Minimum Step")),
    "nnls": ("double", lambda value: {"Span Tolerance": value, "Stop On Positive Span": True}),
    "pattern": ("int", _pattern),
    "precision": ("int", _sets("Precision")),
    "profile": ("int", _sets()),
    "search": ("int", _sets("Search Directions")),
    "step": ("double", _sets("Initial Step")),
    "tol": ("double", _sets("Step Tolerance", "Final Step Tolerance")),
}
NAMES = (*OPTIONS, *_PVM_ONLY)
SWITCHES = ("break", "cache", "inc", "reassign", "single")
# Those of its manual that differ from later versions'. They go to the pattern searches alone.
DEFAULTS = {
    "tol": "1e-4",
    "alpha": "0",
    "inc": "true",
    "max": "1e5",
    "nnls": "1e-8",
    "precision": "2",
}
Option = tuple[SourceLocation, str, str]  # its place, name and value


def apply_options(deck: Deck, run: Settings, citizens: list[Settings]) -> None:
    """Let the options override the deck, and their defaults fill it in; --set overrides both."""
    typed = [(SourceLocation(option), name, text) for option, name, text in deck.appspack_2]
    seen: set[str] = set()
    for place, name, text in (*typed, *_lines(run)):
        try:
            if name not in seen:
                warning = _apply(name, text.lower(), place, [run, *citizens])
            else:  # the command line is there to override the file
                warning = None if place.line and name in (each[1] for each in typed) else _TWICE
        except InputError as error:
            run.diagnostics.add(place, "error", f'"{name}" {error}')
            continue
        seen.add(name)
        if warning:
            run.diagnostics.add(place, "warning", f'"{name}" {warning}')
    if typed or run["Options File"]:
        for settings in (
            each for each in (run, *citizens) if "Expansion Factor" in each.parameters
        ):
            _fill_in(settings)


def _lines(run: Settings) -> Iterator[Option]:
    """The options in the "Options File", if there is one."""
    if (path := run["Options File"]) is None:
        return
    try:
        lines = numbered_lines(read_text(path), path)
    except InputError as error:
        run.error("Options File", f"cannot be used: {str(error).replace(' error:', '', 1)}")
        return
    for place, line in lines:
        name, _, text = (part.strip().lower() for part in line.partition("#")[0].partition("="))
        yield place, name, text


def _fill_in(settings: Settings) -> None:
    for name, text in DEFAULTS.items():
        kind, meaning = OPTIONS[name]
        for parameter, value in meaning(values.scalar(kind, text)).items():
            is_open = parameter in settings.parameters and not settings.given(parameter)
            if is_open and not settings.faulted(parameter):
                settings.give(parameter, value, settings.place)


_TWICE = "is given twice; the first counts"


def _apply(name: str, text: str, place: SourceLocation, sublists: list[Settings]) -> str | None:
    """Set the parameters that one option stands for. Return a warning if there are none."""
    if name in _PVM_ONLY:
        return "had a meaning only under PVM and is not used"
    if name not in OPTIONS and name.split(" ")[0] in OPTIONS:
        raise InputError("lacks its = sign")
    if name not in OPTIONS:
        return f"is no option of APPSPACK 2.0 and is not used{suggestion(name, OPTIONS)}"
    kind, meaning = OPTIONS[name]
    if kind == "bool":
        text = {"": "true", "1": "true", "0": "false"}.get(text, text)
    used = False
    for parameter, value in meaning(values.scalar(kind, text)).items():
        for settings in sublists:
            if parameter in settings.parameters:
                used = True
                if not is_set_by_name(settings, parameter):
                    settings.give(parameter, value, place)
    return None if used else "has no counterpart in this deck and is not used"
