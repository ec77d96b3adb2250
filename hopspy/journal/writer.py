"""Appends each evaluation to the journal before anything else hears of it."""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopspy.errors import RunError
from hopspy.executors.base import Evaluation
from hopspy.journal.format import (
    FORMAT,
    VERSION,
    break_fields,
    estimate_fields,
    evaluation_fields,
    line_of,
    point_fields,
    result_fields,
)
from hopspy.journal.history import FOLDER, History, journals_of
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.output.files import LineFile
from hopspy.output.result import strict, summarize
from hopspy.problem.estimates import Estimate
from hopspy.problem.feasibility import ConstraintSizes
from hopspy.problem.points import Origin, Point
from hopspy.version import __version__

if TYPE_CHECKING:  # a classic deck starts sooner without these
    from hopspy.problem.coding import Coding

_TAGS_AT_A_TIME = 1000
# A line reaches the system at once, which is enough to survive a kill. Waiting for the disk, to
# survive a crash of the machine, is done for any evaluation this long, and otherwise this often.
_SYNC_SECONDS = 0.5
_UNEVALUATED = (Origin.CACHE, Origin.PENDING)


def _size(path: str) -> int | None:
    try:
        return os.path.getsize(path)
    except OSError:
        return None


class Journal(Listener):
    """A new journal for a deck, one at a given path, or the continuation of a history."""

    def __init__(
        self,
        problem: dict[str, Any],
        *,
        deck: str | None = None,
        path: str | None = None,
        history: History | None = None,
        about: dict[str, Any] | None = None,
    ) -> None:
        self.history = history
        self.path = history.path if history else path
        self._problem = problem
        self._about = about or {}  # further fields of the header, which a resumed run may change
        self._deck = deck
        self._found_bytes = _size(path) if path else None  # of a file that is to be replaced
        self._file: LineFile | None = None
        self._tag_offset = self._tags_below = history.first_free_tag if history else 0
        self._synced = -math.inf
        self._hits: Counter[str] = Counter()  # by citizen; a replay counts the earlier ones again
        self._hits_written = 0
        self._known: set[Point] = set()
        self.coding: Coding | None = None  # of a problem by names
        self._has_limits = False  # they are the same at every point

    def started(self) -> None:
        began = {"hopspy": __version__, "time": time.time()}
        if self.history is not None:
            self._file = self._continued(self.history)
            self._write({"resumed": True, **self._about, **began})
            return
        self._file = self._begun(self.path) if self.path else self._next_of(self._deck or "")
        self.path = self._file.path
        deck = self._deck and os.path.relpath(self._deck)
        header = {"format": FORMAT, "version": VERSION, "deck": deck, "problem": self._problem}
        self._write(header | self._about | began)

    def _continued(self, history: History) -> LineFile:
        """Without its torn line; but what another run has added since it was read must stay."""
        if history.torn_bytes and _size(history.path) == history.whole_bytes + history.torn_bytes:
            with suppress(OSError):  # opening it says what is wrong
                os.truncate(history.path, history.whole_bytes)
        return LineFile(history.path)

    def _begun(self, path: str) -> LineFile:
        """Two runs must not both begin one journal, which would mix their problems' values."""
        if _size(path) == self._found_bytes:
            if self._found_bytes:
                with suppress(OSError):
                    os.truncate(path, 0)
            with suppress(FileExistsError):
                return LineFile(
                    path, exclusive=self._found_bytes is None and not os.path.islink(path)
                )
        raise RunError(f"another run has just begun the journal {path}; give each its own")

    def _next_of(self, deck: str) -> LineFile:
        """Runs that start together each get a journal of their own, without a lock."""
        try:
            os.makedirs(FOLDER, exist_ok=True)
        except OSError as error:
            advice = "--no-journal runs without one"
            raise RunError(
                f"cannot make {FOLDER} for the journal: {error.strerror}; {advice}"
            ) from None
        number = max(journals_of(deck), default=0)
        while True:
            number += 1
            with suppress(FileExistsError):
                return LineFile(f"{FOLDER}/{Path(deck).stem}-{number:04d}.jsonl", exclusive=True)

    def _write(self, fields: dict[str, Any]) -> None:
        if self._file is not None:
            self._file.append(line_of(fields))

    def launching(self, tag: int) -> None:
        if (tag := tag + self._tag_offset) >= self._tags_below:
            self._tags_below = (tag // _TAGS_AT_A_TIME + 1) * _TAGS_AT_A_TIME
            self._write({"tags_below": self._tags_below})
            self._sync_if_due()

    def evaluated(self, evaluation: Evaluation) -> None:
        if evaluation.replayed or evaluation.outcome is None or self._file is None:
            return
        fields, limits = (
            evaluation_fields(evaluation, evaluation.outcome),
            evaluation.outcome.limits,
        )
        if self.coding is not None:
            fields["x"] = self.coding.numbers(evaluation.x)
            fields["variables"] = strict(self.coding.values(evaluation.x))
        if limits and not self._has_limits:
            fields["limits"], self._has_limits = limits, evaluation.outcome.is_whole
        self._write(fields)
        self._sync_if_due(evaluation.end - evaluation.start)

    def abandoned(self, evaluation: Evaluation) -> None:
        if evaluation.end > evaluation.start:  # in a replay it takes no time, and is on record
            self._write(break_fields(evaluation))

    def arrived(self, point: Point) -> None:
        if point.origin in _UNEVALUATED:
            self._hits[point.owner.context.name if point.owner else ""] += 1

    def best_changed(self, point: Point) -> None:
        if isinstance(point, Estimate):
            self._write({"estimate": estimate_fields(point), "after": point.arrival})
        else:
            self.front_changed([point])

    def front_changed(self, front: Sequence[Point]) -> None:
        for point in front:  # no other line has a cache file's
            if point.origin in _UNEVALUATED and not self.coding and point not in self._known:
                self._known.add(point)
                self._write({"known": point_fields(point.tag, point.x, point.outcome)})

    def constraints_sized(self, sizes: ConstraintSizes) -> None:
        self._write({"constraint_units": sizes.units, "constraint_tolerances": sizes.tolerances})

    def recorded(self, fields: dict[str, Any]) -> None:
        self._write(fields)

    def _sync_if_due(self, seconds_at_stake: float = 0.0) -> None:
        if self._file and max(time.monotonic() - self._synced, seconds_at_stake) >= _SYNC_SECONDS:
            self._write_hits()
            self._file.sync()
            self._synced = time.monotonic()

    def _write_hits(self) -> None:
        if self._hits.total() > self._hits_written:
            self._hits_written = self._hits.total()
            self._write({"cached": self._hits})

    def stopped(self, report: Report) -> None:
        if self._file is None:
            return
        cause = report.stop.cause
        gave_up = report.best is None and cause in (Cause.FAILURES, Cause.FINISHED)
        result = summarize(report)
        # A start that is in the cache counts as a hit, but never arrives.
        self._hits += Counter({"": result.cached - self._hits.total()})
        ending = {"stopped": cause.value, "gave_up": gave_up, "time": time.time()}
        try:
            self._write_hits()
            if report.outage:
                self._write({"outage": [evaluation.tag for evaluation in report.outage]})
            self._write(ending | {"result": result_fields(result)})
            self._file.sync()
        finally:
            self._file.close()
