"""The formula for a column of a variable's catalogue, such as `d.price`."""

from collections.abc import Callable
from functools import cache

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions import intervals as iv
from hopspy.expressions.formulas import Formula, applied, named_variable
from hopspy.parameters import suggestion
from hopspy.variables import Variable, array_of
from hopspy.vectors import Array, Vector


def column_fault(variable: Variable, column: str) -> str:
    """The complaint about a column that a variable does not have; empty if it has."""
    name, columns = array_of(variable.name), variable.columns
    if not columns:
        return f"{name} has no catalogue with further columns"
    hint = suggestion(column, columns) or f"; it has {', '.join(columns)}, and {name} is column 1"
    return f'the catalogue of {name} has no column "{column}"{hint}' * (column not in columns)


def column_of(variable: Variable, column: str) -> Formula:
    """The column's entry in the row that the variable has chosen."""
    if fault := column_fault(variable, column):
        raise InputError(f"has .{column}, but {fault}")
    entries = variable.columns[column]
    if word := next((each for each in entries if isinstance(each, str)), None):
        raise InputError(f'uses .{column} as a number, but that column has the text "{word}"')
    # A scope has the value of a size, and the index of a name.
    places = variable.values if variable.kind == "discrete" else tuple(range(len(entries)))
    lookup = iv.within(_curve(places, entries), min(entries), max(entries))
    return applied(lookup, named_variable(variable.name))


@cache
def _curve(places: Vector, entries: Vector) -> Callable[[Array], Array]:
    """A function with exactly these values at these rising places.

    Between them, where only a model looks, it is the monotone cubic of Fritsch and Butland, SIAM J.
    Sci. Stat. Comput. 5 (1984). A broken line would have a kink at every row.
    """
    xs, ys = np.array(places, dtype=float), np.array(entries, dtype=float)

    @cache
    def cubic() -> Callable[[Array], Array]:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(xs, ys)

    def curve(at: Array) -> Array:
        rows = np.minimum(np.searchsorted(xs, at), len(xs) - 1)
        is_listed = (xs[rows] == at) | np.isinf(at) | (len(xs) < 2)
        return ys[rows] if np.all(is_listed) else np.where(is_listed, ys[rows], cubic()(at))

    return curve
