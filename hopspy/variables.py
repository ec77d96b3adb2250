"""The variables that a user declares by name: of a design, or the parameters of a tuned program.

A *setting* is a value for every variable, as a tuple of numbers. A category or a standard size
stands there as its index.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from numbers import Real
from typing import Any, Literal

from hopspy.parameters import suggestion
from hopspy.vectors import Vector

Setting = Vector
VariableKind = Literal["real", "integer", "binary", "categorical", "discrete"]
Fault = tuple[str, str]  # the deck's name for the part that is wrong, and the rest of a sentence
MOST_ENTRIES = 1000  # of an array; each has a formula of its own in every expression
MOST_IN_CATALOGUE = 10_000  # rows
_FEWEST_ORDERED = 3  # rows of a catalogue; any two are in order by chance
_LARGEST_WHOLE = 2**53
_SAME_SIZE = 1e-9  # relative; 4.7 * 1e-9 is not quite 4.7e-9


@dataclass(frozen=True)
class Variable:
    """One variable, with its start and its domain."""

    name: str
    kind: VariableKind
    default: Any  # the start; None if that is left open
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False
    values: tuple[Any, ...] = ()  # the categories, or the standard sizes in rising order
    neighbours: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    only_if: str = ""  # an expression; while it is false, the variable has its default
    columns: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # of its catalogue
    ranks: tuple[float, ...] = ()  # a rising size for each category, if they have an order

    @property
    def is_unordered(self) -> bool:
        """Whether the variable's values have no order, so that it is searched by neighbours."""
        return self.kind in ("binary", "categorical") and not self.ranks

    @property
    def sizes(self) -> tuple[float, ...]:
        """The rising numbers that stand for its listed values; none if those have no order."""
        return self.values if self.kind == "discrete" else self.ranks

    def in_order(self, rows: Sequence[int]) -> "Variable":
        """The variable with its values, and the rows of its catalogue, in another order."""
        columns = {name: tuple(each[row] for row in rows) for name, each in self.columns.items()}
        return replace(self, values=tuple(self.values[row] for row in rows), columns=columns)

    @property
    def has_default(self) -> bool:
        """Whether a start is given. None may itself be a category."""
        return self.default is not None or "None" in map(str, self.values)

    @property
    def stored_default(self) -> float:
        """The default as it stands in a setting."""
        return self.stored(self.default)

    @property
    def stored_bounds(self) -> tuple[float, float]:
        """The bounds of the number that stands for the variable in a setting."""
        if self.values or self.kind == "binary":
            return 0.0, float(len(self.values) - 1 if self.values else 1)
        if self.kind == "integer":
            return _whole(math.ceil, self.lower), _whole(math.floor, self.upper)
        return self.lower, self.upper

    def value(self, stored: float) -> Any:
        """The user's value for a setting's number."""
        if self.values:
            return self.values[round(stored)]
        if self.kind == "binary":
            return bool(stored)
        # An integer that a search has relaxed keeps its fraction.
        return int(stored) if self.kind == "integer" and not stored % 1 else float(stored)

    def stored(self, value: Any) -> float:
        """The number for a value in a setting; ValueError if it is none of the listed ones.

        A category is known by its text: it need not be hashable, and 0 is not False.
        """
        if self.kind == "categorical":
            return float(list(map(str, self.values)).index(str(value)))
        if self.kind == "discrete":
            nearest = min(self.values, key=lambda size: abs(size - float(value)))
            is_same = math.isclose(nearest, float(value), rel_tol=_SAME_SIZE)
            return float(self.values.index(nearest if is_same else value))
        return float(value)

    def neighbours_of(self, stored: float) -> list[float]:
        """The values to try in place of this one; all the others, unless some are named."""
        if self.kind == "binary":
            return [1 - stored]
        named = (near for key, near in self.neighbours.items() if self.stored(key) == stored)
        return [index for index in map(self.stored, next(named, self.values)) if index != stored]

    def faults(self) -> Iterator[Fault]:
        """The mistakes in the declaration."""
        if self.kind in ("categorical", "discrete") and not self.values:
            yield "Values", "is empty"
        elif self.kind == "categorical":
            yield from self._category_faults()
        elif self.kind == "discrete":
            yield from self._size_faults()
        elif self.kind == "binary":
            if self.default not in (True, False, None):
                yield "Default", f"must be true or false, not {self.default!r}"
        elif fault := self._bound_fault() or (self.has_default and self._default_fault()):
            yield fault

    def _bound_fault(self) -> Fault | None:
        lower, upper = self.lower, self.upper
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            return "Upper", f"is {upper:g}, which leaves no room above the lower bound {lower:g}"
        if self.log and -math.inf < lower < 0 and not (self.has_default and self.default <= 0):
            return "Lower", f"cannot be negative on a log scale, but is {lower:g}; {LOG_ADVICE}"
        return None

    def _default_fault(self) -> Fault | None:
        default, lower, upper = self.default, self.lower, self.upper
        if not math.isfinite(default):
            return "Default", f"must be a finite number, not {default}"
        if not lower <= default <= upper:
            return "Default", f"is {default:g}, outside its bounds {lower:g} and {upper:g}"
        if self.log and default <= 0:
            return "Default", f"must be above 0 on a log scale, not {default:g}"
        if self.kind == "integer" and (default % 1 or abs(default) > _LARGEST_WHOLE):
            return "Default", f"must be a whole number of at most 15 digits, not {default:g}"
        return None

    def _size_faults(self) -> Iterator[Fault]:
        if not all(map(math.isfinite, self.values)):
            yield "Values", "must all be finite numbers"
        elif self.has_default and not isinstance(self.default, Real):
            yield "Default", f"must be a number, not {self.default!r}"
        elif self.has_default:
            try:
                self.stored(self.default)
            except ValueError:
                nearest = min(self.values, key=lambda size: abs(size - self.default))
                text = f"is {self.default:.10g}, which is none of the values"
                yield "Default", f"{text}; the nearest is {nearest:.10g}"

    def _category_faults(self) -> Iterator[Fault]:
        names = list(map(str, self.values))
        if len(set(names)) < len(names):
            yield "Values", f'has "{next(n for n in names if names.count(n) > 1)}" twice'
        if any(name.splitlines() not in ([name], []) or "\0" in name for name in names):
            yield "Values", "must each be one line of text"
        named = [("Neighbours", e) for key, near in self.neighbours.items() for e in (key, *near)]
        for part, value in [("Default", self.default)] * self.has_default + named:
            if str(value) not in names:
                hint = suggestion(str(value), names) or f": {', '.join(names)}"
                yield part, f'has "{value}", which is none of the values{hint}'


