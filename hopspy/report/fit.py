"""The charts of a fit: the simulation over the data, the residuals, and the correlations."""

import math

import numpy as np

from hopspy.output.fits import Curve, curves_at
from hopspy.report import markup, scales
from hopspy.report.markup import text
from hopspy.report.plots import Plot
from hopspy.report.record import Record

_MOST_CURVES, _MOST_VARIABLES = 12, 40


def fit_charts(record: Record) -> list[str]:
    """The HTML of the "Fit" section; none unless the run is a fit with a best point."""
    best = record.point_at(record.best.x) if record.best else None
    if best is None or best.f == math.inf or not best.score.residuals:
        return []
    curves = [each for each in curves_at(record.problem, best) if len(each.residuals)]
    figures = [figure for curve in curves[:_MOST_CURVES] for figure in _figures(curve)]
    has_data = any(curve.measured is not None for curve in curves)
    legend = markup.legend({"valued": "measured", "best": "simulated"}) * has_data
    return [markup.side_by_side("halves", figures), legend, _correlations(record)]


def _figures(curve: Curve) -> list[str]:
    across, figures = scales.fitting(curve.places, whole=curve.across == "number"), []
    order = np.argsort(curve.places, kind="stable")
    if curve.simulated is not None and curve.measured is not None:
        plot = Plot(across, scales.fitting(np.append(curve.simulated, curve.measured)))
        plot.line("best", curve.places[order], curve.simulated[order])
        plot.dots("valued", curve.places, curve.measured)
        figures.append(plot.figure(curve.title, curve.across))
    largest = np.abs(curve.residuals).max()
    plot = Plot(across, scales.linear(np.array([-largest, largest])))
    plot.line("resumed", curve.places[order[[0, -1]]], np.zeros(2))
    plot.dots("valued", curve.places, curve.residuals)
    return [*figures, plot.figure("Residuals", curve.across)]


def _correlations(record: Record) -> str:
    """A table whose cells are the darker, the stronger the correlation is."""
    if (uncertainty := record.uncertainty) is None:
        return ""
    known = np.flatnonzero(uncertainty.standard_errors > 0)[:_MOST_VARIABLES]
    names, matrix = record.problem.space.shown_names, uncertainty.correlations
    heading = "".join(f"<th>{text(names[k])}" for k in known)
    rows = "".join(
        f"<tr><td>{text(names[i])}" + "".join(_cell(matrix[i, k]) for k in known) for i in known
    )
    table = f"<table><thead><tr><th>{heading}<tbody>{rows}</table>"
    table = f'<div class="scroll" tabindex="0">{table}</div>'
    card = f'<div class="card"><h3>Correlations</h3>{table}</div>'
    return markup.side_by_side("tables", [card]) * (len(known) > 1)


def _cell(correlation: float) -> str:
    colour = "220 110 40" if correlation > 0 else "60 130 220"
    return f'<td style="background: rgb({colour} / {0.55 * correlation**2:.2f})">{correlation:.3f}'
