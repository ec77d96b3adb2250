"""The report as one HTML file, which has no script and loads nothing."""

import re
from importlib.resources import files

from hopspy.problem.outcome import Failure
from hopspy.report import charts, markup, shares, studies, summary
from hopspy.report.fit import fit_charts
from hopspy.report.front import front_charts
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
<footer>{markup.note(f"Written by hopspy {__version__}")}</footer>
</body>
</html>
"""


def _headline(record: Record) -> str:
    facts = "".join(
        f'<div class="card"><dt>{text(label)}</dt><dd>{text(value)}</dd>'
        f'<dd class="note">{text(remark)}</dd></div>'
        for label, value, remark in summary.facts(record)
    )
    return (
        f"<header><h1>{text(record.title)}</h1><p>{text(summary.state(record))}</p>"
        f"{markup.note(summary.origin(record))}<dl>{facts}</dl></header>"
    )


def _sections(record: Record) -> list[str]:
    tuning = record.tuning
    profiles = [profile(each, tuning.maximize) for each in tuning.comparisons] if tuning else []
    results = [
        markup.table(table.cut(_MOST_ROWS))
        for table in summary.result_tables(record, _MOST_OF_A_FRONT)
    ]
    workers = markup.table(shares.worker_table(record).cut(_MOST_ROWS), titled=False)
    citizens = markup.table(shares.citizen_table(record).cut(_MOST_ROWS), titled=False)
    return [
        section("Fit", *fit_charts(record)),
        section("Front", *front_charts(record)),
        section("Prices", *studies.price_charts(record)),
        section("Sweeps", *studies.sweep_charts(record)),
        section("Sample", *studies.sample_charts(record)),
        section("Convergence", charts.convergence(record)),
        section("Performance profile", side_by_side("halves", profiles)),
        section("Parameters" if tuning else "Variables", charts.variables(record)),
        section("Result", side_by_side("tables", results)),
        section("Workers", timeline(record), workers),
        section("Citizens", citizens),
        section("Failures", *_failures(record)),
    ]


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
