"""The report as a zip file: the page, the CSV, the deck and the files of the best run."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import BinaryIO

from hopspy.deck.simulator.file_kinds import is_deck
from hopspy.digests import digest_of_path
from hopspy.evaluators.program.folders import STDOUT
from hopspy.numerals import first_few
from hopspy.output.console import tell
from hopspy.report.page import as_page
from hopspy.report.record import Record
from hopspy.report.spreadsheet import as_csv
from hopspy.text import printable

_MARK = b"hopspy report"  # the archive's comment, by which it is known again
_BEST = "best"  # the folder of the best run's files
_MOST_LISTED = 5


def is_archive(path: str) -> bool:
    """Whether a file is an archive that `write_archive` has written."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.comment == _MARK
    return False


def write_archive(record: Record, file: BinaryIO) -> None:
    """Write the archive. It has copies and no links, so nothing in it leads to a live file."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.comment = _MARK
        outputs, moved = best_outputs(record), copy(record)
        moved.best_folder = f"{_BEST}/" * bool(outputs)
        archive.writestr("report.html", as_page(moved))
        archive.writestr("evaluations.csv", as_csv(record))
        _add_deck(record, archive)
        if outputs:
            ran_at = max(map(os.path.getmtime, outputs))
            _add_folder(record.home / record.best_folder, record.home, ran_at, archive)
        elif any(each.outcome.folder for each in record.points):
            _warn("the files of the best run are no longer there, and are not in the archive")


def best_outputs(record: Record) -> list[str]:
    """The standard output of the best run, or of its cases. A folder without any is no run's."""
    folder = record.home / record.best_folder
    found = [*folder.glob(STDOUT), *folder.glob(f"*/{STDOUT}")] if record.best_folder else []
    return list(map(str, found))


def _add_deck(record: Record, archive: zipfile.ZipFile) -> None:
    if not record.deck:
        return
    if not is_deck(str(deck := record.home / record.deck)):
        _warn(f"{record.deck} is no longer there, and is not in the archive")
    elif record.deck_digest in (None, digest_of_path(deck)):
        archive.write(deck, f"deck/{deck.name}")
    else:
        archive.write(deck, name := f"deck-changed-since-the-run/{deck.name}")
        _warn(f"{record.deck} has changed since the run, so it is in the archive as {name}")


def _add_folder(folder: Path, home: Path, ran_at: float, archive: zipfile.ZipFile) -> None:
    """Add a run's files. What a link leads to is copied only if it belongs to the project."""
    roots, left_out = (folder.resolve(), home), list[str]()
    for path in _files(folder, roots, left_out):
        name = path.relative_to(folder)
        if path.resolve().is_relative_to(roots[0]) or path.stat().st_mtime <= ran_at:
            archive.write(path, str(_BEST / name))
        else:
            archive.write(path, moved := f"changed-since-the-run/{name}")
            _warn(f"{name} has changed since the run, so it is in the archive as {moved}")
    if left_out:
        names = first_few(left_out, _MOST_LISTED)
        _warn(f"these links lead out of the project or nowhere, and are left out: {names}")


def _files(folder: Path, roots: tuple[Path, ...], left_out: list[str]) -> Iterator[Path]:
    """The regular files in a folder and below it. Links that are not followed go to `left_out`."""
    for path in sorted(folder.iterdir()):
        target = Path(os.path.realpath(path))
        is_above = any(each.resolve().is_relative_to(target) for each in path.parents)
        if is_above or not (path.exists() and any(map(target.is_relative_to, roots))):
            left_out.append(path.name)
        elif path.is_dir():
            yield from _files(path, roots, left_out)
        elif path.is_file():
            yield path


def _warn(text: str) -> None:
    tell(printable(f"hopspy: warning: {text}"))
