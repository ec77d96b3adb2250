"""Declares parameters, checks and stores their values, and collects what is wrong with them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple

from hopspy.errors import InputError

Kind = Literal["int", "double", "bool", "string", "vector", "matrix", "charvec"]
# A slip is input that would be ignored, cut or guessed at. HOPSPACK and APPSPACK pass over such,
# so it is only a warning in their decks.
Level = Literal["error", "slip", "warning", "note"]
_MOST_ERRORS_SHOWN = 100


def plain_name(name: str) -> str:
    """A name in normal form, ignoring letter case, spacing, underscores and ligatures."""
    return re.sub(r"[\s_\u200b]", "", unicodedata.normalize("NFKC", name)).casefold()


def plain_value(value: Any) -> Any:
    """A NumPy scalar as a Python number, bool or string; any other value unchanged."""
    return value.item() if getattr(value, "shape", None) == () else value


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.75) -> str:
    """'; did you mean "X"?' for the known name nearest to `name`, or nothing if none is near."""
    import difflib

    spellings = {plain_name(each): each for each in known}
    close = difflib.get_close_matches(plain_name(name[:100]), spellings, n=1, cutoff=cutoff)
    return f'; did you mean "{spellings[close[0]]}"?' if close else ""


@dataclass(frozen=True)
class Parameter:
    """One parameter: the single source of its checks, its echo and its line in the manual."""

    name: str
    kind: Kind
    default: Any = None
    help: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    required: bool = False
    is_time: bool = False  # in seconds, unless a unit follows the number
    # Out of range, the value is replaced with a warning instead of refused, as old decks expect.
    repair: Literal["default", "nearest"] | None = None

    def describe_range(self) -> str:
        """The allowed values in words; empty if all are allowed."""
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        limits = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        return " and ".join(f"{word} {v:.10g}" for word, v in limits.items() if v is not None)

    def in_range(self, value: float) -> bool:
        """Whether a number lies within the declared limits."""
        return not (
            (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.below is not None and value >= self.below)
            or (self.at_most is not None and value > self.at_most)
        )


def find_parameter(name: str, parameters: Iterable[Parameter]) -> Parameter | None:
    """The parameter that `name` means, however it is capitalized or spaced."""
    wanted = plain_name(name)
    for parameter in parameters:
        if any(plain_name(each) == wanted for each in (parameter.name, *parameter.aliases)):
            return parameter
    return None


class SourceLocation(NamedTuple):
    """The origin of a piece of input: a file and line, or an option or argument."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


class Diagnostics:
    """Gathers all that is wrong with the input, so that the user sees it at once."""

    def __init__(self) -> None:
        self._found: dict[tuple[SourceLocation, str, str], None] = {}
        self._announced: list[tuple[SourceLocation, str, str]] = []
        self._counts: Counter[str] = Counter()
        self.is_strict = True  # False only for HOPSPACK's and APPSPACK's decks

    @property
    def error_count(self) -> int:
        """The number of errors, with slips counted as errors in a strict deck."""
        return self._counts["error"] + self._counts["slip"] * self.is_strict

    def add(self, place: SourceLocation, level: Level, text: str) -> None:
        """Record one finding. Text quoted from the input is kept short and printable."""
        text = text if len(text) < 600 else f"{text[:300]} ... {text[-200:]}"
        self._found[place, level, re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text)] = None
        self._counts[level] += 1

    def announce(self, place: SourceLocation, text: str) -> None:
        """Note what the run is about to do. It is not shown if the run is refused."""
        self.add(place, "note", text)
        self._announced.append(next(reversed(self._found)))

    def take_over(self, other: "Diagnostics") -> None:
        """Record another's findings as well."""
        self._found |= other._found
        self._announced += other._announced
        self._counts += other._counts

    def lines(self) -> list[str]:
        """The findings in the order of the input; of very many, the errors come first."""
        untrue = self._announced if self.error_count else []
        names = {"slip": "error" if self.is_strict else "warning"}
        kept = (each for each in self._found if each not in untrue)
        found = [(place, names.get(level, level), text) for place, level, text in kept]
        found.sort(key=lambda each: (each[1] != "error", each[0]))
        shown = sorted(found[:_MOST_ERRORS_SHOWN], key=lambda each: each[0])
        lines = [f"{place}: {level}: {text}" for place, level, text in shown]
        if len(found) > len(shown):
            lines.append(f"and {len(found) - len(shown)} more")
        return lines

    def refuse_if_wrong(self) -> None:
        """Raise one error that lists every finding, if any is an error."""
        if self.error_count:
            raise InputError("\n".join(self.lines()))


