"""The "Count" and the "Catalogue" of a "Variable"."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.errors import InputError
from hopspy.evaluators.program.command import split
from hopspy.parameters import Parameter, Settings
from hopspy.problem.listed import PartError, entries_of, within_bounds
from hopspy.tables.faults import ReadingError
from hopspy.variables import MOST_IN_CATALOGUE, Variable, with_catalogue

_FOR_EACH_ENTRY = ("Start", "Lower", "Upper")


def as_written(
    parameter: Parameter, written: str | None, *, is_array: bool, is_listed: bool
) -> Parameter:
    """A parameter with the kind that its line may have in an array, or beside a catalogue."""
    if parameter.name not in _FOR_EACH_ENTRY:
        return parameter
    written = written if parameter.name == "Start" else None
    if is_listed and written == "string":
        return replace(parameter, kind="string")
    if is_array and written == "charvec":
        return replace(parameter, kind="charvec")
    takes_vector = parameter.kind in ("int", "double") or written == "vector"
    return replace(parameter, kind="vector") if is_array and takes_vector else parameter


def expanded(variable: Variable, settings: Settings) -> list[Variable]:
    """The variable with its catalogue, or its array's entries. A fault is left in `settings`."""
    try:
        if path := settings.get("Catalogue"):
            variable = _from_catalogue(variable, path)
        entries = [variable]
        if count := settings.get("Count"):
            entries = entries_of(replace(variable, default=_starts(variable)), count)
        has_bounds = path and (settings.given("Lower") or settings.given("Upper"))
        if has_bounds and variable.kind != "discrete":
            raise PartError(("Catalogue", 'has names, which take no "Lower" or "Upper"'))
        return [_typed(within_bounds(each) if has_bounds else each) for each in entries]
    except PartError as error:
        part, text = error.fault
        settings.error("Start" if part == "Default" else part, text)
        return [variable]


def _from_catalogue(variable: Variable, path: str) -> Variable:
    from hopspy.tables.listings import read_listing  # most decks have none

    try:
        listing = read_listing(path, MOST_IN_CATALOGUE, has_names=False)
    except ReadingError as error:
        raise PartError(("Catalogue", f"cannot be used: {error}")) from None
    return with_catalogue(variable, listing.first, listing.columns)


def _starts(variable: Variable) -> Sequence[object]:
    """An array's start. A text is one category, or else has one for each entry."""
    start = variable.default
    if not isinstance(start, str) or start in map(str, variable.values):
        return start if isinstance(start, tuple) else (start,)
    try:
        return tuple(split(start))
    except InputError as error:
        raise PartError(("Default", str(error))) from None


def _typed(entry: Variable) -> Variable:
    """An entry whose start has come from a vector of doubles, with that in its own type."""
    start = entry.default
    if isinstance(start, float) and entry.kind == "binary" and start in (0, 1):
        return replace(entry, default=bool(start))
    if isinstance(start, float) and entry.kind == "integer" and start.is_integer():
        return replace(entry, default=int(start))
    return entry
