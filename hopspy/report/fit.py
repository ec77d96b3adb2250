"""The charts of a fit: the simulation over the data, the residuals, and the correlations."""

import math
import re
from collections.abc import Sequence

import numpy as np

from hopspy.output.tables import Table
from hopspy.problem.curves import DATE, NUMBER, Curve
from hopspy.problem.quality import autocorrelations
from hopspy.report import markup, scales
from hopspy.report.plots import Plot
from hopspy.report.record import Record
from hopspy.vectors import Array

_MOST_CURVES, _MOST_VARIABLES = 12, 40
_NORMAL_95 = 1.96  # standard deviations that hold 95%
_LEAST_FOR_LAGS, _MOST_LAGS = 20, 40  # rows of a curve whose autocorrelation is drawn; and its lags
_LONG = 150  # rows, from which a series gets the page's whole width
_REGULAR = 0.8  # the least share of usual steps in a series that has gaps, and not just odd times
_TRANSFORMS = re.compile(r"\b(?:log|log10|sqrt|cumsum|diff)(?=\s*\()|\^")


def fit_charts(record: Record) -> tuple[list[str], list[str]]:
    """The HTML of the first curve, and that of the rest; none without curves at a best point."""
    curves = record.curves.curves if record.curves else []
    bands: Sequence[Array | None] = record.uncertainty.bands if record.uncertainty else ()
    if [len(each) for each in bands if each is not None] != [len(each.rows) for each in curves]:
        bands = [None] * len(curves)
    drawn = [(c, band) for c, band in zip(curves, bands) if len(c.rows) > (not c.is_fitted)]
    drawn = [
        each
        for is_fitted in (True, False)
        for each in [d for d in drawn if d[0].is_fitted == is_fitted][:_MOST_CURVES]
    ]
    if not drawn:
        return [], []
    series = list(filter(None, (_series(c, band, _scatter(c, curves)) for c, band in drawn)))
    entries = {"valued": "measured", "best": "simulated"}
    if any(band is not None for _, band in drawn):
        entries |= {"best shade3": "95% for the simulation", "best shade1": "95% for a measurement"}
    is_long = max(len(curve.rows) for curve, _ in drawn) >= _LONG
    misfits = [figure for c, _ in drawn for figure in (_residuals(c), _autocorrelation(c))]
    layout, count = ("wholes", 1) if is_long else ("halves", 2)
    first, rest = (
        [markup.side_by_side(layout, each), markup.legend(entries) * bool(each)]
        for each in (series[:count], series[count:])
    )
    return first, [*rest, markup.side_by_side("halves", misfits), _correlations(record)]


def _across(curve: Curve) -> scales.Scale:
    if curve.across == DATE:
        return scales.dated(curve.places)
    return scales.fitting(curve.places, whole=curve.across == NUMBER)


def _title(curve: Curve) -> str:
    title = f"Simulation against {curve.data}" if curve.data else f"The two sides of {curve.text}"
    title += f" ({curve.unit})" * bool(curve.unit) + f", {curve.case}" * bool(curve.case)
    return title if curve.is_fitted else f"Validation: {title}"


def _scatter(curve: Curve, curves: Sequence[Curve]) -> Array | float:
    """The standard deviation of each measurement, in its own unit; NaN if nothing tells it.

    A validated curve has that of the one fitted expression that is on the same scale.
    """
    if curve.is_fitted:
        with np.errstate(all="ignore"):
            weights = np.abs(curve.residuals / curve.misses)
            return np.asarray(np.sqrt(np.mean(curve.residuals**2)) / weights)
    scale = set(_TRANSFORMS.findall(curve.text))
    alike = [c for c in curves if c.is_fitted and set(_TRANSFORMS.findall(c.text)) == scale]
    if len({each.text for each in alike}) != 1:
        return math.nan
    return float(np.sqrt(np.mean(np.concatenate([each.misses for each in alike]) ** 2)))


def _series(curve: Curve, band: Array | None, scatter: Array | float) -> str:
    """The simulated line over the measurements. It breaks off where they do."""
    if curve.simulated is None or curve.measured is None:
        return ""
    values = np.append(curve.simulated, curve.measured)
    is_dated = curve.across == DATE
    plot = Plot(_across(curve), scales.linear(values) if is_dated else scales.fitting(values))
    order = np.argsort(curve.places, kind="stable")
    is_series = is_dated or bool((np.diff(order) > 0).all())  # else a jump in the rows is no gap
    for rows in np.split(order, _breaks(curve.only(order).steps) if is_series else []):
        x, y = curve.places[rows], curve.simulated[rows]
        if band is not None:
            for shade, reach in ("shade1", np.hypot(band, _NORMAL_95 * scatter)), ("shade3", band):
                plot.band(f"best {shade}", x, y - reach[rows], y + reach[rows])
        plot.line("best" + " fine" * (len(order) >= _LONG), x, y)
    plot.dots("valued" + " fine" * (len(order) >= _LONG), curve.places, curve.measured)
    return plot.figure(_title(curve), curve.across)


def _breaks(steps: Array) -> list[int]:
    """The rows that follow a long gap in a regular series. No row is left alone, and so unseen."""
    breaks = [0]
    if (steps == 1).sum() >= _REGULAR * len(steps):
        for row in (np.flatnonzero(steps[:-1] > len(steps) / 100 + 1) + 1).tolist():
            breaks += [row] * (row > breaks[-1] + 1)
    return breaks[1:]


def _residuals(curve: Curve) -> str:
    largest = np.abs(curve.residuals).max()
    plot = Plot(_across(curve), scales.linear(np.array([-largest, largest])))
    plot.line("resumed", np.array([curve.places.min(), curve.places.max()]), np.zeros(2))
    plot.dots("valued", curve.places, curve.residuals)
    return plot.figure(f"Residuals of {curve.title}", curve.across)


def _autocorrelation(curve: Curve) -> str:
    """A bar for each lag, and the lines within which independent residuals would mostly stay."""
    if (count := len(curve.rows)) < _LEAST_FOR_LAGS:
        return ""
    lags = np.arange(1, min(count // 4, _MOST_LAGS) + 1)
    heights, ends = (
        np.nan_to_num(autocorrelations([curve], lags.tolist())),
        np.array([0, len(lags) + 1]),
    )
    plot = Plot(scales.linear(ends, whole=True), scales.linear(np.array([-1.0, 1.0])))
    plot.boxes("valued", lags - 0.35, lags + 0.35, np.minimum(heights, 0), np.maximum(heights, 0))
    for sign in (-1, 1):
        plot.line("resumed", ends, np.full(2, sign * _NORMAL_95 / math.sqrt(count)))
    return plot.figure(f"Autocorrelation of {curve.title}", "lag")


def _correlations(record: Record) -> str:
    """A table whose cells are the darker, the stronger the correlation is."""
    if (uncertainty := record.uncertainty) is None:
        return ""
    known = np.flatnonzero(uncertainty.standard_errors > 0)[:_MOST_VARIABLES]
    names, matrix = record.problem.space.shown_names, uncertainty.correlations
    rows = [[names[i], *(f"{matrix[i, k]:.3f}" for k in known)] for i in known]
    table = Table("Correlations", ["", *(names[k] for k in known)], rows * (len(known) > 1))
    return markup.side_by_side("tables", [markup.table(table, style=_shade)])


def _shade(cell: str) -> str:
    correlation = float(cell)
    colour = "220 110 40" if correlation > 0 else "60 130 220"
    return f"background: rgb({colour} / {0.55 * correlation**2:.2f})"
