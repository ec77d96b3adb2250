"""Runs `hopspy report`: prints the summary of a journal, and writes its page or CSV file."""

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hopspy.deck.simulator.file_kinds import is_deck, is_report
from hopspy.output.console import say, tell
from hopspy.output.files import mode_for_copies, replace_file, replacing, why_unwritable
from hopspy.output.tables import Table
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.report import headline, shares, summary
from hopspy.report.finding import find_journal, is_journal
from hopspy.report.page import as_page
from hopspy.report.record import Record, read_record
from hopspy.report.spreadsheet import as_csv
from hopspy.text import printable

_WRITERS: dict[str, Callable[[Record], str]] = {".html": as_page, ".htm": as_page, ".csv": as_csv}
_ARCHIVE = ".zip"
_MOST_RESULTS, _MOST_SHARES = 20, 100  # rows of a table in the terminal


@contextmanager
def _uncollected() -> Iterator[None]:
    """Pause garbage collection, which is slow and vain among the many objects of a journal."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_uncollected()
def report(run: str | None, outputs: Sequence[str]) -> None:
    """Print the summary of a run, and write these files."""
    diagnostics = Diagnostics()
    for path in outputs:
        if why := why_refused(path):
            diagnostics.add(SourceLocation("--output"), "error", f'cannot write "{path}": {why}')
    diagnostics.refuse_if_wrong()
    record = read_record(find_journal(run), diagnostics)
    _refuse_inputs(outputs, record, diagnostics)
    tell(*diagnostics.lines())
    say(*map(printable, _terminal_lines(record)))
    for path in outputs:
        _write(record, path)
        tell(f"hopspy: wrote {path}")


def _write(record: Record, path: str) -> None:
    if _suffix(path) != _ARCHIVE:
        replace_file(path, _WRITERS[_suffix(path)](record), mode_for_copies([record.path]))
        return
    from hopspy.report.archive import best_outputs, write_archive

    with replacing(path, mode_for_copies([record.path, *best_outputs(record)])) as file:
        write_archive(record, file)


def _terminal_lines(record: Record) -> list[str]:
    """The summary for a terminal, in the order of the page."""
    lines = [record.title, headline.answer(record), headline.state(record)]
    results = [*summary.result_tables(record, _MOST_RESULTS), summary.price_table(record)]
    lines += _table_lines([*results, summary.importance(record)], _MOST_RESULTS)
    facts = summary.facts(record)
    width = max(len(fact.label) for fact in facts)
    lines += ["", summary.origin(record)]
    for label, value, remark in facts:
        lines.append(f"{label:{width}}  {value}" + f"  ({remark})" * bool(remark))
    lines += _table_lines([summary.failure_table(record)], _MOST_RESULTS)
    times = [shares.worker_table(record), shares.citizen_table(record)]
    return lines + _table_lines(times, _MOST_SHARES)


def _table_lines(tables: Sequence[Table], most: int) -> list[str]:
    lines: list[str] = []
    for table in (each.cut(most) for each in tables if each.rows):
        lines += ["", table.title, *table.lines("  "), *[f"  {table.note}"] * bool(table.note)]
    return lines


def _refuse_inputs(outputs: Sequence[str], record: Record, diagnostics: Diagnostics) -> None:
    """Refuse to overwrite a data file of the run, which may itself be an earlier report."""
    inputs = {(record.home / each).resolve() for each in record.data_files}
    for path in (each for each in outputs if Path(each).resolve() in inputs):
        text = f'cannot write "{path}": the run has read its data from there'
        diagnostics.add(SourceLocation("--output"), "error", text)
    diagnostics.refuse_if_wrong()


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _is_earlier_report(path: str) -> bool:
    if _suffix(path) != _ARCHIVE:
        return is_report(path)
    from hopspy.report.archive import is_archive

    return is_archive(path)


def why_refused(path: str) -> str | None:
    """Why a report may not be written there; None if it may."""
    if is_journal(path):
        return "it is a journal"
    if is_deck(path):
        return "it is a deck"
    if _suffix(path) not in (*_WRITERS, _ARCHIVE):
        return "its name must end in .html for the page, .csv for the evaluations, or .zip for both"
    if os.path.isfile(path) and os.path.getsize(path) and not _is_earlier_report(path):
        return "it holds something else than an earlier report; remove it, or name another"
    return why_unwritable(path)
