"""What `hopspy report` does."""

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hopspy.deck.file_kinds import is_deck
from hopspy.output.console import say, tell
from hopspy.output.files import replace_file, why_unwritable
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.report.finding import find_journal, is_journal
from hopspy.report.page import as_page
from hopspy.report.record import Record, read_record
from hopspy.report.spreadsheet import as_csv
from hopspy.report.terminal import as_lines

_WRITERS: dict[str, Callable[[Record], str]] = {".html": as_page, ".htm": as_page, ".csv": as_csv}


@contextmanager
def _uncollected() -> Iterator[None]:
    """A long journal makes many objects and no garbage; looking for some takes much of the time."""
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
        if why := _why_refused(path):
            diagnostics.add(SourceLocation("--output"), "error", f'cannot write "{path}": {why}')
    diagnostics.refuse_if_wrong()
    record = read_record(find_journal(run), diagnostics)
    tell(*diagnostics.lines())
    say(*as_lines(record))
    for path in outputs:
        replace_file(path, _WRITERS[_suffix(path)](record))
        tell(f"hopspy: wrote {path}")


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _why_refused(path: str) -> str | None:
    if is_journal(path):
        return "it is a journal"
    if is_deck(path):
        return "it is a deck"
    if _suffix(path) not in _WRITERS:
        return "its name must end in .html for the page, or .csv for the evaluations"
    return why_unwritable(path)
