"""A parsed deck with its overrides: hands out each sublist's checked settings."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hopspy.deck.schema import ADDITIONS
from hopspy.deck.syntax import values
from hopspy.deck.syntax.parser import Entry, Sublist, parse, read_text
from hopspy.errors import InputError
from hopspy.numerals import read_time
from hopspy.parameters import (
    Diagnostics,
    Level,
    Parameter,
    Settings,
    SourceLocation,
    plain_name,
    suggestion,
)

RUN_SUBLIST = "<run>"  # stands for "Mediator" or "Solver", whichever the dialect has
SET_OPTION, SET_ARGUMENT = "--set", "overrides"  # where any parameter may be overridden
_MOST_HINTS = 100
_NO_UNIT = re.compile(r"[,;]?\s*(?:$|!|//|/\*)")  # nothing, or another language's comment
_MORE_OF_A_NUMBER = re.compile(r"[-+.,]?\d|[eEdD][-+\s]*\d|[*/^x\u00d7]\s*\d")
_KEEP_ONE = "keep one, or if they are constraints, give each a name of its own"
_QUOTE = re.compile('["“”„]')
_SURE_MISSPELLING = 0.85  # how like one of hopspy's own parameters a name in an old deck must be


class Override(NamedTuple):
    """A value from outside the deck, as text."""

    sublist: str
    name: str
    text: str
    place: SourceLocation

    @staticmethod
    def parse(setting: str, source: str = SET_OPTION) -> "Override":
        """Read SUBLIST/NAME=VALUE."""
        path, equals, text = setting.partition("=")
        sublist, _, name = (part.strip(' "') for part in path.rpartition("/"))
        if not (equals and sublist and name):
            raise InputError(
                f"{source}: error: {setting!r} is not of the form SUBLIST/NAME=VALUE, "
                "as in 'Mediator/Display=3'"
            )
        return Override(sublist, name, text, SourceLocation(source))


def is_set_by_name(settings: Settings, name: str) -> bool:
    """Whether a value comes from --set, or from the `overrides` of `hopspy.solve`."""
    return settings.place_of(name) in (SourceLocation(SET_OPTION), SourceLocation(SET_ARGUMENT))


class Deck:
    """A parsed deck. `read` checks a sublist's entries, and `report_unused` all the others."""

    def __init__(self, path: str, overrides: Sequence[Override] = ()) -> None:
        self.path = path
        self.place = SourceLocation(path)
        self.diagnostics = Diagnostics()
        self.errand = ""  # the command that reads it, if that is no search
        self.appspack_2: Sequence[tuple[str, str, str]] = ()  # each option, its name and value
        self.last_wins = False  # of two entries with one name
        if not (text := read_text(path)).strip():
            raise InputError(f"{path}: error: this is no deck: it is empty")
        self._sublists = parse(text, path, self.diagnostics)
        self._overrides = list(overrides)
        self._read: dict[str, Settings] = {}
        self._strays: list[tuple[str, Entry]] = []

    def has(self, name: str) -> bool:
        """Whether the deck itself has this sublist."""
        return plain_name(name) in self._sublists

    def is_set(self, name: str) -> bool:
        """Whether the deck or an override has this sublist."""
        return self.has(name) or bool(self._overrides_in(name))

    def names(self) -> list[Sublist]:
        """The sublists that have a name."""
        return [sublist for sublist in self._sublists.values() if sublist.name]

    def entries(self, name: str) -> list[Entry]:
        """A sublist's entries as written, and then its overrides."""
        sublist = self._sublists.get(plain_name(name))
        return (sublist.entries if sublist else []) + self._overrides_in(name)

    def _overrides_in(self, name: str) -> list[Entry]:
        return [
            Entry(each.name, each.place, None, each.text)
            for each in self._overrides
            if plain_name(each.sublist) == plain_name(name)
        ]

    def assume(self, sublist: str, name: str, text: str) -> None:
        """Give a parameter a value, unless the deck or an override has it."""
        if plain_name(name) not in (plain_name(each.name) for each in self.entries(sublist)):
            self._overrides.append(Override(sublist, name, text, self.place))

    def name_run_sublist(self, name: str) -> None:
        """Say which sublist the options for the whole run belong to."""
        self._overrides = [
            each._replace(sublist=name) if each.sublist == RUN_SUBLIST else each
            for each in self._overrides
        ]

    def peek(self, sublist: str, parameter: Parameter) -> Any:
        """One value, ahead of reading its sublist; None if it is missing or wrong."""
        settings = Settings([parameter], Diagnostics(), self.place)
        self._fill(settings, self.entries(sublist))
        return settings[parameter.name]

    def read(
        self,
        name: str,
        parameters: Iterable[Parameter],
        strict: bool = True,
        has_names: bool = False,
    ) -> Settings:
        """The settings of a sublist. Unless `strict`, other names in it are passed over.

        If it `has_names` for expressions, then e and E are two.
        """
        sublist = self._sublists.get(plain_name(name))
        settings = Settings(parameters, self.diagnostics, sublist.place if sublist else self.place)
        if sublist and sublist.name != name:
            self.diagnostics.add(sublist.place, "note", f'"{sublist.name}" is read as "{name}"')
        strays = self._fill(settings, self.entries(name), has_names)
        self._strays += [(name, entry) for entry in strays if strict]
        self._read[name] = settings
        return settings

    def _fill(
        self, settings: Settings, entries: list[Entry], has_names: bool = False
    ) -> list[Entry]:
        """Give the settings their entries, and return the entries of unknown parameters."""
        known = settings.parameters if has_names else _by_plain_name(settings)
        grouped: dict[str, list[Entry]] = {}
        strays = []
        for entry in entries:
            if parameter := known.get(entry.name if has_names else plain_name(entry.name)):
                grouped.setdefault(parameter.name, []).append(_in_seconds(entry, parameter))
            else:
                strays.append(entry)
        for name, rivals in grouped.items():
            for entry in rivals:
                if entry.fault:
                    settings.error(name, entry.fault, entry.place)
            if not settings.faulted(name):
                _give(settings, settings.parameters[name], self._winner(settings, name, rivals))
        return strays

    def _winner(self, settings: Settings, name: str, rivals: list[Entry]) -> Entry:
        """The entry that counts: an override, or else the one that the original would have read."""
        written = [entry for entry in rivals if entry.kind is not None]
        if len(written) < len(rivals):
            return rivals[-1]
        exact = [entry for entry in written if entry.name == name] or written
        winner = exact[-1 if self.last_wins else 0]
        for entry in written:
            if entry is not winner:
                settings.diagnostics.add(entry.place, _level(name), self._twice(name, winner))
        return winner

    def _twice(self, name: str, other: Entry) -> str:
        if not (self.diagnostics.is_strict or name in ADDITIONS):
            return f'"{name}" is given twice; the one on line {other.place.line} counts'
        is_list = name in ("Minimize", "Maximize", "Fit")
        advice = "join them in one line, with a semicolon between" if is_list else _KEEP_ONE
        return f'"{name}" is given twice, also on line {other.place.line}; {advice}'

    def skip(self, name: str, why: str) -> None:
        """Leave a sublist unread, and say why."""
        if sublist := self._sublists.pop(plain_name(name), None):
            self.diagnostics.add(sublist.place, "slip", f'"{sublist.name}" is not used: {why}')

    def hint_at_sublists(self, known: Sequence[str]) -> None:
        """Point out headings that look like a misspelling of a known one."""
        for sublist in self.names()[:_MOST_HINTS]:
            if sublist.name not in known and (hint := suggestion(sublist.name, known)):
                text = f'"{sublist.name}" is not used{hint}'
                self.diagnostics.add(sublist.place, "warning", text)

    def report_unused(self, sublist_names: Iterable[str]) -> None:
        """Warn of every sublist and entry that nothing has read; an override is an error."""
        read = {plain_name(name) for name in self._read}
        known = [*sublist_names, *self._read]
        for count, sublist in enumerate(self.names()):
            if plain_name(sublist.name) not in read:
                hint = suggestion(sublist.name, known) if count < _MOST_HINTS else ""
                self.diagnostics.add(sublist.place, "slip", f'"{sublist.name}" is not used{hint}')
        for each in self._overrides:
            if plain_name(each.sublist) not in read:
                text = f'this run has no sublist "{each.sublist}"{suggestion(each.sublist, known)}'
                self.diagnostics.add(each.place, "error", text)
        strays = self._strays + [("", entry) for entry in self._sublists[""].entries]
        for count, (name, entry) in enumerate(strays):
            hint = self._hint(name, entry) if count < _MOST_HINTS else ""
            if entry.fault:
                text = f'this line is not used: "{entry.name}" {entry.fault}{hint}'
            else:
                where = f'is no parameter of "{name}"' if name else "is outside any sublist"
                text = f'"{entry.name}" {where} and is not used{hint}'
            is_override = entry.kind is None and not entry.fault
            is_ours = count < _MOST_HINTS and suggestion(entry.name, ADDITIONS, _SURE_MISSPELLING)
            self.diagnostics.add(entry.place, "error" if is_override or is_ours else "slip", text)

    def _hint(self, sublist: str, entry: Entry) -> str:
        wanted = plain_name(entry.name)
        homes = [f'"{name}"' for name, each in self._read.items() if wanted in _by_plain_name(each)]
        if homes:
            return f"; it belongs in {' or '.join(homes[:3])}"
        nearby = [self._read[sublist]] if sublist else self._read.values()
        return suggestion(entry.name, [name for each in nearby for name in each.parameters])


