"""The report as one HTML file, which has no script and loads nothing."""

import re
from collections.abc import Sequence
from importlib.resources import files

from hopspy.output.answer_tables import PAGE
from hopspy.problem.outcome import Failure
from hopspy.report import charts, headline, markup, shares, studies, summary
from hopspy.report.fit import fit_charts
from hopspy.report.front import front_charts, hypervolume_chart
from hopspy.report.markup import section, side_by_side, text
from hopspy.report.profiles import profile
from hopspy.report.record import Record
from hopspy.report.timeline import timeline
from hopspy.version import __version__

_MOST_ROWS, _MOST_CAUSES, _MOST_DETAILS, _MOST_OF_A_FRONT = 2000, 50, 5, 200
_COMMAND = re.compile(r"command: |.*: \\?[\"']?\++ ")  # as hopspy shows it, or a tracing shell
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def as_page(record: Record) -> str:
    """The HTML of the whole report."""
    style = files("hopspy.report").joinpath("page.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(record.title)} - hopspy report</title>
<style>
{style}</style>
</head>
<body>
{_headline(record)}
<main>
{"".join(_sections(record))}</main>
<footer>{markup.note(f"{summary.origin(record)}. Written by hopspy {__version__}.")}</footer>
</body>
</html>
"""


def _headline(record: Record) -> str:
    sentence = markup.unbroken(headline.answer(record))
    style = "answer" if record.is_feasible else "answer wrong"
    return (
        f'<header><h1>{text(record.title)}</h1><p class="{style}">{sentence}'
        f"</p><p>{text(headline.state(record))}</p>{_cards(summary.tuning_facts(record))}</header>"
    )


def _cards(facts: Sequence[summary.Fact]) -> str:
    cards = "".join(
        f'<div class="card"><dt>{text(label)}</dt><dd>{text(value)}</dd>'
        f'<dd class="note">{text(remark)}</dd></div>'
        for label, value, remark in facts
    )
    return f"<dl>{cards}</dl>" * bool(facts)


def _sections(record: Record) -> list[str]:
    """The answer first, then what surrounds it, and then how the search has found it."""
    tuning = record.tuning
    profiles = [profile(each, tuning.maximize) for each in tuning.comparisons] if tuning else []
    results = [
        markup.table(table.cut(_MOST_ROWS))
        for table in summary.result_tables(record, _MOST_OF_A_FRONT, PAGE)
    ]
    curve, more_of_fit = fit_charts(record)
    opening = [*curve, *front_charts(record), charts.estimates(record)]
    progress = hypervolume_chart(record) or charts.convergence(record)
    return [
        section("Result", *opening, side_by_side("tables", results)),
        section("Fit", *more_of_fit),
        section("Performance profile", side_by_side("halves", profiles)),
        section("Prices", *studies.price_charts(record)),
        section("Sweeps", *studies.sweep_charts(record)),
        section("Sample", *studies.sample_charts(record)),
        section("Convergence", _cards(summary.costs(record)), progress),
        section("Parameters" if tuning else "Variables", charts.variables(record)),
        section("Failures", *_failures(record)),
        _workings(record),
    ]


def _workings(record: Record) -> str:
    """The closed section on workers, citizens and time."""
    parts = [markup.table(shares.citizen_table(record).cut(_MOST_ROWS))]
    if is_parallel := len(record.workers) > 1:
        workers = markup.table(shares.worker_table(record).cut(_MOST_ROWS))
        parts[:0] = charts.convergence(record, by_time=True), timeline(record), workers
    title = "Workers, citizens and time" if is_parallel else "Citizens"
    inside = f"<section>{''.join(parts)}</section>"
    return f"<details><summary>{title}</summary>{inside}</details>\n" * any(parts)


def _failures(record: Record) -> list[str]:
    """The failure table and the commonest causes' output, less commands, which may hold keys."""
    parts = [markup.table(summary.failure_table(record).cut(_MOST_CAUSES), titled=False)]
    for cause, indices in list(summary.failures(record).items())[:_MOST_DETAILS]:
        point = record.points[indices[0]]
        lines = (
            line
            for line in (point.score.failure or Failure("")).detail.splitlines()
            if not _COMMAND.match(line)
        )
        if detail := "\n".join(map(text, lines)):
            title = text(f"Tag {point.tag}: {cause}")
            parts.append(
                f'<details class="card"><summary>{title}</summary><pre>{detail}</pre></details>'
            )
    return parts
