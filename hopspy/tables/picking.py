"""Reads the values of several selections from one output file, and describes their source."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from hopspy.expressions.measurements import MOST_VALUES
from hopspy.numerals import plural
from hopspy.problem.selection import Selection
from hopspy.tables import keys
from hopspy.tables.faults import AbsentError, ReadingError, fault, quoted
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import (
    Match,
    Pattern,
    advice_at,
    all_matches,
    last_matches,
    line_of,
    mended,
    number_at,
)
from hopspy.tables.suffixes import left_behind
from hopspy.vectors import Array, Values, packed

_MOST_SPANS = 6


class Finding(NamedTuple):
    """The value that one selection has found, with a description for the user."""

    value: float | Values | None  # None if nothing is there, and NaN if it cannot be read
    account: str  # where the value was found, or what is wrong
    fault: str = ""  # for a failure's message: the file, the line and the cell


def failed(error: ReadingError) -> Finding:
    """The finding for an error: its value is None if absent, and NaN if unreadable."""
    return Finding(None if isinstance(error, AbsentError) else math.nan, str(error), str(error))


def pick(output: Output, selections: Mapping[str, Selection]) -> dict[str, Finding]:
    """The finding of each selection, by its name. Those of one kind share a pass over the file."""
    single = {n: s.pattern for n, s in selections.items() if s.pattern and not s.is_vector}
    matches = last_matches(single.values(), output)
    found = {name: _single(each, matches.get(each), output) for name, each in single.items()}
    found |= _by_keys(output, {name: s.key for name, s in selections.items() if s.key})
    tables: dict[tuple[Pattern | None, int], dict[str, Selection]] = defaultdict(dict)
    for name, each in selections.items():
        if each.is_column:
            tables[each.pattern, each.first_line][name] = each
        elif each.all_matches and each.pattern:
            found[name] = _of_all_matches(each.pattern, output)
    for (pattern, first_line), group in tables.items():
        found |= _columns(output, pattern, first_line, group)
    return {name: _of_length(found[name], each, output) for name, each in selections.items()}


def _unmatched(pattern: Pattern, output: Output) -> Finding:
    better = mended(pattern, output)
    hint = f'; did you mean "{better}"?' if better else ""
    return Finding(None, f'in {output.name}, "{pattern.pattern}" matches nothing{hint}')


def _single(pattern: Pattern, match: Match | None, output: Output) -> Finding:
    if match is None:
        return _unmatched(pattern, output)
    value = number_at(match)
    what, advice = ("no number", advice_at(match)) if value is None else (repr(value), "")
    text = f'"{pattern.pattern}" gives {what} at its last match, in the line {line_of(match)!r}'
    cause = ""
    if value is None and match.re.groups and (suffix := left_behind(match)):
        cause = f"{output.name} has the suffix {quoted(suffix)}, which the pattern leaves out"
    return Finding(value, f"in {output.name}, {text}{advice}", cause)


def _of_all_matches(pattern: Pattern, output: Output) -> Finding:
    values, lines = [], []
    for line, match in islice(all_matches(pattern, output), MOST_VALUES + 1):
        if (value := number_at(match)) is None or not math.isfinite(value):
            text = f"has {quoted(line_of(match))}, where a number is due{advice_at(match)}"
            return failed(fault(output.name, line, text))
        values.append(value)
        lines.append(line)
    if not values:
        return _unmatched(pattern, output)
    return _vector(tuple(values), f'"{pattern.pattern}"', f"{output.name}, {_spans(lines)}")


def _by_keys(output: Output, paths: Mapping[str, str]) -> dict[str, Finding]:
    try:
        documents = keys.documents(output) if paths else []
    except ReadingError as error:
        return dict.fromkeys(paths, failed(error))
    return {name: _by_key(key, documents, output.name) for name, key in paths.items()}


def _by_key(key: str, documents: list[object], file: str) -> Finding:
    try:
        value = keys.value_at(key, documents, file)
    except ReadingError as error:
        return failed(error)
    if isinstance(value, Values):
        return _vector(value, key, file)
    return Finding(value, f"in {file}, {key} gives {value!r}")


def _columns(
    output: Output, pattern: Pattern | None, first_line: int, group: Mapping[str, Selection]
) -> dict[str, Finding]:
    from hopspy.tables.reader import Title, read_columns  # most decks have no table to read

    titles: dict[int, Title] = {}
    for line, match in all_matches(pattern, output) if pattern else ():
        last = line + match[0][:-1].count("\n")
        first = line + match[0][: len(match[0]) - len(match[0].lstrip())].count("\n")
        if last >= first_line:
            titles[last] = Title(min(first, last), last)
    if pattern and not titles:
        return dict.fromkeys(group, _unmatched(pattern, output))
    selections = list(group.values())
    columns = read_columns(output.blocks(), output.name, selections, titles=list(titles.values()))
    return {
        name: failed(column)
        if isinstance(column, ReadingError)
        else _vector(
            packed(column.values),
            group[name].column_text,
            f"{output.name}, {_spans(column.lines)}",
        )
        for name, column in zip(group, columns)
    }


def _vector(values: Values, source: str, place: str) -> Finding:
    ends = f"first {values[0]!r}, last {values[-1]!r}"
    return Finding(values, f"in {place}, {source} gives {plural(len(values), 'value')}: {ends}")


def _spans(lines: list[int] | Array) -> str:
    """Line numbers as "lines 5 to 60, 64 to 90"; if very scattered, only the first and last."""
    breaks = np.flatnonzero(np.diff(lines) > 1).tolist()
    if len(breaks) >= _MOST_SPANS:
        return f"lines {lines[0]} to {lines[-1]} in {len(breaks) + 1} parts"
    firsts, lasts = [0, *(i + 1 for i in breaks)], [*breaks, -1]
    spans = [dict.fromkeys((str(lines[i]), str(lines[k]))) for i, k in zip(firsts, lasts)]
    return f"line{'s' * (len(lines) > 1)} " + ", ".join(" to ".join(each) for each in spans)


def _of_length(found: Finding, selection: Selection, output: Output) -> Finding:
    count = len(found.value) if isinstance(found.value, Values) else 1
    if not selection.length or found.fault or found.value is None or count == selection.length:
        return found
    text = f'{output.name} has {plural(count, "value")} for it, but "Length" is {selection.length}'
    return Finding(math.nan, f"{found.account}; {text}", text)
