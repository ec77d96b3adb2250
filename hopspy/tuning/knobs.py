"""The parameters of the program that is tuned. A deck's own are `Parameter`s; these are knobs.

A *setting* is a value for every knob, as a tuple of numbers: a category stands as its index.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from hopspy.parameters import suggestion
from hopspy.problem.points import Vector

Setting = Vector
KnobKind = Literal["real", "integer", "binary", "categorical"]
_LARGEST_WHOLE = 2**53


@dataclass(frozen=True)
class Knob:
    """One parameter of the program, with its default and its domain."""

    name: str
    kind: KnobKind
    default: Any
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False
    values: tuple[Any, ...] = ()  # of a categorical
    neighbours: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    # From a real value to the one that the command's format makes of it.
    rounding: Callable[[float], float] | None = None

    @property
    def is_unordered(self) -> bool:
        """Whether it is searched by its neighbours, not by steps."""
        return self.kind in ("binary", "categorical")

    @property
    def stored_default(self) -> float:
        """The default as it stands in a setting."""
        return self._index(self.default) if self.values else float(self.default)

    def value(self, stored: float) -> Any:
        """What a setting's number stands for."""
        if self.kind == "categorical":
            return self.values[int(stored)]
        return {"real": float, "integer": int, "binary": bool}[self.kind](stored)

    def neighbours_of(self, stored: float) -> list[float]:
        """The values to try in place of this one; all the others, unless some are named."""
        if self.kind == "binary":
            return [1 - stored]
        named = (near for key, near in self.neighbours.items() if self._index(key) == stored)
        return [index for index in map(self._index, next(named, self.values)) if index != stored]

    def _index(self, category: Any) -> float:
        """A category is known by its text: it need not be hashable, and 0 is not False."""
        return float(list(map(str, self.values)).index(str(category)))

    def faults(self) -> Iterator[tuple[str, str]]:
        """What is wrong with it: the deck's name for the part, and the rest of a sentence."""
        if self.kind == "categorical":
            yield from self._category_faults()
        elif self.kind == "binary":
            if self.default not in (True, False):
                yield "Default", f"must be true or false, not {self.default!r}"
        elif fault := self._number_fault():
            yield fault

    def _number_fault(self) -> tuple[str, str] | None:
        default, lower, upper = self.default, self.lower, self.upper
        if not math.isfinite(default):
            return "Default", f"must be a finite number, not {default}"
        if not lower <= upper:
            return "Upper", f"is {upper:g}, which leaves no room above the lower bound {lower:g}"
        if not lower <= default <= upper:
            return "Default", f"is {default:g}, outside its bounds {lower:g} and {upper:g}"
        if self.log and default <= 0:
            return "Default", f"must be above 0 on a log scale, not {default:g}"
        if self.log and -math.inf < lower < 0:
            return "Lower", f"cannot be negative on a log scale, but is {lower:g}"
        if self.kind == "integer" and (default % 1 or abs(default) > _LARGEST_WHOLE):
            return "Default", f"must be a whole number of at most 15 digits, not {default:g}"
        return None

    def _category_faults(self) -> Iterator[tuple[str, str]]:
        names = list(map(str, self.values))
        if len(set(names)) < len(names):
            yield "Values", f'has "{next(n for n in names if names.count(n) > 1)}" twice'
        if any(name.splitlines() not in ([name], []) or "\0" in name for name in names):
            yield "Values", "must each be one line of text"
        named = [each for key, near in self.neighbours.items() for each in (key, *near)]
        for part, value in [("Default", self.default), *(("Neighbours", each) for each in named)]:
            if str(value) not in names:
                hint = suggestion(str(value), names) or f": {', '.join(names)}"
                yield part, f'has "{value}", which is none of the values{hint}'


def named_values(knobs: Sequence[Knob], setting: Sequence[float]) -> dict[str, Any]:
    """A setting as the user knows it."""
    return {knob.name: knob.value(stored) for knob, stored in zip(knobs, setting)}
