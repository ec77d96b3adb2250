"""The "Where" of a table: a comparison of its columns, by their headings, that picks rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from lark import Token, v_args

from hopspy.errors import InputError
from hopspy.expressions import formulas
from hopspy.expressions.compiling import Compiler, compiled
from hopspy.expressions.formulas import Formula
from hopspy.expressions.intervals import Interval
from hopspy.vectors import Array

_IS = "=="  # joins a heading and a text into the name of a 0/1 column: whether they are equal


@dataclass(frozen=True)
class Where:
    """A validated "Where" condition. With empty text, every row passes."""

    text: str

    def __post_init__(self) -> None:
        if self.text:
            _formula(self.text)

    @property
    def _names(self) -> frozenset[str]:
        return _formula(self.text).responses if self.text else frozenset()

    @property
    def headings(self) -> list[str]:
        """The headings of all the columns that the condition reads."""
        return self.numbers + self.texts

    @property
    def numbers(self) -> list[str]:
        """The headings of the columns that the condition reads as numbers or dates."""
        return sorted(name for name in self._names if _IS not in name)

    @property
    def texts(self) -> list[str]:
        """The headings of the columns that the condition compares with a text."""
        return sorted({name.partition(_IS)[0] for name in self._names if _IS in name})

    def verdicts(
        self, numbers: Mapping[str, Array], texts: Mapping[str, Sequence[str | None]]
    ) -> Interval:
        """Two masks: the rows that surely pass, and those that may. NaN and None are unknown."""
        scope = {name: _known(values, -np.inf, np.inf) for name, values in numbers.items()}
        for name in self._names - scope.keys():
            heading, _, text = name.partition(_IS)
            truths = [np.nan if cell is None else cell == text for cell in texts[heading]]
            scope[name] = _known(np.array(truths, float), 0.0, 1.0)
        with np.errstate(all="ignore"):
            surely, maybe = _formula(self.text).value(scope)
        return Interval(surely > 0, maybe > 0)


def _known(values: Array, least: float, most: float) -> Interval:
    is_unknown = np.isnan(values)
    return Interval(np.where(is_unknown, least, values), np.where(is_unknown, most, values))


def _column(name: str) -> Formula:
    return Formula(lambda scope: scope[name], frozenset([name]), varies=name)


@v_args(inline=True)
class _WhereCompiler(Compiler):
    """Compiles a "Where": every name is a heading, which may be compared with a quoted text."""

    def name(self, word: Token) -> Formula:
        return _column(str(word))

    def chain(self, *parts: Any) -> Formula:
        texts = [each for each in parts[::2] if isinstance(each, str)]
        if not texts:
            return super().chain(*parts)
        other = parts[0] if parts[0] is not texts[0] else parts[-1]
        is_heading = isinstance(other, Formula) and other.varies and not other.depth
        if len(parts) > 3 or parts[1] not in ("==", "!=") or not is_heading:
            advice = "compare a heading to a text with == or !=, or write date('2013-01-01')"
            raise InputError(f"uses '{texts[0]}' as a number; {advice}")
        relation = ">" if parts[1] == "==" else "<"
        truth = _column(f"{other.varies}{_IS}{texts[0]}")
        return formulas.compared(truth, relation, formulas.constant(0.5), by_distance=False)


@cache
def _formula(text: str) -> Formula:
    formula = compiled(text, _WhereCompiler())
    if not isinstance(formula, Formula) or formula.margin is None or not formula.varies:
        raise InputError("must compare columns by their headings, as in: station == 'B'")
    return formula
