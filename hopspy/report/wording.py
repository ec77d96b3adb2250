"""Formats numbers, times and long text for a report."""

import math

NO_VALUE = "-"
_UNITS_OF_TIME = (("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0))


def number(value: float, digits: int = 6) -> str:
    """A number with `digits` significant digits, or a dash for NaN."""
    return NO_VALUE if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def seconds(value: float) -> str:
    """Seconds with three digits or more, and no exponent for a long time."""
    return f"{value:.0f}" if 100 <= value < 1e12 else number(value, 3)


def time_unit(value: float) -> tuple[str, float]:
    """The name and the seconds of the largest unit of which this time has at least three."""
    return next((unit for unit in _UNITS_OF_TIME if value >= 3 * unit[1]), _UNITS_OF_TIME[-1])


def duration(value: float) -> str:
    """Seconds as text in a fitting unit: '0.25 s' or '6.5 hours'."""
    unit, length = time_unit(value)
    return f"{seconds(value / length)} {'s' if length == 1 else unit}"


def shortened(text: str, most: int) -> str:
    """The text, cut to at most `most` characters with "..." if it is longer."""
    return text if len(text) <= most else text[: most - 3] + "..."
