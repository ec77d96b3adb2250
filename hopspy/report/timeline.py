"""The chart of what each worker did when."""

import math

import numpy as np

from hopspy.report import markup, scales
from hopspy.report.plots import Plot
from hopspy.report.record import Record
from hopspy.report.wording import time_unit
from hopspy.vectors import Array

_MOST_BARS = 2500  # beyond this many jobs, or _MOST_ROWS workers, shaded cells replace bars
_MOST_ROWS, _COLUMNS, _SHADES = 40, 160, 5
_HALF_BAR = 0.4


def timeline(record: Record) -> str:
    """The timeline as HTML: a row for each worker or band of workers, the first at the top."""
    jobs, workers, clock = record.jobs, record.workers, record.clock
    if not (jobs and clock.seconds):
        return ""
    band = math.ceil(len(workers) / _MOST_ROWS)
    bands = [workers[first : first + band] for first in range(0, len(workers), band)][::-1]
    row_of = {worker: row for row, members in enumerate(bands) for worker in members}
    rows = np.array([row_of[job.worker] for job in jobs])
    unit, length = time_unit(clock.seconds)
    starts, ends, last = clock.starts / length, clock.ends / length, clock.seconds / length
    failed = np.append(record.failed, np.zeros(len(record.breaks), dtype=bool))
    broken = np.arange(len(jobs)) >= len(record.points)
    kinds = {"valued": ~failed & ~broken, "failed": failed, "broken": broken}

    labels = [f"{each[0]}\u2013{each[-1]}" if len(each) > 1 else str(each[0]) for each in bands]
    plot = Plot(scales.Scale(0.0, last), scales.categorical(labels))
    if band == 1 and len(jobs) <= _MOST_BARS:
        _bars(plot, kinds, rows, starts, ends, last)
        meaning = record.unit
    else:
        _shades(plot, kinds, rows, starts, ends, last, list(map(len, bands)))
        meaning = "busy; the paler, the more idle"
    plot.rules("resumed", np.array(clock.resumptions) / length)
    entries = {"valued": meaning, "failed": "failed", "broken": "broken off"}
    entries = {style: words for style, words in entries.items() if kinds[style].any()}
    legend = markup.legend(entries | ({"resumed": "resumed"} if clock.resumptions else {}))
    height = min(max(28 * len(bands), 56), 400)
    return f'<div style="--height:{height}px">{plot.figure("Timeline", unit, legend)}</div>'


def _bars(
    plot: Plot, kinds: dict[str, Array], rows: Array, starts: Array, ends: Array, last: float
) -> None:
    """Draw a bar for each job, shortened to stand apart from the next but always visible."""
    hair = last / 1000
    ends = starts + np.maximum(ends - starts - hair, np.maximum(0.8 * (ends - starts), hair / 2))
    for style, own in kinds.items():
        plot.boxes(style, starts[own], ends[own], rows[own] - _HALF_BAR, rows[own] + _HALF_BAR)


def _shades(
    plot: Plot,
    kinds: dict[str, Array],
    rows: Array,
    starts: Array,
    ends: Array,
    last: float,
    sizes: list[int],
) -> None:
    """Shade cells by how busy they were. A stripe on top marks a failure, one below a break."""
    width, shape = last / _COLUMNS, (len(sizes), _COLUMNS)
    busy = _time_since(rows, starts / width, shape) - _time_since(rows, ends / width, shape)
    shades = np.ceil(_SHADES * busy / np.array(sizes)[:, None] - 0.25).clip(0, _SHADES)
    for shade in range(1, _SHADES + 1):
        _stretches(plot, f"valued shade{shade}", shades == shade, width, (-_HALF_BAR, _HALF_BAR))
    for style, stripe in (("failed", (0.2, _HALF_BAR)), ("broken", (-_HALF_BAR, -0.2))):
        cells, own = np.zeros(shape, dtype=bool), kinds[style]
        cells[rows[own], np.minimum(ends[own] / width, _COLUMNS - 1).astype(int)] = True
        _stretches(plot, style, cells, width, stripe)


def _time_since(rows: Array, moments: Array, shape: tuple[int, int]) -> Array:
    """For each cell, how much of it lies after a moment of its row, summed over the moments."""
    columns = np.minimum(moments, shape[1] - 1).astype(int)
    counts, missing = np.zeros(shape), np.zeros(shape)
    np.add.at(counts, (rows, columns), 1)
    np.add.at(missing, (rows, columns), moments - columns)
    return np.asarray(counts.cumsum(axis=1) - missing)


def _stretches(
    plot: Plot, style: str, cells: Array, width: float, stripe: tuple[float, float]
) -> None:
    """Draw one box for each run of marked cells in a row."""
    edges = np.diff(cells.astype(int), axis=1, prepend=0, append=0)
    (rows, left), (_, right) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    plot.boxes(style, left * width, right * width, rows + stripe[0], rows + stripe[1])
