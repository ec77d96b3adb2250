"""SI prefixes that directly follow a printed number, as in 800p, 1.2ns and 4.7k.

A program that prints them changes them with the size of the value. So a prefix is applied, or the
pattern spells it out, or the number is refused.
"""

import re

from hopspy.numerals import read_number

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "\u03bc": -6, "m": -3, "k": 3}
_POWERS |= {"K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12}
_PREFIX = "|".join(sorted(_POWERS, key=len, reverse=True))
# Units whose prefix simulators and timers vary. Nobody prints kg in one run and mg in the next.
_UNIT = "s|sec|Hz|V|A|W|F|H|S|J|[Oo]hms?|\u03a9|\u2126"
_WITH_PREFIX = re.compile(rf"(.*[\d.])({_PREFIX})({_UNIT})?")
_LEFT_BEHIND = re.compile(rf"(?:{_PREFIX}|\ufffd)(?:{_UNIT}|i?B)?(?!\w)")
_ALSO_UNITS = ("m", "K", "M", "T")  # metres, kelvin, molar or SPICE's milli, tesla
_AFTER_THE_GROUP = r"\)(?:\(\?[=:]|(?: |\\s)[*?])?"


def scaled(word: str, pattern: str) -> float | None:
    """The value of a captured word such as 4.7k; None if its letter may be a unit instead.

    A bare m is milli only where the pattern lists it, as in ([0-9.]+[pnum]?).
    """
    parts = _WITH_PREFIX.fullmatch(word)
    if parts is None or (value := read_number(parts[1])) is None:
        return None
    is_listed = parts[2] == "m" and re.search(r"\[[^][]*m[^][]*\]", pattern)
    if parts[2] in _ALSO_UNITS and not (parts[3] or is_listed):
        return None
    power = _POWERS[parts[2]]
    return float(value * 10**power if power > 0 else value / 10**-power)


def left_behind(match: re.Match[str]) -> str:
    """The SI suffix after a match's group; empty if there is none, or the pattern spells it."""
    if not (match[1] and (suffix := _LEFT_BEHIND.match(match.string, match.end(1)))):
        return ""
    letter = "[µ\u03bc]" if suffix[0][0] == "\ufffd" else suffix[0][0]
    is_spelt = re.search(rf"{_AFTER_THE_GROUP}{letter}(?![?*|])", match.re.pattern)
    return "" if is_spelt else suffix[0]
