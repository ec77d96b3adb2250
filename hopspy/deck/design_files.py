"""Reads a table of designs, and of their results: a column for each variable and response."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hopspy.errors import InputError
from hopspy.numerals import first_few, read_typed_number
from hopspy.parameters import suggestion
from hopspy.problem.outcome import Responses
from hopspy.space.space import Space
from hopspy.tables.cells import GAP, NUMBER, SPOILT, kind_of, number_in
from hopspy.tables.faults import ReadingError, fault, quoted
from hopspy.tables.listings import read_rows
from hopspy.variables import Variable, array_of
from hopspy.vectors import Vector

MOST_DESIGNS = 100_000  # of one command
_MOST_NAMED = 10
_NAME = re.compile(r"\s*(\w+(?:\[\d+\])?)\s*(?:[\[(].*)?")  # a unit may follow
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "1": 1.0, "0": 0.0}


class Row(NamedTuple):
    """One row of such a table, with its cells by their headings."""

    path: str
    line: int
    cells: Mapping[str, str]

    def fault(self, text: str) -> ReadingError:
        """The error for something that the row has, or lacks."""
        return fault(self.path, self.line, text)


def stored_from(variable: Variable, text: str, number: float | None = None) -> float:
    """A variable's entry in x, for a value as it is typed. An InputError is to follow the text."""
    number = read_typed_number(text) if number is None else number
    if variable.kind == "binary":
        if (truth := _TRUTHS.get(f"{number:g}" if number is not None else text.lower())) is None:
            raise InputError(f"but {variable.name} is true or false")
        return truth
    if variable.values:
        return _listed(variable, text, number)
    if number is None or not math.isfinite(number):
        raise InputError(f"but {variable.name} takes a number")
    if variable.kind == "integer" and not number.is_integer():
        raise InputError(f"but {variable.name} is a whole number")
    return number + 0.0


def _listed(variable: Variable, text: str, number: float | None) -> float:
    names = list(map(str, variable.values))
    for each in (text, text.removeprefix("'")) if variable.kind == "categorical" else ():
        if each in names:  # an apostrophe keeps a spreadsheet from taking a name for a formula
            return float(names.index(each))
    for k, size in enumerate(map(read_typed_number, names)):
        if None not in (size, number) and math.isclose(size or 0, number or 0, rel_tol=1e-9):
            return float(k)
    hint = suggestion(text, names) * (number is None) or f"; it has {first_few(names, _MOST_NAMED)}"
    raise InputError(f"which is no value of {variable.name}{hint}")


def rows_in(path: str, wanted: Sequence[str], further: Sequence[str] = ()) -> list[Row]:
    """The rows of a table that has each `wanted` heading; a vector's may be y[1], y[2] and so on.

    Those and the `further` ones may differ in case, if that leaves no doubt.
    """
    table = read_rows(path, MOST_DESIGNS)
    given = [found[1] if (found := _NAME.fullmatch(each)) else each for each in table.headings]
    known = [*wanted, *further]
    spelt = {name.casefold(): name for name in known if name not in given}
    headings = [each if each in known else spelt.get(each.casefold(), each) for each in given]
    for name in known:
        if headings.count(name) > 1:
            raise fault(path, table.heading_line, f'has the heading "{name}" twice')
    for name in (each for each in wanted if each not in {*headings, *map(array_of, headings)}):
        hint = suggestion(name, headings) or f"; it has {first_few(headings, _MOST_NAMED)}"
        raise fault(path, table.heading_line, f'has no column "{name}"{hint}')
    pairs = zip(table.lines, table.cells)
    return [Row(path, line.number, dict(zip(headings, cells))) for line, cells in pairs]


def design_in(row: Row, space: Space, base: Vector | None = None) -> Vector:
    """A row's x. A variable that has no column, or that is not in use, is as in `base`."""
    x = list(base or space.start or space.middle().tolist())
    for i, each in enumerate(space.variables):
        cell = row.cells.get(each.name)
        if cell is None or (not cell and each.only_if):
            continue
        try:
            x[i] = stored_from(each, cell, number_in(cell) if kind_of(cell) == NUMBER else None)
        except InputError as error:
            found = f"{quoted(cell)}, {error}" if cell else f"no value for {each.name}"
            raise row.fault(f"has {found}") from None
    is_off = space.switches.inactive(tuple(x))
    for each in (v for v, off in zip(space.variables, is_off) if not off):
        if row.cells.get(each.name) == "":
            raise row.fault(f"has no value for {each.name}")
    return space.canonical(tuple(x))


def responses_in(row: Row, names: Sequence[str]) -> Responses:
    """Those of some responses that a row has columns for. An empty one is NaN."""
    found: Responses = {}
    for name in names:
        entries: list[float] = []
        while (heading := f"{name}[{len(entries) + 1}]") in row.cells:
            entries.append(_number(row, heading))
        if entries or name in row.cells:
            found[name] = tuple(entries) or _number(row, name)
    return found


def _number(row: Row, heading: str) -> float:
    cell = row.cells[heading]
    if (kind := kind_of(cell)) == NUMBER:
        return float(number_in(cell) or 0.0)
    if kind == GAP or (kind == SPOILT and not any(map(str.isdigit, cell))):
        return math.nan
    advice = "leave it empty if the run has failed"
    raise row.fault(f"has {quoted(cell)}, which is no number, for {heading}; {advice}")
