"""What expressions may name beyond variables and single responses: data, definitions and cases."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hopspy.expressions.measurements import Data

CASE = "case"  # the placeholder for a case's name
MOST_CASES = 1000  # each has its own copy of every constraint, which the search must model


def in_case(name: str, case: str) -> str:
    """The key of a response's or some data's values in one case. A user would write the same."""
    return f"{name}['{case}']"


def plain(key: str) -> str:
    """The name in a key, without its case."""
    return key.partition("[")[0]


@dataclass(frozen=True)
class Cases:
    """The corners, load cases or experiments on which each design is run. It may have none."""

    names: Sequence[str] = ()
    columns: Mapping[str, Sequence[float | str]] = field(default_factory=dict)  # by heading

    def __len__(self) -> int:
        return len(self.names)

    def values(self, k: int) -> dict[str, float | str]:
        """The name of case k, and its entry in each column."""
        return {CASE: self.names[k]} | {name: each[k] for name, each in self.columns.items()}


class Vocabulary(NamedTuple):
    """The further names of a problem, and which responses stand for more than one number."""

    vectors: Collection[str] | None = ()  # None if any may, as those of a Python function
    data: Mapping[str, Data] = {}  # those that differ by case are under `in_case`
    undecided: Collection[str] = ()  # responses that only the output shows to be vectors or not
    definitions: Mapping[str, str] = {}
    coarse: Mapping[str, str] = {}  # the definitions that the cheap model has in place of those
    cases: Cases = Cases()
    is_random: bool = False
    files: Sequence[str] = ()  # from which the cases and the catalogues have been read

    def coarsened(self) -> "Vocabulary":
        """The vocabulary of the cheap model."""
        return self._replace(definitions={**self.definitions, **self.coarse})
