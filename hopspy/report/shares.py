"""The tables of time and evaluations for each worker and each citizen.

The columns are those of parsestats: "APPSPACK 2.0 user manual", section 5.3 and figure 8.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from hopspy.output.tables import Table
from hopspy.report.record import Record
from hopspy.report.wording import number, seconds
from hopspy.vectors import Array

Key = TypeVar("Key", bound=Hashable)
Share = dict[str, float]  # by the heading of its column

_TOTAL, _IDLE, _HITS, _BEST = "Total s", "Idle s", "Cache hits", "Best f"
_START = "(start point)"  # the Mediator asks for it, so it is left out of the statistics
_STATISTICS: dict[str, Callable[[Array], float]] = {
    "Mean": lambda values: (values / len(values)).sum(),
    "Median": lambda values: 2 * np.median(values / 2),  # neither overflows like this
    "Min": np.min,
    "Max": np.max,
}


def worker_table(record: Record) -> Table:
    """The table of workers, if there are several. Cache hits never reach one."""
    jobs, totals = _grouped(job.worker for job in record.jobs), record.presence
    shares = {str(each): _share(record, jobs[each], total) for each, total in totals.items()}
    return _table("Workers", "Worker", shares if len(shares) > 1 else {})


def citizen_table(record: Record) -> Table:
    """The table of citizens. Each one's total time runs from its first evaluation to its last."""
    jobs = _grouped(job.citizen for job in record.jobs)
    hits, clock = record.notes.hits, record.clock
    shares = {}
    for name in sorted({*jobs, *hits}):
        own = jobs[name]
        total = clock.ends[own].max() - clock.starts[own].min() if own else 0.0
        shares[name or _START] = _share(record, own, total, hits.get(name, 0))
    return _table("Citizens", "Citizen", shares)


def _grouped(keys: Iterable[Key]) -> dict[Key, list[int]]:
    groups = defaultdict(list)
    for index, key in enumerate(keys):
        groups[key].append(index)
    return groups


def _share(record: Record, indices: list[int], total: float, hits: int | None = None) -> Share:
    jobs = np.array(indices, dtype=int)
    finished = jobs[jobs < len(record.points)]
    busy = _covered(record.clock.starts[jobs], record.clock.ends[jobs])
    share = {
        _TOTAL: total,
        _IDLE: max(0.0, round(total - busy, 6)),
        f"{record.unit.title()}s": len(finished),
        "Fails": int(record.failed[finished].sum()),
        "Breaks": len(jobs) - len(finished),
    }
    if hits is not None:
        share[_HITS] = hits
    if record.problem.goal.has_objective and not record.problem.goal.is_random:  # else it is luck
        share[_BEST] = record.problem.goal.reported(
            record.feasible_f[finished].min(initial=math.inf)
        )
    return share


def _covered(starts: Array, ends: Array) -> float:
    """The length of the union of these intervals."""
    starts, ends = np.sort(starts), np.sort(ends)
    return float((ends - np.maximum(starts, np.append(0.0, ends[:-1]))).sum())


def _table(title: str, heading: str, shares: dict[str, Share]) -> Table:
    columns = list(next(iter(shares.values()), ()))
    rows = [[name, *map(_cell, columns, share.values())] for name, share in shares.items()]
    values = [list(share.values()) for name, share in shares.items() if name != _START]
    known = [column[~np.isnan(column)] for column in np.array(values).T]
    footer = [
        [name, *(_cell(c, statistic(v) if len(v) else math.nan) for c, v in zip(columns, known))]
        for name, statistic in _STATISTICS.items()
    ]
    return Table(title, [heading, *columns], rows, footer if len(values) > 1 else ())


def _cell(column: str, value: float) -> str:
    if column == _BEST:
        return number(value)
    return seconds(value) if column in (_TOTAL, _IDLE) else f"{value:.1f}".removesuffix(".0")
