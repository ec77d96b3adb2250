"""Dates and clock times as numbers: seconds since 1970 in UTC, or since midnight."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_CLOCK = (
    r"(?P<hour>\d{1,5}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])m)?"
    r"(?: ?(?:z|utc|gmt|(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?))?"
)
_DAYS = (
    r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
    r"(?P<year>\d{4})-(?P<month>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d?)(?P<gap>[-/])(?P<other>\d\d?)(?P=gap)(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d)/(?P<other>\d\d)",  # as EnergyPlus writes
    rf"(?P<day>\d\d?)\.?[- /]?(?P<name>{_MONTH}),?[- /]?(?P<year>\d{{4}}|\d\d)",
    rf"(?P<name>{_MONTH})[- /](?P<day>\d\d?),?[- /](?P<year>\d{{4}})",
)
_FORMS = [re.compile(rf"{day}(?:(?:t|,? +){_CLOCK})?", re.I | re.A) for day in _DAYS]
_FORMS.append(re.compile(_CLOCK, re.I | re.A))
_END_OF_DAY = re.compile(r"(?<![\d:])24(?=:00(?::00)?$)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1).total_seconds()


class AmbiguousDateError(ValueError):
    """A date that can be read in two ways. The text follows the quoted cell in a message."""

    def __init__(self, index: int, text: str) -> None:
        super().__init__(f'{text}; give a "Date Format"')
        self.index = index


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date or a clock time, whatever its digits are."""
    return _parts(cell) is not None


def _parts(cell: str) -> dict[str, str | None] | None:
    for form in _FORMS:
        if found := form.fullmatch(cell):
            return found.groupdict()
    return None


def seconds_of(cells: Sequence[str], layout: str = "") -> list[float | None]:
    """Each cell of a column in seconds; None for a cell that is not a valid date.

    Without a `layout` for strptime, the column itself must show whether day or month comes first.
    """
    if layout:
        return list(map(partial(by_layout, layout), cells))
    parts = list(map(_parts, cells))
    for index, each in enumerate(parts):
        if each and len(each.get("year") or "") == 2:
            raise AmbiguousDateError(index, "whose year has only two digits")
    is_day_first = _is_day_first(parts)
    return [None if each is None else _seconds(each, is_day_first) for each in parts]


def _is_day_first(parts: list[dict[str, str | None] | None]) -> bool:
    pairs = {
        index: (int(each["first"] or 0), int(each["other"] or 0))
        for index, each in enumerate(parts)
        if each and "first" in each
    }
    day_first = [index for index, (first, _) in pairs.items() if first > 12]
    month_first = [index for index, (_, other) in pairs.items() if other > 12]
    if day_first and month_first:
        index = min(day_first, month_first, key=len)[0]
        raise AmbiguousDateError(index, "with day and month in another order than elsewhere")
    for index in (i for i, (a, b) in pairs.items() if a != b and not (day_first or month_first)):
        raise AmbiguousDateError(index, "in which the day or the month may come first")
    return bool(day_first)


def _seconds(parts: dict[str, str | None], is_day_first: bool) -> float | None:
    month, day = parts.get("month"), parts.get("day")
    if "first" in parts:
        month, day = (parts["first"], parts["other"])[:: -1 if is_day_first else 1]
    if name := parts.get("name"):
        month = str(_MONTHS.index(name[:3].lower()) + 1)
    clock = _clock(parts) if parts["hour"] else 0.0
    if month is None or clock is None:
        return clock
    with suppress(ValueError):
        if int(parts["hour"] or 0) <= 24:
            year = int(parts.get("year") or _EPOCH.year)
            return datetime(year, int(month), int(day or 1), tzinfo=UTC).timestamp() + clock
    return None


def _clock(parts: dict[str, str | None]) -> float | None:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (parts["half"] and not 1 <= hour <= 12):
        return None
    if half := parts["half"]:
        hour = hour % 12 + 12 * (half.lower() == "p")
    offset = 60 * int(parts["zone"] or 0) + int(parts["zone_minute"] or 0)
    return 60 * (60 * hour + minute + (offset if parts["sign"] == "-" else -offset)) + second


def by_layout(layout: str, cell: str) -> float | None:
    """A cell in seconds, read by a strptime layout; else None. The default year is 1970."""
    if not re.search("%[yYGcx]", layout):
        layout, cell = f"%Y {layout}", f"{_EPOCH.year} {cell}"
    cell, is_end_of_day = _END_OF_DAY.subn("00", cell) if "%H:" in layout else (cell, 0)
    try:
        moment = datetime.strptime(cell, layout)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + _DAY * is_end_of_day


def layout_fault(layout: str) -> str:
    """What is wrong with a "Date Format", to follow its name; empty if it is valid."""
    with suppress(ValueError, re.error):
        if "%" in layout and by_layout(layout, _EPOCH.strftime(layout)) is not None:
            return ""
    return 'must have the codes of strptime, as in "%d/%m/%Y %H:%M"'
