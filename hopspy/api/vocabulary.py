"""The arguments `data`, `define`, `cases` and `coarse` of `optimize`."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from numbers import Real
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.evaluators.program.placeholders import name_faults
from hopspy.expressions.measurements import Data, length_fault
from hopspy.expressions.vocabulary import MOST_CASES, Cases, Vocabulary, in_case, plain
from hopspy.parameters import plain_value
from hopspy.problem.listed import case_faults, definition_text, unknown_definitions
from hopspy.variables import Variable, array_of
from hopspy.vectors import Array


def vocabulary_of(
    variables: Sequence[Variable], data: Any, define: Any, cases: Any, coarse: Any
) -> Vocabulary:
    """The checked names beyond the variables. Any response of a function may be a vector."""
    listed = _cases(cases)
    vectors, defined, cheap = (
        _data(data, listed),
        _texts("define", define),
        _texts("coarse", coarse),
    )
    arrays, measured = (
        dict.fromkeys(array_of(v.name) for v in variables),
        dict.fromkeys(map(plain, vectors)),
    )
    for _, text in name_faults(
        [
            *arrays,
            *measured,
            *defined,
            *(n for n in listed.columns if n not in {*arrays, *measured, *defined}),
        ]
    ):
        raise InputError(text)
    taken = dict.fromkeys(arrays, "a variable") | dict.fromkeys(measured, "data")
    for text in (
        case_faults(listed, taken | dict.fromkeys(defined, "a definition")) if listed else ()
    ):
        raise InputError(f"cases {text}")
    for name, text in unknown_definitions(cheap, list(defined)):
        raise InputError(f'coarse "{name}" {text}; add the fine value to define')
    files = [os.fspath(cases)] if isinstance(cases, str | os.PathLike) else []
    return Vocabulary(None, vectors, (), defined, cheap, listed, files=files)


def table_of(
    argument: str, rows: Any, most: int, *, has_names: bool
) -> tuple[list[Any], dict[str, Any]]:
    """The first column and the others of a table: a path, a dict of rows by name, or only names."""
    if isinstance(rows, str | os.PathLike):
        from hopspy.tables.listings import read_listing

        return read_listing(os.fspath(rows), most, has_names=has_names)[:2]
    if isinstance(rows, list | tuple | range) and not any(isinstance(e, Mapping) for e in rows):
        if len(set(map(str, rows))) < len(rows):
            raise InputError(f"{argument} has a name twice")
        rows = {each: {} for each in rows}
    if not (
        isinstance(rows, Mapping) and rows and all(isinstance(e, Mapping) for e in rows.values())
    ):
        example = '{"hot": {"temperature": 125}, "cold": {"temperature": -40}}'
        raise InputError(f"{argument} must be a table's path, or a dict of rows such as {example}")
    if len(rows) > most:
        raise InputError(f"{argument} has {len(rows):,} rows, and at most {most:,} are taken")
    headings = dict.fromkeys(heading for row in rows.values() for heading in row)
    columns = {
        str(h): [_cell(argument, name, row, h) for name, row in rows.items()] for h in headings
    }
    return list(map(plain_value, rows)), columns


def _cell(argument: str, name: Any, row: Mapping[Any, Any], heading: Any) -> float | str:
    cell = plain_value(row.get(heading))
    if isinstance(cell, str | int) or (isinstance(cell, Real) and math.isfinite(cell)):
        return cell if isinstance(cell, str | int) else float(cell)
    raise InputError(
        f'{argument} needs a number or a text for {heading} in the row "{name}", not {cell!r}'
    )


def _cases(given: Any) -> Cases:
    if given is None:
        return Cases()
    first, columns = table_of("cases", given, MOST_CASES, has_names=True)
    names = list(map(str, first))
    if not all(names) or len(set(names)) < len(names):
        raise InputError("cases must each have a name of their own")
    return Cases(names, columns)


def _texts(argument: str, given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'{argument} must be a dictionary, such as {{"cells": 6}}')
    values = {str(n): v.tolist() if hasattr(v, "tolist") else v for n, v in (given or {}).items()}
    return {name: definition_text(value) for name, value in values.items()}


def _data(data: Any, cases: Cases) -> dict[str, Data]:
    if not isinstance(data, Mapping | None):
        raise InputError("data must be a dictionary of vectors, by their names")
    for _, text in name_faults(map(str, data or ())):
        raise InputError(text)
    vectors = {}
    for name, given in (data or {}).items():
        if not isinstance(given, Mapping):
            vectors[name] = _vector(name, given)
        elif not cases or set(map(str, given)) != set(cases.names):
            raise InputError(
                f'data "{name}" is a dict, and so must have a vector for each of the cases'
            )
        else:
            vectors |= {
                in_case(name, str(c)): _vector(in_case(name, str(c)), v) for c, v in given.items()
            }
    return vectors


def _seconds(given: Any) -> Array | None:
    """Dates as seconds since 1970; None for anything else."""
    with suppress(TypeError, ValueError):
        moments = np.asarray(given)
        if moments.size and isinstance(moments.flat[0], date | np.datetime64):
            since = moments.astype("datetime64[us]") - np.datetime64(0, "s")
            return np.asarray(since / np.timedelta64(1, "s"))
    return None


def _vector(name: str, given: Any) -> Data:
    dates = _seconds(getattr(given, "index", None))  # of a series in pandas
    if np.iscomplexobj(given):
        raise InputError(f'data "{name}" is complex; give its real and imaginary parts apart')
    if getattr(getattr(given, "dtype", None), "kind", "") == "m":  # durations
        given = np.asarray(given) / np.timedelta64(1, "s")
    if (seconds := _seconds(given)) is not None:
        given = dates = seconds
    try:
        values: Array = np.ma.array(given, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or np.isinf(values).any() or np.isnan(values).all():
        raise InputError(f'data "{name}" must be a vector of numbers, with NaN for missing ones')
    if fault := length_fault(f'data "{name}"', len(values)):
        raise InputError(fault)
    return Data(name, values, dates=dates)
