"""One clock for a run and all its resumptions, which stands still in between."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.executors.base import Evaluation
from hopspy.problem.points import Array
from hopspy.report.notes import Session


class Clock(NamedTuple):
    """Seconds since the run began. The evaluations come first, and then the breaks."""

    starts: Array
    ends: Array
    seconds: float  # the whole run
    resumptions: list[float]


def clock_of(evaluations: Sequence[Evaluation], sessions: Sequence[Session]) -> Clock:
    """A session lasts from its first line to the last that is known of it."""
    lasts = [session.first for session in sessions[1:]] + [len(evaluations)]
    finished, broken, marks = [], [], [0.0]
    for session, last in zip(sessions, lasts):
        made = evaluations[session.first : last]
        times = np.array([(each.start, each.end) for each in (*made, *session.breaks)])
        lines = [float(line["time"]) for line in (session.fields, session.stop) if line]
        known = np.append(times, lines)
        known = known[np.isfinite(known)]
        began, ended = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        times = np.nan_to_num(times.reshape(-1, 2)).clip(began, ended) - began + marks[-1]
        finished.append(times[: len(made)])
        broken.append(times[len(made) :])
        marks.append(marks[-1] + float(ended - began))
    starts, ends = np.concatenate(finished + broken).T
    return Clock(starts, np.maximum(starts, ends), marks[-1], marks[1:-1])
