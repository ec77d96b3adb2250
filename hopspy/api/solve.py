"""`hopspy.solve`: a deck, from Python."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from hopspy.api.running import result_of_running
from hopspy.deck.deck import SET_ARGUMENT, Override
from hopspy.deck.options import as_overrides
from hopspy.deck.reader import read_deck
from hopspy.output.result import Result


def solve(
    deck: str | os.PathLike[str],
    *,
    workers: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    max_evaluations: int | None = None,
    resume: bool = False,
    accept_changes: bool = False,
    noisy: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Run a deck as `hopspy DECK` would, without the printed text.

    The files that the deck asks for are written, and a journal only with `resume`, which also
    goes on from the latest. `overrides` maps "SUBLIST/NAME" to a value, like --set.
    A wrong deck raises InputError; a doubtful line gives a UserWarning.
    """
    changes = as_overrides(in_python=True, journal=bool(resume))
    for key, value in (overrides or {}).items():
        changes.append(Override.parse(f"{key}={_text(value)}", SET_ARGUMENT))
    changes += as_overrides(
        in_python=True,
        workers=workers,
        method=method,
        seed=seed,
        max_evaluations=max_evaluations,
        resume=bool(resume) or None,
        accept_changes=bool(accept_changes) or None,
        noisy=bool(noisy) or None,
    )
    return result_of_running(read_deck(os.fspath(deck), changes))


def _text(value: Any) -> str:
    """A value as --set would give it."""
    if _is_single(value):
        return "DNE" if value is None else str(value)
    entries = list(value if isinstance(value, list | tuple) else np.asarray(value))
    return (" " if all(map(_is_single, entries)) else "; ").join(map(_entry_text, entries))


def _entry_text(entry: Any) -> str:
    """An array has no None, so NaN stands for DNE in it."""
    return "DNE" if isinstance(entry, float | np.floating) and np.isnan(entry) else _text(entry)


def _is_single(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.ndim(value) == 0