def _by_plain_name(settings: Settings) -> dict[str, Parameter]:
    return {
        plain_name(name): parameter
        for parameter in settings.parameters.values()
        for name in (parameter.name, *parameter.aliases)
    }


def _in_seconds(entry: Entry, parameter: Parameter) -> Entry:
    """The entry, with any unit of time worked into its value."""
    text = f"{entry.number} {entry.rest}" if entry.kind else entry.value or ""
    if not parameter.is_time or (seconds := read_time(text)) is None:
        return entry
    return entry._replace(value=seconds if entry.kind else repr(seconds), fault="", rest="")


def _level(name: str) -> Level:
    """The level of a slip: an error for hopspy's own parameters, which no old deck has."""
    return "error" if name in ADDITIONS else "slip"


def _check_rest(settings: Settings, parameter: Parameter, entry: Entry) -> None:
    """Report text after a value. The originals skip it, but it may be a unit or more digits."""
    name, diagnostics = parameter.name, settings.diagnostics
    is_number = (entry.kind or "").lower() in ("int", "double")
    if _NO_UNIT.match(entry.rest):
        return
    if not is_number and _QUOTE.search(entry.rest):
        text = "ends at its second double quote; use single quotes inside a string"
    elif is_number or diagnostics.is_strict or name in ADDITIONS:
        text = f'is read as {entry.number}, without the "{entry.rest}" that follows'
        text += f"; {_advice_on_rest(parameter, entry) if is_number else 'a comment begins with #'}"
    else:
        return
    diagnostics.add(entry.place, _level(name), f'"{name}" {text}')


