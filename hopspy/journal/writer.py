"""Appends each evaluation to the journal before anything else hears of it."""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from hopspy.digests import digest_of_path
from hopspy.errors import RunError
from hopspy.executors.base import Evaluation
from hopspy.journal.changes import RunFacts
from hopspy.journal.format import (
    CONTENTS,
    DECK_DIGEST,
    ERRAND,
    FORMAT,
    VERSION,
    break_fields,
    estimate_line,
    known_fields,
    line_of,
    result_fields,
    sizes_line,
)
from hopspy.journal.recording import FOLDER, Recording, journals_of
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.output.files import LineFile, restrict
from hopspy.output.result import summarize
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.point import Origin, Point
from hopspy.version import __version__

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
    """A new journal for a deck, one at a given path, or the continuation of a recording."""

    def __init__(
        self,
        facts: RunFacts,
        *,
        deck: str | None = None,
        path: str | None = None,
        recording: Recording | None = None,
    ) -> None:
        self.recording = recording
        self.path = recording.path if recording else path
        self.errand: dict[str, Any] = {}  # the "command" and its facts, if the run is no search
        self._facts = facts
        self._has_evaluated = False
        self._deck = deck
        self._found_bytes = _size(path) if path else None  # of a file with no whole header
        self._file: LineFile | None = None
        self._tag_offset = self._tags_below = recording.first_free_tag if recording else 0
        self._synced = -math.inf
        self._hits: Counter[str] = Counter()  # by citizen; a replay counts the earlier ones again
        self._hits_written = 0
        self._known: set[Point] = set()
        self._has_limits = False  # they are the same at every point

    def started(self) -> None:
        facts = self._facts
        began = {CONTENTS: facts.contents.digests, "hopspy": __version__, "time": time.time()}
        began |= {DECK_DIGEST: digest_of_path(self._deck)} if self._deck else {}
        began |= {ERRAND: self.errand} if self.errand else {}
        if self.recording is not None:
            self._file = self._continued(self.recording)
            resumed = {"resumed": True, **facts.about, "evaluator": facts.problem["evaluator"]}
            self._write_changes(self.recording, resumed | began)
            self._write(resumed | began)
            return
        self._file = self._begun(self.path) if self.path else self._next_of(self._deck or "")
        self.path = self._file.path
        deck = self._deck and os.path.relpath(self._deck)
        header = {"format": FORMAT, "version": VERSION, "deck": deck, "problem": facts.problem}
        self._write(header | facts.about | began)

    def _write_changes(self, recording: Recording, resumed: dict[str, Any]) -> None:
        """Record what resuming has made of the recording, so that the next one finds the same."""
        if recording.adopted:  # as a run of their own, which had its own time
            self._write(resumed | {"time": recording.adopted[0]["start"]})
        for fields in recording.adopted:
            self._write(fields)
        if recording.doubted:
            self._write({"outage": recording.doubted})
        if recording.has_new_leg:
            self._write({"leg": recording.leg_begins})

    def _continued(self, recording: Recording) -> LineFile:
        """Open the journal for appending. Cut off a torn last line, unless the file has grown."""
        size_when_read = recording.whole_bytes + recording.torn_bytes
        if recording.torn_bytes and _size(recording.path) == size_when_read:
            with suppress(OSError):  # opening it says what is wrong
                os.truncate(recording.path, recording.whole_bytes)
        restrict(recording.path, self._facts.mode)
        return LineFile(recording.path)

    def _begun(self, path: str) -> LineFile:
        """Create the journal at a path. Fail if another run has just begun it: values would mix."""
        if _size(path) == self._found_bytes:
            if self._found_bytes:
                with suppress(OSError):
                    os.truncate(path, 0)
            with suppress(FileExistsError):
                is_new = self._found_bytes is None and not os.path.islink(path)
                return LineFile(path, exclusive=is_new, mode=self._facts.mode)
        raise RunError(f"another run has just begun the journal {path}; give each its own")

    def _next_of(self, deck: str) -> LineFile:
        """Create the deck's next numbered journal. Runs that start together need no lock."""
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
                path = f"{FOLDER}/{Path(deck).stem}-{number:04d}.jsonl"
                return LineFile(path, exclusive=True, mode=self._facts.mode)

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
        fields = self._facts.lines.fields(evaluation, evaluation.outcome)
        if self.errand:
            fields[ERRAND] = evaluation.errand or self.errand["command"]
        if (score := evaluation.score).limits and not self._has_limits:
            fields["limits"], self._has_limits = score.limits, not score.failure
        self._write(fields)
        if not self._has_evaluated:
            self._has_evaluated = True
            self._note_written(with_files=True)
        self._sync_if_due(evaluation.end - evaluation.start)

    def _note_written(self, *, with_files: bool) -> None:
        """Record which of its parts the simulator writes. A file that changes late is an edit."""
        if keys := self._facts.contents.written(with_files=with_files):
            self._write({"written": sorted(keys)})

    def abandoned(self, evaluation: Evaluation) -> None:
        if evaluation.end > evaluation.start:  # in a replay it takes no time, and is on record
            self._write(break_fields(evaluation))

    def arrived(self, point: Point) -> None:
        if point.origin in _UNEVALUATED:
            self._hits[point.owner.context.name if point.owner else ""] += 1

    def best_changed(self, point: Point) -> None:
        if point.score.errors:
            self._write(estimate_line(point))
        else:
            self.front_changed([point])

    def front_changed(self, front: Sequence[Point]) -> None:
        for point in front if self._facts.lines.has_known and not self.errand else ():
            if (point.origin in _UNEVALUATED or point.tag < 0) and point not in self._known:
                self._known.add(point)
                self._write({"known": known_fields(point)})

    def constraints_sized(self, sizes: ConstraintSizes) -> None:
        if not (self.errand and self.recording):  # the search's own decide what is feasible
            self._write(sizes_line(sizes))

    def recorded(self, fields: dict[str, Any]) -> None:
        self._write(fields)

    def _sync_if_due(self, seconds_at_stake: float = 0.0) -> None:
        if self._file and max(time.monotonic() - self._synced, seconds_at_stake) >= _SYNC_SECONDS:
            self._write_hits()
            self._file.sync()
            self._synced = time.monotonic()

    def sync(self) -> None:
        """Wait until every line is on the disk."""
        if self._file:
            self._file.sync()

    def _write_hits(self) -> None:
        if self._hits.total() > self._hits_written and not self.errand:
            self._hits_written = self._hits.total()
            self._write({"cached": self._hits})

    def stopped(self, report: Report) -> None:
        if self._file is not None:
            with closing(self._file):
                self.write_ending(report)

    def write_ending(self, report: Report) -> None:
        """Record how the run has ended, and its result."""
        cause = report.stop.cause
        gave_up = report.best is None and cause in (Cause.FAILURES, Cause.FINISHED)
        gave_up &= not self.errand
        result = summarize(report)
        # A start that is in the cache counts as a hit, but never arrives.
        self._hits += Counter({"": result.cached - self._hits.total()})
        ending = {"stopped": cause.value, "gave_up": gave_up, "time": time.time()}
        self._write_hits()
        self._note_written(with_files=False)
        if report.outage:
            self._write({"outage": [evaluation.tag for evaluation in report.outage]})
        self._write(ending | {"result": result_fields(result, report.uncertainty)})
        self.sync()
