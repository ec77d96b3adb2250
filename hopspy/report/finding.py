"""Which journal the user means, and which files are journals or decks."""

import os
import re
from contextlib import chdir, suppress
from pathlib import Path

from hopspy.errors import InputError
from hopspy.journal.format import FORMAT
from hopspy.journal.history import FOLDER, latest_journal
from hopspy.text import decode

_HEADER = re.compile(rf'\s*\{{.*"format"\s*:\s*"{FORMAT}"')
_SUBLIST = re.compile(r'(^|[\r\n])[^\S\r\n]*@+[^\S\r\n]*["“”„]')
_WHERE = f"a run leaves one in {FOLDER}/ of the folder that it is started in"


def find_journal(run: str | None) -> str:
    """The journal itself, a deck's latest, or with no name the one that was last written to."""
    if run is None:
        return _latest_of_all()
    if is_journal(run):
        return run
    if os.path.isdir(run):
        raise InputError(f"{run}: error: it is a folder; name a journal or a deck")
    if path := _latest_of_deck(run):
        return path
    if is_deck(run):
        raise InputError(f"{run}: error: this deck has no journal here; {_WHERE}")
    return run  # reading it will say what is wrong


def _latest_of_all() -> str:
    journals = [path for path in Path(FOLDER).glob("*.jsonl") if os.path.isfile(path)]
    if not journals:
        raise InputError(f"hopspy: error: there is no journal here; {_WHERE}")
    return str(max(journals, key=lambda path: (path.stat().st_mtime, path.name)))


def _latest_of_deck(deck: str) -> str | None:
    """From a run in the current folder, or else from one in the deck's own."""
    if path := latest_journal(deck):
        return path
    folder, name = os.path.split(deck)
    with suppress(OSError), chdir(folder):
        path = latest_journal(name)
    return path and os.path.join(folder, path)


def is_journal(path: str) -> bool:
    """Whether a file is a journal, even one that is still empty."""
    is_named_so = os.path.isfile(path) and os.path.realpath(path).endswith(".jsonl")
    return is_named_so or bool(_HEADER.match(_beginning(path)))


def is_deck(path: str) -> bool:
    """Whether a file opens a sublist, as every deck does."""
    return bool(_SUBLIST.search(_beginning(path)))


def _beginning(path: str) -> str:
    if os.path.isfile(path):  # reading a pipe would use it up, or wait for ever
        with suppress(OSError), open(path, "rb") as file:
            return decode(file.read(2**18))
    return ""