def _advice_on_rest(parameter: Parameter, entry: Entry) -> str:
    if _MORE_OF_A_NUMBER.match(entry.rest):
        return "write one number, with no blank in it"
    if parameter.is_time:
        return "a time is one number and one of the units ms, s, min, h and d"
    return "it takes no unit, and a comment begins with #"


def _give(settings: Settings, parameter: Parameter, entry: Entry) -> None:
    try:
        if entry.kind is None:
            value = values.from_text(parameter.kind, entry.value)
        else:
            value = values.converted(entry.value, entry.kind.lower(), parameter.kind)
    except InputError as error:
        settings.error(parameter.name, str(error), entry.place)
        return
    if parameter.name == "Evaluator Type" and plain_name(value or "") == "amplcall":
        text = '"AMPL Call" is not supported; run AMPL from a script, as a "System Call"'
        settings.error(parameter.name, text, entry.place)
        return
    settings.give(parameter.name, value, entry.place)
    _check_rest(settings, parameter, entry)
    if entry.kind is not None and entry.name not in (parameter.name, *parameter.aliases):
        note = f'"{entry.name}" is read as "{parameter.name}"'
        settings.diagnostics.add(entry.place, "note", note)
    if entry.kind is not None and not entry.kind.islower():
        settings.note(parameter.name, f"has the type {entry.kind}, read as {entry.kind.lower()}")
