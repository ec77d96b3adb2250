"""Variables, linear constraints and the start, which both dialects state in much the same way."""

from collections import Counter
from dataclasses import replace

import numpy as np

from hopspy.evaluators.program.placeholders import NAME
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem
from hopspy.space.checks import settle
from hopspy.space.linear.region import Rows
from hopspy.vectors import Array

_BOUNDS = ("Lower", "Upper", "Lower Bounds", "Upper Bounds")  # in either dialect


def sized(settings: Settings, name: str, size: int, per: str = "variable") -> Array | None:
    """A vector with one entry per variable (or whatever `per` says); None if absent or wrong."""
    vector = settings[name]
    if vector is not None and len(vector) != size:
        settings.error(name, f"has {len(vector)} entries, but needs {size}: one for each {per}")
        return None
    return None if vector is None else np.array(vector)


def names(settings: Settings, size: int) -> tuple[str, ...]:
    """The "Variable Names"; none if they are absent or wrong."""
    parameter = "Variable Names"
    if sized(settings, parameter, size) is None:
        return ()
    for name, count in Counter(settings[parameter]).items():
        if not NAME.fullmatch(name):
            rule = "a name is letters, digits and _, with no digit first and no quotes or commas"
            settings.error(parameter, f'has "{name}"; {rule}')
        elif count > 1:
            settings.error(parameter, f'has "{name}" more than once')
    return () if settings.faulted(parameter) else tuple(settings[parameter])


def side(settings: Settings, name: str, size: int, absent: float, per: str = "variable") -> Array:
    """A vector of bounds in which DNE, or no vector at all, becomes `absent`."""
    vector = sized(settings, name, size, per)
    return np.full(size, absent) if vector is None else np.where(np.isnan(vector), absent, vector)


def scaling(settings: Settings, lower: Array, upper: Array) -> Array | None:
    """The "Scaling", which may be left out only if every variable has both bounds."""
    given = sized(settings, "Scaling", len(lower))
    unbounded = np.flatnonzero(np.isinf(lower) | np.isinf(upper))
    bounds_are_wrong = settings.faulted(*_BOUNDS)
    if given is None and len(unbounded) and not (bounds_are_wrong or settings.faulted("Scaling")):
        settings.error(
            "Scaling",
            f"is needed, as variable {unbounded[0] + 1} lacks a bound; "
            f'add "Scaling" vector {len(lower)} with the typical size of each variable',
        )
    return given


def _matrix(settings: Settings, name: str, sides: tuple[str, ...], size: int) -> Array | None:
    if settings[name] is None:
        for each in sides:
            if settings.given(each) and not settings.faulted(name):
                settings.error(each, f'needs an "{name}" beside it')
        return None
    matrix = np.array(settings[name])
    if matrix.shape[1] != size:
        settings.error(name, f"has {matrix.shape[1]} columns, but there are {size} variables")
    for row in np.flatnonzero(~(np.abs(matrix) < 1e150).all(axis=1))[:5]:
        settings.error(name, f"needs ordinary numbers, but row {row + 1} has DNE or a huge entry")
    return None if settings.faulted(name) else matrix


def inequalities(settings: Settings, size: int, *, allow_free_rows: bool) -> Rows:
    """The linear inequalities; none if they are wrong, so that the rest can still be checked."""
    sides = "Inequality Lower", "Inequality Upper"
    matrix = _matrix(settings, "Inequality Matrix", sides, size)
    if matrix is None:
        return Rows.none(size)
    lower = side(settings, sides[0], len(matrix), -np.inf, "row")
    upper = side(settings, sides[1], len(matrix), np.inf, "row")
    for row in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        text = f"leaves no room in row {row + 1}: {lower[row]:g} to {upper[row]:g}"
        settings.error(sides[0], text)
    if not (allow_free_rows or settings.faulted(*sides)):
        for row in np.flatnonzero(np.isinf(lower) & np.isinf(upper)):
            text = f'has neither side in row {row + 1}; give "{sides[0]}" or "{sides[1]}"'
            settings.error("Inequality Matrix", text)
    is_wrong = settings.faulted("Inequality Matrix", *sides)
    return Rows.none(size) if is_wrong else Rows(matrix, lower, upper)


def equalities(settings: Settings, right_name: str, size: int) -> Rows:
    """The linear equalities."""
    matrix = _matrix(settings, "Equality Matrix", (right_name,), size)
    if matrix is None:
        return Rows.none(size)
    right = sized(settings, right_name, len(matrix), "row")
    if right is not None and np.isfinite(right).all():
        return Rows(matrix, right, right)
    if right is not None:
        settings.error(right_name, "needs a finite number for every row")
    elif not settings.faulted(right_name):
        settings.error("Equality Matrix", f'needs "{right_name}" beside it')
    return Rows.none(size)


def settled(
    problem: Problem, *, bounds: Settings, start: Settings, rows: Settings
) -> Problem | None:
    """The checked problem. A fault in a part of it is blamed on the sublist that states that."""
    parts = {
        "bounds": _first_given(bounds, *_BOUNDS),
        "scaling": (bounds, "Scaling"),
        "start": (start, "Initial X"),
        "rows": _first_given(rows, "Equality Matrix", "Inequality Matrix"),
    }

    warned: list[str] = []

    def error(part: str, text: str) -> None:
        settings, name = parts[part]
        settings.error(name, text)

    def warn(part: str, text: str) -> None:
        settings, name = parts[part]
        unused = ", and the values given for it are not used" * bool(problem.start_outcome)
        settings.warn(name, text + unused)
        warned.append(part)

    try:
        with np.errstate(all="ignore"):  # decks write 1e308 for "no bound"
            space = settle(problem.space, error, warn)
    except ValueError:  # the projection's algebra refuses what has overflowed
        error("rows", "cannot be worked with: its numbers overflow; rescale the constraints")
        return None
    kept = None if warned else problem.start_outcome  # the only warning is of a moved start
    return replace(problem, space=space, start_outcome=kept) if space else None


def _first_given(settings: Settings, *names: str) -> tuple[Settings, str]:
    """The first of these parameters that the deck has, or else the last of them."""
    known = [name for name in names if name in settings.parameters]
    return settings, next(filter(settings.given, known), known[-1])