class Settings:
    """The values of a set of parameters. One that was not given reads as its default."""

    def __init__(
        self, parameters: Iterable[Parameter], diagnostics: Diagnostics, place: SourceLocation
    ) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.diagnostics = diagnostics
        self.place = place
        self.inherited = False  # from a parent citizen, which may have changed some on purpose
        self._values = {name: each.default for name, each in self.parameters.items()}
        self._places: dict[str, SourceLocation] = {}
        self._faulted: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def get(self, name: str, fallback: Any = None) -> Any:
        """The value, or `fallback` if there is none or no such parameter."""
        value = self._values.get(name)
        return fallback if value is None else value

    def given(self, name: str) -> bool:
        """Whether the user set this parameter."""
        return name in self._places and self._values[name] is not None

    def faulted(self, *names: str) -> bool:
        """Whether any of these parameters (or, with no names, any at all) has an error."""
        return bool(self._faulted.intersection(names) if names else self._faulted)

    def give(self, name: str, value: Any, place: SourceLocation) -> None:
        """Check and store a value from the user. None leaves the parameter at its default."""
        parameter, value = self.parameters[name], plain_value(value)
        self._places[name] = place
        if value is None:
            self._values[name] = parameter.default
        elif parameter.kind in ("int", "double"):
            self._give_number(parameter, value)
        elif parameter.kind == "bool" and not (isinstance(value, Real) and value in (0, 1)):
            self.error(name, f"must be true or false, not {value!r}")
        elif parameter.kind == "string" and not isinstance(value, str):
            self.error(name, f"must be a string, not {value!r}")
        elif parameter.choices:
            self._give_choice(parameter, value)
        elif parameter.kind == "vector":
            self._give_vector(name, value)
        else:
            self._values[name] = value

    def _give_number(self, parameter: Parameter, value: Any) -> None:
        name, whole = parameter.name, parameter.kind == "int"
        if not isinstance(value, Real) or math.isnan(value):
            self.error(name, f"must be a number, not {value!r}")
            return
        if whole and not float(value).is_integer():
            self.error(name, f"must be a whole number, not {value}")
            return
        number: Any = math.trunc(value) if whole else float(value)
        if parameter.in_range(number):
            self._values[name] = number
            return
        complaint = f"must be {parameter.describe_range()}, not {number:.10g}"
        if parameter.repair == "nearest":
            too_low = parameter.at_least is not None and number < parameter.at_least
            self.repair(name, parameter.at_least if too_low else parameter.at_most, complaint)
        elif parameter.repair == "default":
            self.repair(name, parameter.default, complaint)
        else:
            self.error(name, complaint)

    def _give_vector(self, name: str, value: Any) -> None:
        entries = tuple(map(plain_value, value)) if isinstance(value, Iterable) else (value,)
        if all(isinstance(entry, Real) for entry in entries):
            self._values[name] = entries
        else:
            self.error(name, f"must hold numbers, not {value!r}")

    def _give_choice(self, parameter: Parameter, value: str) -> None:
        name, choices = parameter.name, parameter.choices
        matches = [choice for choice in choices if plain_name(choice) == plain_name(value)]
        if not matches:
            hint = suggestion(value, choices)
            self.error(name, f'must be {parameter.describe_range()}, not "{value}"{hint}')
            return
        self._values[name] = matches[0]
        if matches[0] != value:
            self.note(name, f'"{value}" is read as "{matches[0]}"')

    def check_required(self) -> None:
        """Record an error for every required parameter that is missing."""
        for name, parameter in self.parameters.items():
            if parameter.required and not self.given(name) and not self.faulted(name):
                self.error(name, f'is missing; add a line "{name}" {parameter.kind} ...')

    def repair(self, name: str, value: Any, complaint: str) -> None:
        """Replace a value that cannot be used, and say so."""
        self._values[name] = value
        remedy = f"; using {'the default' if value is None else value}"
        self.slip(name, complaint + remedy * (not self.diagnostics.is_strict))

    def error(self, name: str, text: str, place: SourceLocation | None = None) -> None:
        """Record an error that refuses the run. `text` follows the parameter's quoted name."""
        self._faulted.add(name)
        self.diagnostics.add(place or self.place_of(name), "error", f'"{name}" {text}')

    def slip(self, name: str, text: str) -> None:
        """Record an error for a parameter that would be ignored; in classic decks, a warning."""
        self.diagnostics.add(self.place_of(name), "slip", f'"{name}" {text}')

    def warn(self, name: str, text: str) -> None:
        """Warn about this parameter; the run goes ahead."""
        self.diagnostics.add(self.place_of(name), "warning", f'"{name}" {text}')

    def note(self, name: str, text: str) -> None:
        """Say how this parameter was understood."""
        self.diagnostics.add(self.place_of(name), "note", f'"{name}" {text}')

    def place_of(self, name: str) -> SourceLocation:
        """Where the parameter was given, or else where its list begins."""
        return self._places.get(name, self.place)

    def derive(self, parameters: Iterable[Parameter], changes: Mapping[str, Any]) -> "Settings":
        """Settings for other parameters, with the values given here and then `changes`."""
        derived = Settings(parameters, self.diagnostics, self.place)
        for name in derived.parameters.keys() & self._places.keys():
            derived._values[name] = self._values[name]
            derived._places[name] = self._places[name]
        derived.give_all(changes, self.place)
        return derived

    def give_all(self, values: Mapping[str, Any], place: SourceLocation) -> None:
        """Check and store values that a program gave by name. An unknown name is an error."""
        for name, value in values.items():
            known = self.parameters.get(name) or find_parameter(name, self.parameters.values())
            if known:
                self.give(known.name, value, place)
            else:
                self.error(name, f"is not known here{suggestion(name, self.parameters)}", place)
