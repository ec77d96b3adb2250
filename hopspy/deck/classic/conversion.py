"""An APPSPACK deck as a HOPSPACK deck that evaluates the same points."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hopspy.citizens.classic.apps import Apps
from hopspy.deck import schema
from hopspy.deck.classic import appspack, hopspack
from hopspy.deck.classic.appspack import Statement
from hopspy.deck.deck import Deck
from hopspy.deck.syntax.parser import read_text
from hopspy.errors import InputError
from hopspy.parameters import Parameter, Settings, SourceLocation, find_parameter
from hopspy.problem.problem import Problem
from hopspy.text import with_line_feeds
from hopspy.vectors import Array

_SUBLISTS: dict[str, tuple[Parameter, ...]] = {
    "Problem Definition": schema.PROBLEM,
    "Linear Constraints": schema.LINEAR_CONSTRAINTS,
    "Evaluator": schema.HOPSPACK_EVALUATOR,
    "Mediator": schema.MEDIATOR,
    "Citizen 1": (schema.CITIZEN_TYPE, *Apps.all_parameters()),
}
_RENAMED = {
    "Synchronous": "Synchronous Evaluations",
    "Cache File Precision": "Cache Output Precision",
}
_DISPLAY_AT_DEBUG = (0, 1, 1, 2, 4, 4, 4, 5)
_COMMENT = re.compile(r'(?:"[^"]*"|[^"#])*(#.*)')


class Conversion(NamedTuple):
    """The new deck, and what the user should know of it; the deck's comments say that too."""

    text: str
    remarks: list[str]


class _Value(NamedTuple):
    """A value, and where the old deck has it, if it does."""

    value: Any
    place: SourceLocation | None = None


_Values = dict[str, _Value]


def convert(path: str) -> Conversion:
    """Convert a deck. Its evaluator and its cache file need not be at hand."""
    deck = Deck(path)
    if hopspack.is_its_deck(deck):
        raise InputError(f"{path}: error: it is a HOPSPACK deck already")
    if not appspack.is_its_deck(deck):
        raise InputError(f'{path}: error: it is no APPSPACK deck, with @ "Linear" or @ "Bounds"')
    old = appspack.read_statement(deck)
    deck.diagnostics.refuse_if_wrong()
    assert old.problem is not None  # it is None only beside an error
    _note_losses(old.run)
    sublists = {
        "Problem Definition": _problem(old, old.problem),
        "Linear Constraints": _rows(old, old.problem),
        "Evaluator": _evaluator(old.evaluator),
        "Mediator": _mediator(old.run),
        "Citizen 1": _citizen(old),
    }
    remarks = deck.diagnostics.lines()
    heading = [f"Converted from {path} by hopspy convert.", *remarks]
    lines = ["# " + re.sub(r"[\r\n]", "?", line) for line in heading]
    return Conversion("\n".join([*lines, *_lines(sublists, _comments(path))]) + "\n", remarks)


def _note_losses(run: Settings) -> None:
    text = 'becomes "Display": the new deck prints HOPSPACK\'s text, so a script that reads'
    run.note("Debug", f'{text} "New Min" or "Final Min" must change')
    if run.given("Options File"):
        run.note("Options File", "is not read by the new deck, which has its values")
    if run["Resume"]:
        run.note("Resume", "finds a journal by the deck's name; give the new deck the old name")


def _given(old: Settings, sublist: str) -> _Values:
    """What the old deck sets, of the parameters that this sublist has too."""
    values = {}
    for name in filter(old.given, old.parameters):
        if parameter := find_parameter(_RENAMED.get(name, name), _SUBLISTS[sublist]):
            values[parameter.name] = _Value(old[name], old.place_of(name))
    return values


def _problem(old: Statement, problem: Problem) -> _Values:
    """The "Problem Definition". It states the default scaling and start, as HOPSPACK's differ."""
    values = {
        "Number Unknowns": _Value(problem.size),
        "Lower Bounds": _Value(_bounds(problem.lower), old.linear.place_of("Lower")),
        "Upper Bounds": _Value(_bounds(problem.upper), old.linear.place_of("Upper")),
        "Scaling": _Value(problem.scaling.tolist()),
        "Initial X": _Value(problem.space.start),
    }
    values |= _given(old.linear, "Problem Definition") | _given(old.run, "Problem Definition")
    if old.run.given("Function Tolerance") and old.specs[0].kind is not Apps:
        values["Objective Target"] = _Value(old.run["Function Tolerance"])
    return values


