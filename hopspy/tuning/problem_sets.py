"""Expands the user's lists and patterns into numbered problems."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hopspy.errors import InputError

NO_PROBLEM = "none"


def expand(words: Iterable[str]) -> list[str]:
    """The names, with each pattern replaced by its files. An error is to follow a list's name."""
    names: list[str] = []
    for word in words:
        if not re.search(r"[*?]|\[.+\]", word) or os.path.exists(word):
            names.append(word)
        elif matches := sorted(glob.glob(word, recursive=True)):
            names += [f"./{name}" if name[0] == "-" else name for name in matches]  # not an option
        else:
            raise InputError(f'has the pattern "{word}", which matches nothing in {os.getcwd()}')
    return names


class ProblemSets(NamedTuple):
    """All problems, and the indices of those in each set."""

    problems: list[Any]
    training: list[int]
    validation: list[int]
    surrogate: list[int]


def numbered(
    training: Sequence[Any], validation: Sequence[Any], surrogate: Sequence[Any]
) -> ProblemSets:
    """Number the distinct problems, by file or text. One for validation is in no other set."""
    by_name: dict[str, Any] = {}
    for problem in (*training, *validation, *surrogate):
        first = by_name.setdefault(_key(problem), problem)
        is_plain = isinstance(problem, str | os.PathLike | int | float | tuple)
        if first is not problem and not is_plain:
            raise InputError(f"two problems have the text {str(problem)[:60]!r}; give their names")
    numbers = {name: number for number, name in enumerate(by_name)}
    tuned, aside, cheap = (
        {numbers[_key(each)] for each in problems} for problems in (training, validation, surrogate)
    )
    sets = (sorted(each) for each in (tuned - aside, aside, cheap - aside))
    return ProblemSets(list(by_name.values()), *sets)


def _key(problem: Any) -> str:
    is_file = isinstance(problem, str | os.PathLike) and os.path.exists(problem)
    return os.path.realpath(problem) if is_file else str(problem)
