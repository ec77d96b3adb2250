"""Knows a design that comes back with fewer digits, and rounds later ones as they will be typed.

Whether a run was made at the typed values or at the full ones, nobody can tell. Once designs are
handed out with only the digits that come back, the two are the same.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from hopspy.deck.simulator.format_checks import harmed_rows
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.rounding import Grid, Rounding
from hopspy.problem.problem import Problem
from hopspy.space.space import Space
from hopspy.vectors import Vector

Digits = dict[str, tuple[int, int]]  # by variable: the significant digits, or 0; and the decimals
_AS_GOOD_AS_ALL = 10  # significant digits
_TELLING = 3  # digits, of which the first ones count as one; with fewer, a likeness may be chance


def _kept(typed: float, asked: float) -> int:
    """The most significant digits to which `asked` is rounded or cut in `typed`; 0 for none."""
    for digits in range(16, 0, -1):
        unit = 10.0 ** (_decade(asked) + 1 - digits)
        is_cut = digits >= _TELLING and 0 <= (asked - typed) / math.copysign(unit, asked) < 1
        is_near = abs(asked - typed) <= 0.501 * unit or is_cut
        if is_near and float(f"{typed:.{digits}g}") == typed:
            return digits
    return 0


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value) or 1.0))


def rounded_from(space: Space, typed: Vector, asked: Vector) -> Digits | None:
    """The digits of the values that have lost some, if `typed` is `asked` rounded; else None."""
    digits: Digits = {}
    for i, (variable, a, b) in enumerate(zip(space.variables, typed, asked)):
        if a == b:
            continue
        if i in space.integers or not ((kept := _kept(a, b)) or (a == 0 and abs(b) <= 0.5)):
            return None
        decimals = kept - 1 - _decade(b) if kept else -_decade(2 * b * (1 - 1e-9)) - 1
        digits |= {variable.name: (kept, decimals)} if kept < _AS_GOOD_AS_ALL else {}
    return digits


def may_be_chance(digits: Digits) -> bool:
    """Whether a design with these digits may be the user's own, and only near one handed out."""
    return 1 + sum(max(kept - 1, 0) for kept, _ in digits.values()) < _TELLING


def fewest(known: Mapping[str, tuple[int, int]], new: Digits) -> Digits:
    """The fewest digits that have been seen of each variable."""
    older = {name: known.get(name, each) for name, each in new.items()}
    return {**known, **{n: (min(a, older[n][0]), min(b, older[n][1])) for n, (a, b) in new.items()}}


def as_typed(problem: Problem, digits: Mapping[str, tuple[int, int]]) -> Problem:
    """The problem whose real values are rounded to the finer of their digits and their decimals."""
    if not digits:
        return problem
    space, usual = problem.space, tuple(map(max, zip(*digits.values())))
    grids = []
    for i, each in enumerate(space.variables):
        kept, decimals = digits.get(each.name, usual)
        styles = ([f".{kept}g"] * bool(kept) + [f".{decimals}f"] * (decimals >= 0)) * (
            i not in space.integers
        )
        grids.append(Grid(tuple(map(Format, styles)), float(space.lower[i]), float(space.upper[i])))
    written = getattr(space.rounding, "grids", {})  # by a template, whose own formats go first
    grids = [written[i] if i in written and written[i].rounds else g for i, g in enumerate(grids)]
    rounding = Rounding(
        {i: g for i, g in enumerate(grids) if g.formats}, harmed_rows(problem, grids)
    )
    return replace(problem, space=replace(space, rounding=rounding, known_sizes=space.sizes))
