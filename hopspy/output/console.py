"""Prints to standard output and standard error, so that a failed write never ends a run."""

import os
import re
import sys
from contextlib import suppress
from typing import TextIO

from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # all but the tab and the line feed
_LEVEL = re.compile(r": (error|warning|note): ")
_FIRST_CRASHES = 5
_quiet = False


def _write(stream: TextIO | None, text: str) -> None:
    """Write a line and flush, as evaluators share the stream. Ignore a closed or full stream."""
    if stream is None:
        return
    text = _CONTROLS.sub("?", text)  # an evaluator's text must not control the terminal
    try:
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(*lines: str) -> None:
    """Print lines of the classic text (HOPSPACK's or APPSPACK's) to standard output."""
    _write(sys.stdout, "\n".join(lines))


def tell(*lines: str) -> None:
    """Print lines to standard error, which gets all but the classic text."""
    if lines:
        _write(sys.stderr, "\n".join(lines))


def set_quiet(quiet: bool) -> None:
    """Turn the printing of notes and progress off (True) or on."""
    global _quiet
    _quiet = quiet


def is_quiet() -> bool:
    """Whether notes and progress are left out."""
    return _quiet


def remark(*lines: str) -> None:
    """Print lines of the form "PLACE: LEVEL: TEXT"; when quiet, without the notes."""
    tell(*(line for line in lines if not (_quiet and _LEVEL.findall(line)[:1] == ["note"])))


class Warnings(Listener):
    """Prints each evaluator warning once, and warns early if the first evaluations all crash."""

    def __init__(self, initial_failures: int) -> None:
        self._told = {""}
        self._patience = initial_failures
        self._crashes: int | None = 0  # None once an evaluation has not crashed

    def waiting_for_workers(self) -> None:
        remark("hopspy: note: the cluster has no worker; waiting for one")

    def evaluated(self, evaluation: Evaluation) -> None:
        if evaluation.outcome and evaluation.outcome.warning not in self._told:
            self._told.add(evaluation.outcome.warning)
            tell(f"hopspy: warning: {evaluation.outcome.warning}")
        if evaluation.outcome and self._crashes is not None:
            self._crashes = self._crashes + 1 if evaluation.score.is_crash else None
            if self._crashes == _FIRST_CRASHES < self._patience and not evaluation.replayed:
                tell(
                    f"hopspy: warning: the first {_FIRST_CRASHES} evaluations have crashed "
                    f'("{evaluation.score.message}"), and up to {self._patience} points are '
                    "tried; if the evaluator is at fault, stop and run: hopspy check --evaluate"
                )
