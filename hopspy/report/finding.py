"""Finds the journal that the argument of `hopspy report` refers to."""

import os
from contextlib import chdir, suppress
from pathlib import Path

from hopspy.deck.simulator.file_kinds import has_journal_header, is_deck
from hopspy.errors import InputError
from hopspy.journal.recording import FOLDER, latest_journal

_WHERE = f"a run leaves one in {FOLDER}/ of the folder that it is started in"


def find_journal(run: str | None) -> str:
    """The journal for `run`: that file, a deck's latest, or with None the last one written."""
    if run is None:
        if path := _latest_in(FOLDER):
            return path
        raise InputError(f"hopspy: error: there is no journal here; {_WHERE}")
    if is_journal(run):
        return run
    if os.path.isdir(run):
        path = _latest_in(os.path.join(run, FOLDER)) or _latest_in(run)
        hint = f", such as {path}" if path else ""
        raise InputError(f"{run}: error: it is a folder; name a journal or a deck{hint}")
    if path := _latest_of_deck(run):
        return path
    if is_deck(run):
        raise InputError(f"{run}: error: this deck has no journal here; {_WHERE}")
    return run  # reading it will say what is wrong


def _latest_in(folder: str) -> str | None:
    journals = [path for path in Path(folder).glob("*.jsonl") if os.path.isfile(path)]
    latest = max(journals, key=lambda path: (path.stat().st_mtime, path.name), default=None)
    return str(latest) if latest else None


def _latest_of_deck(deck: str) -> str | None:
    """A deck's latest journal, from a run in the current folder or else in the deck's own."""
    if path := latest_journal(deck):
        return path
    folder, name = os.path.split(deck)
    with suppress(OSError), chdir(folder):
        path = latest_journal(name)
    return path and os.path.join(folder, path)


def is_journal(path: str) -> bool:
    """Whether a file is a journal, even one that is still empty."""
    is_named_so = os.path.isfile(path) and os.path.realpath(path).endswith(".jsonl")
    return is_named_so or has_journal_header(path)