LOG_ADVICE = "give the least value that matters, or drop the log scale"


def _whole(rounding: Callable[[float], int], bound: float) -> float:
    return float(rounding(bound)) if math.isfinite(bound) else bound


def standard_sizes(values: Iterable[float]) -> tuple[float, ...]:
    """The distinct sizes in rising order. A whole one is an int, so 8 is not written as 8.0."""
    sizes = sorted(set(map(float, values)))
    return tuple(int(s) if s.is_integer() and abs(s) < _LARGEST_WHOLE else s for s in sizes)


def with_catalogue(
    variable: Variable, first: Sequence[Any], columns: Mapping[str, Sequence[Any]]
) -> Variable:
    """A variable whose values are the `first` column of a catalogue: sizes, or else names.

    Names have an order if a column of numbers rises or falls all the way down.
    """
    are_sizes = not any(isinstance(each, str) for each in first)
    listed = replace(
        variable,
        kind="discrete" if are_sizes else "categorical",
        values=tuple(standard_sizes([each])[0] if are_sizes else str(each) for each in first),
        columns={name: tuple(each) for name, each in columns.items()},
    )
    rows = range(len(first))
    if are_sizes:
        return listed.in_order(sorted(rows, key=first.__getitem__))
    numbers = [each for each in columns.values() if not any(isinstance(v, str) for v in each)]
    for column, order in product(numbers, (rows, rows[::-1])):
        sizes = tuple(float(column[row]) for row in order)
        if len(set(sizes)) >= max(_FEWEST_ORDERED, len(rows) / 2) and list(sizes) == sorted(sizes):
            ranks = sizes if len(set(sizes)) == len(sizes) else tuple(map(float, rows))
            return replace(listed.in_order(order), ranks=ranks)
    return listed


def entry_name(array: str, place: int) -> str:
    """The name of the variable that is an array's entry, counted from 1."""
    return f"{array}[{place}]"


def array_of(name: str) -> str:
    """The name of the array that a variable is an entry of, or else its own."""
    return name.partition("[")[0]


def by_arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    """Values by name, with the entries of each array gathered in a list."""
    gathered: dict[str, Any] = {}
    for name, value in values.items():
        if name.endswith("]"):
            gathered.setdefault(array_of(name), []).append(value)
        else:
            gathered[name] = value
    return gathered


def named_values(variables: Sequence[Variable], setting: Sequence[float]) -> dict[str, Any]:
    """The user's values in a setting, by name."""
    return {variable.name: variable.value(stored) for variable, stored in zip(variables, setting)}


def written_values(variables: Sequence[Variable], x: Sequence[float]) -> dict[str, Any]:
    """The values by name as a program is given them, with 1 and 0 for true and false."""
    values = named_values(variables, x).items()
    return {name: int(each) if isinstance(each, bool) else each for name, each in values}
