"""The "Variable NAME" and "Response NAME" sublists. Tuning calls them "Parameter" and "Measure"."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hopspy.deck import named_schema
from hopspy.deck.arrays import as_written, expanded
from hopspy.deck.deck import Deck
from hopspy.deck.selections import parsed, read_selection
from hopspy.deck.syntax.parser import Entry, Sublist
from hopspy.errors import InputError
from hopspy.evaluators.program.command import split
from hopspy.evaluators.program.placeholders import name_faults
from hopspy.numerals import read_typed_number
from hopspy.parameters import Parameter, Settings, plain_name
from hopspy.problem.responses import Response
from hopspy.tables.patterns import compile_pattern
from hopspy.variables import Fault, Variable, VariableKind, array_of, standard_sizes

_MOST_SHOWN = 8
VARIABLE_HEADINGS, RESPONSE_HEADINGS = "Variable|Parameter", "Response|Measure"


class Declarations(NamedTuple):
    """A deck's variables and responses. A wrong one is kept, so that its name is known."""

    variables: list[Variable]
    responses: list[Response]
    settings: dict[str, Settings]  # of each, by its name

    def fault(self, name: str, fault: Fault) -> None:
        """Record an error in a part of a variable's declaration."""
        part, text = fault
        settings = self.settings[array_of(name)]
        text = f"of {name} {text}" if name != array_of(name) and part != "Values" else text
        settings.error(_start_name(settings) if part == "Default" else part, text)


def read_declarations(
    deck: Deck, *, is_tuning: bool, reserved: Collection[str] = ()
) -> Declarations:
    """The variables and the responses. Tuning needs each start, and calls it the default."""
    for_variables = named_sublists(deck, VARIABLE_HEADINGS)
    for_responses = named_sublists(deck, RESPONSE_HEADINGS)
    if not for_variables:
        text = 'be tuned; add @ "Parameter NAME"' if is_tuning else 'vary; add @ "Variable NAME"'
        deck.diagnostics.add(deck.place, "error", f"nothing is to {text}")
    both = for_variables + for_responses
    for position, fault in name_faults((name for name, _ in both), reserved):
        deck.diagnostics.add(both[position][1].place, "error", fault)
    declared = Declarations([], [], {})
    for name, sublist in for_variables:
        settings = declared.settings[name] = _variable_settings(deck, sublist, is_tuning)
        variable = _variable(name, settings, _kind(deck, sublist))
        for entry in [variable] if settings.faulted() else expanded(variable, settings):
            declared.variables.append(entry)
            for each in () if settings.faulted() else entry.faults():
                declared.fault(entry.name, each)
    schema = named_schema.MEASURE if is_tuning else named_schema.RESPONSE
    for name, sublist in for_responses:
        settings = declared.settings[name] = deck.read(sublist.name, schema)
        declared.responses.append(_response(name, settings))
    return declared


def read_constraints(deck: Deck, sublist: str = "Constraints") -> tuple[dict[str, str], Settings]:
    """The text of each line of such a sublist, by its name, and their settings."""
    labels = {plain_name(entry.name): entry.name for entry in reversed(deck.entries(sublist))}
    names = list(dict.fromkeys(labels[plain_name(e.name)] for e in deck.entries(sublist)))
    stated = deck.read(sublist, [Parameter(name, "string") for name in names])
    return {name: stated[name] for name in names if stated.given(name)}, stated


def refuse_commas(settings: Settings, name: str) -> None:
    """Refuse a list of words that seems to have commas between them. Quoted words may have any."""
    listed = settings.get(name, "")
    words = re.sub(r"'[^']*'", "_", listed).split() if isinstance(listed, str) else listed
    for word in words:
        if word.strip(",;") != word or (len(words) == 1 and re.search("[,;]", word)):
            advice = "only blanks separate the words, and one with a comma needs single quotes"
            settings.error(name, f'has "{word}"; {advice}')
            return


def refuse_reading(declared: Declarations, reason: str) -> None:
    """Refuse the parameters that locate a response in an output, where there is no output."""
    for settings in (declared.settings[each.name] for each in declared.responses):
        for name in filter(settings.given, settings.parameters.keys() - {"Lower", "Upper", "Unit"}):
            settings.error(name, f"is not used: {reason}")


def named_sublists(deck: Deck, headings: str) -> list[tuple[str, Sublist]]:
    """(name, sublist) for each sublist that is headed by one of these words and then a name."""
    heading = re.compile(rf"\s*(?:{headings})(?:\s+(.*?))?\s*", re.IGNORECASE)
    found = [(heading.fullmatch(sublist.name), sublist) for sublist in deck.names()]
    return [(match[1] or "", sublist) for match, sublist in found if match]


def _kind(deck: Deck, sublist: Sublist) -> VariableKind:
    """A variable's "Type". Without one, "Values" are standard sizes if numbers, else categories."""
    entries = deck.entries(sublist.name)
    listed = [each for each in entries if plain_name(each.name) == "values"]
    if not listed or any(plain_name(each.name) == "type" for each in entries):
        kind: VariableKind = deck.peek(sublist.name, named_schema.VARIABLE_TYPE)
        return kind
    if (written := listed[0].kind) is None:  # only --set has given them
        words = str(listed[0].value).replace(",", " ").split()
        return "categorical" if None in map(read_typed_number, words) else "discrete"
    return "categorical" if written.lower() in ("string", "charvec") else "discrete"


