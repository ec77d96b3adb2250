"""Detects values in a column that are not data: totals, and codes for missing values."""

import re

import numpy as np

from hopspy.problem.selection import Selection
from hopspy.tables.columns import Column
from hopspy.tables.faults import fault, quoted
from hopspy.tables.rows import STATISTIC, SUM
from hopspy.vectors import Array

NO_CODES = "none"  # as a value of "Missing": the outliers of this column are real
# Runs of nines, and what loggers, 16-bit converters and netCDF write for a missing value.
_CODE = re.compile(
    r"-99(\.9+)?|-?9{3,}(\.9+|\.25)?|99\.9+|-[78]{3,}|-?[67]999|-3276[78]|32767|65535"
    r"|-?(1|9\.9\d*|1\.7\d*|3\.4\d*)e\+(20|3\d|\d{3})"
)
_TOTAL_OF = re.compile(rf"{SUM.pattern}(?!\w)")
_LEAST_CODE = 99
_OUTLIER_RANGES = 3  # a code lies this many times the range of the other values outside it
_ROUNDING = 1e-3  # relative tolerance between a total and the sum of the printed values
_FEWEST_SUMMED = 3  # rows that must precede a total for its value not to match by chance


def totals_in(column: Column) -> list[int]:
    """The indices of the rows that are totals or statistics, by label and value or by position."""
    labels, values = column.labels, column.values
    marked = {each for each in set(labels) if _TOTAL_OF.match(each) or STATISTIC.fullmatch(each)}
    is_marked = np.array([label in marked for label in labels], bool)
    if not labels or is_marked.all():
        return []
    rows = [row for row in np.flatnonzero(is_marked).tolist() if _is_total(row, column, is_marked)]
    forms = {_form(label) for label in labels[-50:-1]}
    is_odd_one = len(forms) == 1 and _form(labels[-1]) not in forms
    is_telling = len(values) > _FEWEST_SUMMED - (not labels[-1])
    if not rows and is_odd_one and is_telling and _is_sum_or_mean(values[-1], values[:-1]):
        return [len(values) - 1]
    return rows


def _is_total(row: int, column: Column, is_marked: Array) -> bool:
    """Whether a row labelled like a total is one; "Total Nitrogen" or a corner "max" is not."""
    label, value, others = column.labels[row], column.values[row], column.values[~is_marked]
    if SUM.fullmatch(label) and is_marked[row:].all():
        return True
    since = max(np.flatnonzero(is_marked[:row]).tolist(), default=-1) + 1
    parts = [others, column.values[since:row]]
    if any(len(part) > 1 and np.isclose(value, np.nansum(part), _ROUNDING, 0) for part in parts):
        return True
    return bool(STATISTIC.fullmatch(label)) and _is_statistic(value, others)


def _form(label: str) -> str:
    """The class of a label: "0" if it has a digit, "a" for one character, "aa" for a word."""
    return "0" if any(map(str.isdigit, label)) else "a" * min(2, len(label))


def _is_sum_or_mean(value: float, others: Array) -> bool:
    known = others[~np.isnan(others)]
    is_varied = len(known) > 0 and np.ptp(known) > 10 * _ROUNDING * abs(value)
    candidates = [known.sum(), *([known.mean()] if is_varied else [])]
    return bool(value) and bool(np.isclose(value, candidates, _ROUNDING, 0).any())


def _is_statistic(value: float, others: Array) -> bool:
    known = others[~np.isnan(others)]
    if len(known) < 2:
        return False
    ways = [known.mean(), np.median(known), known.min(), known.max(), known.std(ddof=1)]
    return bool(np.isclose(value, ways, 10 * _ROUNDING, 0).any())


def without_totals(column: Column, file: str, *, is_data: bool) -> Column:
    """An output's column, less the totals that it labels as such. Any other total is refused."""
    if not (rows := totals_in(column)):
        return column
    for row in rows:
        label = column.labels[row]
        if is_data or not (_TOTAL_OF.match(label) or STATISTIC.fullmatch(label)):
            what = f"{quoted(label)}, a total" if label else "a total"
            advice = 'leave it out by "Where"' + ", or begin its line with #" * is_data
            raise fault(file, int(column.lines[row]), f"has {what} of the other rows; {advice}")
    return column._replace(
        values=np.delete(column.values, rows), lines=np.delete(column.lines, rows)
    )


def check_codes(column: Column, selection: Selection, file: str) -> None:
    """Refuse a missing-value code such as -9999 that is an outlier, or the only negative value."""
    values = column.values
    if NO_CODES in map(str.casefold, selection.missing):
        return
    known = values[~np.isnan(values)]
    ends = np.unique(known[np.abs(known) >= _LEAST_CODE])
    codes = [v for v in {*ends[:3].tolist(), *ends[-3:].tolist()} if _CODE.fullmatch(f"{v:.9g}")]
    others = known[~np.isin(known, codes)] if codes else known[:0]
    for code in sorted(codes) if len(others) else ():
        low, high = others.min(), others.max()
        reach = _OUTLIER_RANGES * (high - low or abs(high))
        if not low - reach <= code <= high + reach or code < 0 <= low:
            text = f"has {code:.9g} in {selection.column_text}, far outside the other values"
            advice = (
                f'if it marks a missing one, add "Missing" string "{code:.9g}", '
                f'and if it is real, "Missing" string "{NO_CODES}"'
            )
            line = column.lines[np.argmax(values == code)]
            raise fault(file, int(line), f"{text} ({low:g} to {high:g}); {advice}")
