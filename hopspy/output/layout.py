"""Vectors and lines exactly as HOPSPACK and APPSPACK write them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hopspy.problem.outcome import Terms
from hopspy.vectors import Vector


class Layout(NamedTuple):
    """The number format of the classic text and files."""

    digits: int
    width: int
    empty: str = ""

    @staticmethod
    def hopspack(digits: int) -> "Layout":
        """HOPSPACK's layout, which leaves room for a sign, and names an empty vector."""
        return Layout(digits, digits + 7, "(empty)")

    def vector(self, values: Sequence[float]) -> str:
        """A vector as text, with a blank after each entry and DNE for one that is not finite."""
        width, digits = self.width, self.digits
        texts = [
            f"{value:{width}.{digits}e} " if math.isfinite(value) else " DNE".ljust(width + 1)
            for value in values
        ]
        return "".join(texts) or self.empty

    def solution_line(self, x: Vector, terms: Terms) -> str:
        """A line of either program's solution file, and of APPSPACK's cache file."""
        return f"f=[ {self.vector(terms.values)} ] x=[ {self.vector(x)} ]\n"

    def cache_line(self, x: Vector, terms: Terms) -> str:
        """A line of HOPSPACK's cache file."""
        parts = x, terms.values, terms.equalities, terms.inequalities
        return "x=[ {} ] f=[ {} ] c_e=[ {} ] c_i=[ {} ]\n".format(*map(self.vector, parts))
