"""The parameters of "Response" and "Data" that say where in a file the values are."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from hopspy.errors import InputError
from hopspy.evaluators.program.command import split
from hopspy.parameters import Settings
from hopspy.problem.selection import Selection
from hopspy.tables.keys import steps_of
from hopspy.tables.patterns import Pattern, compile_pattern

_Value = TypeVar("_Value")
_WAYS = ("Column", "Heading", "Key", "All Matches")  # that exclude each other
_OF_A_TABLE = ("Where", "First Line", "Date Format")


def parsed(settings: Settings, name: str, reader: Callable[[str], _Value]) -> _Value | None:
    """A parameter's text as `reader` parses it; None if unset, or if an error is recorded."""
    try:
        return None if settings.get(name) is None else reader(settings[name])
    except InputError as error:
        settings.error(name, str(error))
        return None


def read_selection(settings: Settings, usual_heading: str = "") -> Selection:
    """A sublist's selection, without its pattern. For data, `usual_heading` is their name."""
    ways = [name for name in _WAYS if settings.get(name)]
    for name in ways[1:]:
        settings.error(name, f'cannot be used with "{ways[0]}"')
    for name in (name for name in (*_WAYS, *_OF_A_TABLE) if settings.get(name) == ""):
        settings.error(name, "is empty")
    selection = Selection(
        all_matches=settings.get("All Matches", False),
        key=parsed(settings, "Key", _checked_key) or "",
        column=settings.get("Column", 0),
        heading=settings.get("Heading", "" if ways else usual_heading),
        where=parsed(settings, "Where", _checked_where) or "",
        first_line=settings.get("First Line", 0),
        date_format=parsed(settings, "Date Format", _checked_layout) or "",
        length=settings.get("Length", 0),
        missing=tuple(parsed(settings, "Missing", split) or ()),
        may_be_only_column=bool(usual_heading and not ways),
    )
    _check_uses(settings, selection)
    return selection


def read_fail_if(evaluator: Settings) -> Pattern | None:
    """The pattern of "Fail If", if that is given."""
    pattern = parsed(evaluator, "Fail If", partial(compile_pattern, has_number=False))
    if pattern and pattern.search(""):
        evaluator.error("Fail If", "matches even an empty output, so every point would fail")
    return pattern


def _check_uses(settings: Settings, selection: Selection) -> None:
    if settings.faulted(*_WAYS):
        return
    for name in filter(settings.given, () if selection.is_column else _OF_A_TABLE):
        settings.error(name, 'is for a table; add its "Column" or its "Heading"')
    if selection.key and settings.given("Pattern"):
        settings.error("Key", 'cannot be used with "Pattern"')
    if selection.length and not (selection.is_vector or selection.key):
        settings.error("Length", 'is for a vector; add "Column", "Heading" or "All Matches"')


def _checked_key(text: str) -> str:
    steps_of(text)
    return text


def _checked_where(text: str) -> str:
    from hopspy.tables.where import Where

    return Where(text).text


def _checked_layout(text: str) -> str:
    from hopspy.tables.dates import layout_fault

    if fault := layout_fault(text):
        raise InputError(fault)
    return text