def _bounds(bounds: Array) -> list[float]:
    return [bound if math.isfinite(bound) else math.nan for bound in bounds.tolist()]


def _rows(old: Statement, problem: Problem) -> _Values:
    values = _given(old.linear, "Linear Constraints")
    if old.version_4 or old.linear.given("Machine Epsilon"):
        values["Active Tolerance"] = _Value(problem.space.region.tolerance)
    if old.run["Debug"] >= 3 and problem.space.region.has_rows:
        values["Display"] = _Value(1 + old.linear["Display Linear Systems"])
    return values


def _evaluator(old: Settings) -> _Values:
    protocol = {} if old["Evaluator Type"] == "Template" else {"File Protocol": _Value("APPSPACK")}
    return _given(old, "Evaluator") | protocol


def _mediator(run: Settings) -> _Values:
    values = _given(run, "Mediator")
    values.pop("Options File", None)
    if run.get("Maximum Evaluations", 0) < 0:  # in a HOPSPACK deck that would mean no limit
        values["Maximum Evaluations"] = _Value(0, run.place_of("Maximum Evaluations"))
    display = _DISPLAY_AT_DEBUG[max(0, min(run["Debug"], len(_DISPLAY_AT_DEBUG) - 1))]
    return values | {
        "Citizen Count": _Value(1),
        "APPSPACK Rules": _Value(True),
        "Display": _Value(display, run.place_of("Debug") if run.given("Debug") else None),
    }


def _citizen(old: Statement) -> _Values:
    values = {"Type": _Value(Apps.title)} | _given(old.run, "Citizen 1")
    if old.version_4:
        values |= {name: _Value(value) for name, value in appspack.VERSION_4_SEARCH.items()}
    if old.run["Debug"] >= 2:
        values["Display"] = _Value(3 if old.run["Debug"] >= 6 else 1)
    return values


def _comments(path: str) -> dict[SourceLocation, list[str]]:
    """The comments on and just above each line that is not only a comment."""
    comments: dict[SourceLocation, list[str]] = {}
    waiting: list[str] = []
    for number, line in enumerate([*with_line_feeds(read_text(path)).split("\n"), "@@"], 1):
        if found := _COMMENT.match(line):
            waiting.append(found[1].rstrip())
        if line.strip()[:1] not in ("", "#"):
            comments[SourceLocation(path, number)], waiting = waiting, []
    return comments


def _lines(sublists: dict[str, _Values], comments: dict[SourceLocation, list[str]]) -> list[str]:
    """The new deck's lines. A comment stays with its parameter; the others come first."""
    body = []
    for name, values in sublists.items():
        if values:
            body += ["", f'@ "{name}"', *_entries(_SUBLISTS[name], values, comments), "@@"]
    return [line for lines in comments.values() for line in lines] + body


def _entries(
    parameters: Iterable[Parameter], values: _Values, comments: dict[SourceLocation, list[str]]
) -> Iterator[str]:
    for parameter in parameters:
        if parameter.name in values:
            value, place = values[parameter.name]
            yield from comments.pop(place, []) if place else []
            yield from _entry_lines(parameter, value)


def _entry_lines(parameter: Parameter, value: Any) -> list[str]:
    """The lines that give a parameter exactly this value."""
    start = f'"{parameter.name}" {parameter.kind}'
    if parameter.kind == "matrix":
        return [f"{start} {len(value)} {len(value[0])}", *(f"  {_words(row)}" for row in value)]
    if parameter.kind in ("vector", "charvec"):
        return [f"{start} {len(value)}  {_words(value)}"]
    return [f'{start} "{value}"' if parameter.kind == "string" else f"{start} {_word(value)}"]


def _words(values: Sequence[Any]) -> str:
    return " ".join(map(_word, values))


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "DNE" if math.isnan(value) else repr(value).removesuffix(".0")
    return str(value)
