"""Numbers, times and other people's text, as a report shows them."""

import math

from hopspy.output.live.phrases import clock

NO_VALUE = "-"


def number(value: float, digits: int = 6) -> str:
    """So many significant digits."""
    return NO_VALUE if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def seconds(value: float) -> str:
    """Three digits or more, with no exponent for a long time."""
    return f"{value:.0f}" if 100 <= value < 1e12 else number(value, 3)


def duration(value: float) -> str:
    """'0.25 s', or from a minute on '3:04:05'."""
    return f"{seconds(value)} s" if value < 60 else clock(value)


def printable(text: str) -> str:
    """One line, with nothing that steers a terminal, hides, or cannot be encoded."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def shortened(text: str, most: int) -> str:
    """At most so many characters."""
    return text if len(text) <= most else text[: most - 3] + "..."