def _kind_as_set(deck: Deck, sublist: Sublist) -> str | None:
    """The kind of a start that --set gives, which may be a name in a catalogue."""
    texts = (each.value for each in deck.entries(sublist.name) if plain_name(each.name) == "start")
    words = " ".join(map(str, texts)).replace(",", " ").split()
    return "string" if None in map(read_typed_number, words) else None


def _variable_settings(deck: Deck, sublist: Sublist, is_tuning: bool) -> Settings:
    kinds = {plain_name(e.name): (e.kind or "").lower() for e in deck.entries(sublist.name)}
    is_listed = not is_tuning and not kinds.keys().isdisjoint(("catalogue", "catalog"))
    start, *others = named_schema.VARIABLES[_kind(deck, sublist)]
    if kinds.get("values") == "charvec":
        others = [replace(e, kind="charvec") if e.name == "Values" else e for e in others]
    parameters = [named_schema.VARIABLE_TYPE, named_schema.as_default(start), *others]
    if not is_tuning:
        own = named_schema.FROM_A_CATALOGUE if is_listed else (parameters[0], start, *others)
        written = kinds.get("start") or kinds.get("default") or _kind_as_set(deck, sublist)
        parameters = [
            as_written(each, written, is_array="count" in kinds, is_listed=is_listed)
            for each in (*own, named_schema.COUNT, named_schema.UNIT)
        ]
    settings = deck.read(sublist.name, parameters)
    settings.check_required()
    _check_the_kind(settings, sublist)
    return settings


def _start_name(settings: Settings) -> str:
    return "Start" if "Start" in settings.parameters else "Default"


def _variable(name: str, settings: Settings, kind: VariableKind) -> Variable:
    start, listed = settings[_start_name(settings)], settings.get("Values", ())
    if kind == "discrete":
        values: Sequence[object] = standard_sizes(listed)
    else:
        values = _words(settings, "Values", listed) if isinstance(listed, str) else listed
    if kind == "categorical" and listed:
        refuse_commas(settings, "Values")
    return Variable(
        name,
        kind,
        "" if start == "''" else start,
        settings.get("Lower", -math.inf),
        settings.get("Upper", math.inf),
        settings.get("Log Scale", False),
        tuple(values) or {"categorical": ("",), "discrete": (0,)}.get(kind, ()),
        _neighbours(settings),
        settings.get("Only If", ""),
    )


def _check_the_kind(settings: Settings, sublist: Sublist) -> None:
    """Refuse lines that may mean another kind of variable, or other values."""
    entries = {plain_name(each.name): each for each in sublist.entries}
    if values := entries.get("values"):
        if values.has_count and values.value and _are_equally_spaced(values.value):
            sizes = " ".join(f"{each:g}" for each in values.value[:_MOST_SHOWN])
            sizes += " ..." * (len(values.value) > _MOST_SHOWN)
            ways = f"list {sizes}, or if it is a size too, list {len(values.value)} {sizes}"
            settings.error("Values", f"begins with a count that may be a size; write {ways}")
    elif "Type" in settings.parameters and not settings.given("Type") and _looks_whole(entries):
        advice = 'add "Type" string "integer"; for a real number, write double in place of int'
        settings.error("Type", f"is not given, though a value is written as int; {advice}")


def _are_equally_spaced(sizes: Sequence[float]) -> bool:
    """Whether the count of some sizes, put before them, continues their arithmetic series."""
    steps = [after - before for before, after in pairwise([len(sizes), *sizes])]
    return steps[0] != 0 and all(math.isclose(step, steps[0]) for step in steps)


def _looks_whole(entries: Mapping[str, Entry]) -> bool:
    """Whether a bound or the start is written as int, and none has a fraction."""
    given = [entries[name] for name in ("lower", "upper", "start", "default") if name in entries]
    has_fraction = any(isinstance(e.value, float) and e.value % 1 > 0 for e in given)
    return any((each.kind or "").lower() == "int" for each in given) and not has_fraction


def _words(settings: Settings, name: str, text: str) -> list[str]:
    try:
        return split(text)
    except InputError as error:
        settings.error(name, str(error))
        return []


def _neighbours(settings: Settings) -> dict[str, list[str]]:
    neighbours = {}
    for entry in re.findall(r"(?:'[^']*'|[^;])+", settings.get("Neighbours", "").strip()):
        parts = re.fullmatch(r"\s*('[^']*'|[^\s:]+)\s*:(.*)", entry, re.DOTALL)
        if parts is None:
            settings.error("Neighbours", f'has "{entry.strip()}", where "value: others" is due')
        else:
            neighbours[parts[1].strip("'")] = _words(settings, "Neighbours", parts[2])
    return neighbours


def _response(name: str, settings: Settings) -> Response:
    lower, upper = settings.get("Lower", -math.inf), settings.get("Upper", math.inf)
    if lower > upper:
        settings.error("Upper", f'is {upper:g}, which is below "Lower"')
    pattern = parsed(settings, "Pattern", compile_pattern) if settings["Pattern"] else None
    place, output = str(settings.place_of("Pattern")), settings.get("Output File", "")
    return Response(name, pattern, lower, upper, output, place, read_selection(settings))
