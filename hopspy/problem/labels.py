"""The title and the units that a deck gives. They are shown, and enter no calculation."""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hopspy.variables import array_of

_KEEP_THE_UNIT = ("abs", "max", "min", "mean", "sum", "rmse", "bias")
_LEVEL = re.compile(r"dB.*|(?:°|deg) ?[CF]")
_ANY = "\0"  # stands for the unit of a plain number, which fits every other


@dataclass(frozen=True)
class Labels:
    """A problem's title, and the units of its variables, responses and data by their names."""

    title: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    definitions: Mapping[str, str] = field(default_factory=dict)

    def unit_of(self, expression: str) -> str:
        """The unit of a name or an expression; empty unless it follows without any arithmetic.

        So `max(abs(sag))` and `stress <= 250` have one, but `mass * 1000` has none.
        """
        if not self.units or expression in self.units:
            return self.units.get(expression, "")
        unit = self._of_text(expression)
        return "" if unit == _ANY else unit

    def with_unit(self, value: str, expression: str) -> str:
        """A value's text, followed by the unit of this expression if it has one."""
        return f"{value} {self.unit_of(expression)}".rstrip()

    def heading(self, expression: str) -> str:
        """An expression as it heads a column or an axis, with any unit in brackets."""
        return f"{expression} ({unit})" if (unit := self.unit_of(expression)) else expression

    def is_level(self, expression: str) -> bool:
        """Whether its unit has an arbitrary zero, so that a change in percent means nothing."""
        return bool(_LEVEL.fullmatch(self.unit_of(expression)))

    def _of_text(self, text: str) -> str:
        try:
            return self._of(ast.parse(text.strip(), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return ""

    def _of(self, node: ast.expr) -> str:
        match node:
            case ast.Constant():
                return _ANY
            case ast.Name(name) if name in self.definitions and name not in self.units:
                return self._of_text(self.definitions[name])
            case ast.Name(name):
                return self.units.get(array_of(name), "")
            case ast.Subscript(inner) | ast.UnaryOp(ast.USub(), inner):
                return self._of(inner)
            case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                return _common(map(self._of, (left, right)))
            case ast.Call(ast.Name(name), parts) if name in _KEEP_THE_UNIT:
                return _common(map(self._of, parts))
            case ast.BoolOp(_, parts):
                return _common(map(self._of, parts))
            case ast.Compare(left, _, others):  # the sides must agree, so one is enough to tell
                return _common(filter(None, map(self._of, (left, *others))))
        return ""


def _common(units: Iterable[str]) -> str:
    """The one unit that all have; empty if they differ."""
    distinct = {each for each in units if each != _ANY}
    return "" if len(distinct) > 1 else next(iter(distinct), _ANY)
