"""Collects a journal's sessions, and the lines that only a report needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.journal.format import ERRAND, break_of, point_of
from hopspy.journal.recording import Recording
from hopspy.models.uncertainty import Uncertainty
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.point import Point
from hopspy.variables import entry_name
from hopspy.vectors import Vector


class Found(NamedTuple):
    """A point with its objective, in the user's sign."""

    x: Vector
    f: float
    violation: float = 0.0


class RecordedResult(NamedTuple):
    """The result that a run reported."""

    message: str
    best: Found | None
    minima: list[Found]
    folder: str = ""  # with the files of the best evaluation
    uncertainty: Uncertainty | None = None  # after a fit
    prices: Mapping[str, float] = {}


@dataclass
class Session:
    """The first run in a journal, or one that resumed it."""

    fields: dict[str, Any]  # of its first line
    evaluations: list[Evaluation] = field(default_factory=list)
    breaks: list[Evaluation] = field(default_factory=list)
    stop: dict[str, Any] | None = None  # its last line, unless it is running or was killed
    conclusions: list[dict[str, Any]] = field(default_factory=list)  # a tuner's lines
    estimates: list[dict[str, Any]] = field(default_factory=list)  # the bests of a noisy run

    @property
    def errand(self) -> dict[str, Any]:
        """Its command and that command's facts; empty for a search."""
        return dict(self.fields.get(ERRAND) or {})

    @property
    def seeks(self) -> bool:
        """Whether it has searched, be it by ask and tell."""
        return self.errand.get("command") in (None, "ask")


class Shares(NamedTuple):
    """Which variables matter, as a sample has found."""

    shares: Mapping[str, dict[str, float] | None] = {}
    qualities: Mapping[str, float | None] = {}
    obstacle: str = ""


@dataclass
class Notes:
    """What a report needs beyond the Recording, gathered while the journal is read."""

    sessions: list[Session] = field(default_factory=lambda: [Session({})])
    known: list[tuple[int, Point]] = field(default_factory=list)  # after so many evaluations
    hits: dict[str, int] = field(default_factory=dict)  # by citizen
    ending: RecordedResult | None = None
    importance: Shares = field(default_factory=Shares)
    constraint_sizes: ConstraintSizes = field(default_factory=ConstraintSizes)

    def overhear(self, recording: Recording, fields: dict[str, Any]) -> None:
        """Take in one line of the journal, which the recording has just read."""
        session, size = self.sessions[-1], recording.header["problem"]["number of variables"]
        session.fields = session.fields or recording.header
        if "x" in fields:
            session.evaluations.append(recording.evaluations[-1])
        elif "resumed" in fields:
            self.sessions.append(Session(dict(fields)))
            self.ending = None if self.sessions[-1].seeks else self.ending
        elif "stopped" in fields:
            if session.seeks:
                self.ending = _ending(fields["result"], size) if "result" in fields else None
            session.stop = dict(fields)
        else:
            self._overhear_more(recording, fields, size)

    def _overhear_more(self, recording: Recording, fields: dict[str, Any], size: int) -> None:
        session = self.sessions[-1]
        if "importance" in fields:
            self.importance = _shares(fields)
        elif "broken" in fields:
            session.breaks.append(break_of(fields))
        elif "cached" in fields:
            self.hits = {name: int(count) for name, count in fields["cached"].items()}
        elif "constraint_units" in fields:
            self.constraint_sizes.restore(
                fields["constraint_units"], fields["constraint_tolerances"]
            )
        elif "known" in fields:
            point = point_of(fields["known"])
            _sized(point.x, size)
            self.known.append((len(recording.evaluations), point))
        elif "estimate" in fields:
            session.estimates.append(dict(fields))
        elif {"setting", "validation", "changes"} & fields.keys():
            session.conclusions.append(dict(fields))


def _ending(result: dict[str, Any], size: int) -> RecordedResult:
    def found(fields: dict[str, Any]) -> Found:
        return Found(
            _sized(fields["x"], size), float(fields["f"]), float(fields.get("violation", 0))
        )

    best = None if result["x"] is None else found(result)
    return RecordedResult(
        str(result["message"]),
        best,
        list(map(found, result["minima"])),
        str(result.get("folder", "")),
        _uncertainty(result, size) if "covariance" in result else None,
        {str(name): float(price) for name, price in result.get("prices", {}).items()},
    )


def _shares(fields: dict[str, Any]) -> Shares:
    def by_entry(gathered: dict[str, Any]) -> dict[str, float]:
        listed = {
            n: dict(enumerate(e, 1)) if isinstance(e, list) else {0: e} for n, e in gathered.items()
        }
        return {
            entry_name(n, k) if k else n: float(v) for n, e in listed.items() for k, v in e.items()
        }

    shares = {str(name): each and by_entry(each) for name, each in fields["importance"].items()}
    stated = fields["importance_quality"]
    qualities = {name: None if stated[name] is None else float(stated[name]) for name in shares}
    return Shares(shares, qualities, str(fields.get("importance_note", "")))


def _uncertainty(result: dict[str, Any], size: int) -> Uncertainty:
    covariance = np.array(result["covariance"], dtype=float).reshape(size, size)
    intervals = np.array(result.get("intervals", [None] * 2 * size), dtype=float).reshape(size, 2)
    determined = None if result.get("determined") is None else int(result["determined"])
    bands = [np.array(each, dtype=float).ravel() for each in result.get("bands", ())]
    return Uncertainty(covariance, intervals, list(map(str, result["notes"])), determined, bands)


def _sized(x: Sequence[float], size: int) -> Vector:
    if not size - 1 <= len(x) <= size:  # a tuned setting lacks the last entry of a run's point
        raise ValueError("wrong length")
    return tuple(map(float, x))
