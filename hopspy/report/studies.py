"""The charts of what lies round a search: sweeps, a sample, and the prices at an answer."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from hopspy.journal.recording import DAMAGE
from hopspy.output.tables import Table
from hopspy.problem.point import Point
from hopspy.report import markup, scales, summary
from hopspy.report.charts import scale_of
from hopspy.report.plots import Plot
from hopspy.report.record import Record
from hopspy.report.wording import number, shortened
from hopspy.vectors import Array

_MOST_SWEEPS, _MOST_OUTPUTS, _MOST_BARS, _MOST_SCATTERS = 6, 8, 12, 3
_SHADES = ("shade1", "shade2", "shade3", "shade4", "")  # from the lowest values to the highest
_LONGEST_LABEL = 16


def _outputs(record: Record, points: Sequence[Point | None]) -> dict[str, Array]:
    """f and the responses that are one number, with NaN where a design has none."""
    goal, named = record.problem.goal, [each.outcome.named if each else {} for each in points]
    outputs = (
        {"f": [goal.reported(p.f) if p else math.nan for p in points]} if goal.has_objective else {}
    )
    for name in dict.fromkeys(name for each in named for name in each if name not in outputs):
        values = (each.get(name) for each in named)
        outputs[name] = [each if isinstance(each, float) else math.nan for each in values]
    known = [(name, np.array(each)) for name, each in outputs.items() if np.isfinite(each).any()]
    return dict(known[:_MOST_OUTPUTS])


def _dots(plot: Plot, record: Record, points: Sequence[Point | None], x: Array, y: Array) -> None:
    is_feasible = np.array([bool(p and record.problem.is_feasible(p)) for p in points], dtype=bool)
    plot.dots("infeasible", x[~is_feasible], y[~is_feasible])
    plot.dots("valued", x[is_feasible], y[is_feasible])


def sweep_charts(record: Record) -> list[str]:
    """The HTML of the latest sweeps: lines for one variable, and maps for two."""
    stated = [each.errand for each in record.notes.sessions if "axes" in each.errand]
    designs, parts = {each.x: each for each in record.designs}, []
    for sweep in list({repr(each): each for each in stated}.values())[-_MOST_SWEEPS:]:
        with suppress(*DAMAGE):
            parts.append(markup.side_by_side("halves", _sweep(record, sweep, designs)))
    legend = markup.legend({"valued": "feasible", "infeasible": "infeasible"})
    return [*parts, legend * (any(parts) and record.problem.goal.is_constrained)]


def _sweep(record: Record, sweep: Mapping[str, Any], designs: Mapping[Any, Point]) -> list[str]:
    space, axes = record.problem.space, sweep["axes"]
    if not 1 <= len(axes) <= 2:
        return []
    columns = list(map(space.shown_names.index, axes))
    ticks = [
        np.sort([space.variables[i].stored(v) for v in e]) for i, e in zip(columns, axes.values())
    ]
    grid = np.tile(np.array(space.point(sweep["at"]), dtype=float), (math.prod(map(len, ticks)), 1))
    grid[:, columns] = list(product(*ticks))
    points = [designs.get(space.canonical(tuple(each))) for each in grid.tolist()]
    across = [scale_of(record.variables[i], each) for i, each in zip(columns, ticks)]
    figures, x = [], grid[:, columns[0]]
    for name, values in _outputs(record, points).items():
        if len(columns) == 1:
            plot = Plot(across[0], scales.fitting(values))
            plot.line("valued", x, values)
            _dots(plot, record, points, x, values)
            figures.append(plot.figure(name, next(iter(axes))))
        else:
            figures.append(_map(record, points, name, values, dict(zip(axes, ticks)), across))
    return figures


def _map(
    record: Record,
    points: Sequence[Point | None],
    name: str,
    values: Array,
    ticks: Mapping[str, Array],
    across: Sequence[scales.Scale],
) -> str:
    """A cell for each design, shaded by fifths of the values; a dot marks an infeasible one."""
    edges = [np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]]) for t in ticks.values()]
    rows, columns = np.divmod(np.arange(len(values)), len(edges[1]) - 1)
    levels = np.nanquantile(values, np.linspace(0, 1, len(_SHADES) + 1))
    bands, plot, legend = np.digitize(values, levels[1:-1]), Plot(*across), dict[str, str]()
    for band, shade in enumerate(_SHADES):
        i, k = (each[(bands == band) & np.isfinite(values)] for each in (rows, columns))
        plot.boxes(f"valued {shade}", edges[0][i], edges[0][i + 1], edges[1][k], edges[1][k + 1])
        span = " to ".join(number(each, 3) for each in levels[band : band + 2])
        legend |= {f"valued {shade}": span} if len(i) else {}
    (first, x), (second, y) = ticks.items()
    is_barred = np.array(
        [bool(p and not record.problem.is_feasible(p)) for p in points], dtype=bool
    )
    legend |= {"barred": "infeasible"} if is_barred.any() else {}
    plot.dots("barred", x[rows[is_barred]], y[columns[is_barred]])
    return plot.figure(f"{name}, over {second} (upwards) and {first}", first, markup.legend(legend))


def _bars(title: str, across: str, lengths: Mapping[str, float]) -> str:
    names = sorted(lengths, key=lengths.__getitem__)[-_MOST_BARS:]
    right, rows = np.array([lengths[name] for name in names]), np.arange(len(names))
    labels = [shortened(name, _LONGEST_LABEL) for name in names]
    plot = Plot(scales.linear(np.append(0.0, right)), scales.categorical(labels))
    plot.boxes("valued", np.zeros(len(names)), right, rows - 0.35, rows + 0.35)
    return plot.figure(title, across)


def sample_charts(record: Record) -> list[str]:
    """The HTML of the latest sample: each output's shares, and its scatter plots."""
    tags = {each.tag for each in record.evaluations if each.errand == "sample"}
    if not (points := [each for each in record.designs if each.tag in tags]):
        return []
    x, names, figures = np.array([each.x for each in points]), record.problem.space.shown_names, []
    for name, values in _outputs(record, points).items():
        shares = record.notes.importance.shares.get(name) or {}
        if shares:
            figures.append(
                _bars(name, "share of its variance, in %", {n: 100 * s for n, s in shares.items()})
            )
        for i in sorted(range(len(names)), key=lambda i: -shares.get(names[i], 0))[:_MOST_SCATTERS]:
            plot = Plot(scale_of(record.variables[i], x[:, i]), scales.fitting(values))
            _dots(plot, record, points, x[:, i], values)
            figures.append(plot.figure(name, names[i]))
    return [_table(summary.importance(record)), markup.side_by_side("small", figures)]


def _table(table: Table) -> str:
    return markup.table(table) or markup.note(table.note)


def price_charts(record: Record) -> list[str]:
    """The HTML of the prices at the answer, and of what 1% more room in each limit would gain."""
    gains = {state.name: abs(price * state.limit) / 100 for state, price in summary.prices(record)}
    gains = {name: each for name, each in gains.items() if each > 0}
    bars = (
        _bars("Gain for 1% more room", "change of the objective", gains) if len(gains) > 1 else ""
    )
    return [
        markup.side_by_side(
            "halves", [markup.table(summary.price_table(record), titled=False), bars]
        )
    ]
