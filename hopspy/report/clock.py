"""Puts a run and its resumptions on one time axis, without the pauses between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.report.notes import Session
from hopspy.vectors import Array

_AGREEMENT = 0.5  # seconds by which two clocks may differ and count as one


class Clock(NamedTuple):
    """Start and end times in seconds since the run began: of evaluations, then of breaks."""

    starts: Array
    ends: Array
    seconds: float  # the whole run
    resumptions: list[float]


def _within(times: Array, workers: Array, began: float, ended: float) -> Array:
    """Shift each worker's (start, end) rows, if they lie outside the session, to begin with it.

    Journals of the first release have each worker's times by the clock of its own node.
    """
    outside = ((times < began - _AGREEMENT) | (times > ended + _AGREEMENT)).any(axis=1)
    for worker in sorted(set(workers[outside].tolist())):
        own = times[workers == worker]
        if np.isfinite(own).all():
            times[workers == worker] = own - own.min() + began
    return times


def clock_of(sessions: Sequence[Session]) -> Clock:
    """The clock of a run. Each session lasts from its first known time to its last."""
    finished, broken, marks = [], [], [0.0]
    for session in sessions:
        made = session.evaluations
        times = np.array([(each.start, each.end) for each in (*made, *session.breaks)])
        lines = [float(line["time"]) for line in (session.fields, session.stop) if line]
        if len(lines) == 2 and len(times):
            workers = np.array([each.worker for each in (*made, *session.breaks)])
            times = _within(times, workers, *lines)
        known = np.append(times, lines)
        known = known[np.isfinite(known)]
        began, ended = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        times = np.nan_to_num(times.reshape(-1, 2)).clip(began, ended) - began + marks[-1]
        finished.append(times[: len(made)])
        broken.append(times[len(made) :])
        marks.append(marks[-1] + float(ended - began))
    starts, ends = np.concatenate(finished + broken).T
    return Clock(starts, np.maximum(starts, ends), marks[-1], marks[1:-1])
