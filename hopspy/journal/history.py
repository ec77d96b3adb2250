"""Finds and reads journals."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hopspy.executors.base import Evaluation
from hopspy.journal.format import FORMAT, INPUTS, VERSION, evaluation_of
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.text import decode_printed

FOLDER = ".hopspy"
_OPENING = f'{{"format":"{FORMAT}"'.encode()
_LONGEST_HEADER = 2**28  # a device may give bytes for ever, and no end of line


@dataclass
class History:
    """What earlier runs have left in one journal."""

    path: str
    header: dict[str, Any]
    evaluations: list[Evaluation] = field(default_factory=list)
    first_free_tag: int = 0
    whole_bytes: int = 0  # its length without a torn last line
    torn_bytes: int = 0
    inputs: dict[str, Any] = field(default_factory=dict)  # the latest that a run has recorded
    gave_up: bool = False  # the last run ended with no value at any point
    outage_tags: set[int] = field(default_factory=set)  # of crashes while the evaluator was down

    @property
    def to_replay(self) -> list[Evaluation]:
        """The evaluations that a resumed run does not make again."""
        return [each for each in self.evaluations if each.tag not in self.outage_tags]


# Hears the fields of a line that is no evaluation, with the history up to that line.
Overhear = Callable[[History, dict[str, Any]], None]
# What reading a line's fields raises if they are not as hopspy writes them.
DAMAGE = (ValueError, LookupError, TypeError, OverflowError, AttributeError, RecursionError)


def journals_of(deck: str) -> dict[int, Path]:
    """The journals that bear a deck's name, by their numbers."""
    pattern = re.compile(re.escape(Path(deck).stem) + r"-(\d{4,9})\.jsonl")
    try:
        names = os.listdir(FOLDER)
    except OSError:
        return {}
    return {int(m[1]): Path(FOLDER, name) for name in names if (m := pattern.fullmatch(name))}


def latest_journal(deck: str) -> str | None:
    """The newest journal of this very deck; decks in other folders may share its name."""
    for _, path in sorted(journals_of(deck).items(), reverse=True):
        try:
            with open(path, "rb") as file:
                if json.loads(file.readline(_LONGEST_HEADER))["deck"] != os.path.relpath(deck):
                    continue
        except (OSError, ValueError, LookupError, TypeError):
            pass  # reading it whole will say what is wrong
        return str(path)
    return None


def read_history(
    path: str, diagnostics: Diagnostics, overhear: Overhear | None = None
) -> History | None:
    """The journal's contents; None if it is wrong, or if its run died before it began."""
    try:
        with open(path, "rb") as file:
            history = _begin(path, file.readline(_LONGEST_HEADER), diagnostics)
            for number, line in enumerate(file if history else (), 2):
                assert history is not None
                _read_line(history, line, SourceLocation(path, number), diagnostics, overhear)
            return history
    except OSError as error:
        diagnostics.add(SourceLocation(path), "error", f"cannot read the journal: {error.strerror}")
        return None


def _resaved(line: bytes) -> str | None:
    """How an editor has made a journal unreadable, to judge by its first line."""
    if not decode_printed(line[:200]).startswith(_OPENING.decode()):
        return None
    if b"\0" in line[:8]:
        return "as UTF-16 or UTF-32; save it as UTF-8"
    return "with CR for line ends; save it with LF" if b"\r{" in line else None


def _begin(path: str, line: bytes, diagnostics: Diagnostics) -> History | None:
    if change := _resaved(line):
        diagnostics.add(SourceLocation(path, 1), "error", f"this journal has been saved {change}")
        return None
    if not line.endswith(b"\n") and _OPENING.startswith(line[: len(_OPENING)]):
        return None
    try:
        header = json.loads(line)
        version = header["version"] if header["format"] == FORMAT else None
    except (ValueError, LookupError, TypeError):
        version = None
    if version == VERSION and isinstance(header.get("problem"), dict):
        return History(path, header, whole_bytes=len(line), inputs=_inputs_in(header))
    newer = isinstance(version, int) and version > VERSION
    text = "a newer hopspy wrote this journal; upgrade" if newer else "this is no hopspy journal"
    diagnostics.add(SourceLocation(path, 1), "error", text)
    return None


def _read_line(
    history: History,
    line: bytes,
    place: SourceLocation,
    diagnostics: Diagnostics,
    overhear: Overhear | None,
) -> None:
    try:
        fields = json.loads(line)
        _take(history, fields)
        if overhear and "x" not in fields:
            overhear(history, fields)
    except DAMAGE:
        if not line.endswith(b"\n"):
            diagnostics.add(place, "note", "the last line is torn, and is dropped")
            history.torn_bytes = len(line)
            return
        if line.strip():
            diagnostics.add(place, "warning", "this line is damaged, and is passed over")
    history.whole_bytes += len(line)


def _take(history: History, fields: dict[str, Any]) -> None:
    if "x" in fields:
        evaluation = evaluation_of(fields)
        if len(evaluation.x) != history.header["problem"]["number of variables"]:
            raise ValueError("wrong length")
        history.evaluations.append(evaluation)
        history.first_free_tag = max(history.first_free_tag, evaluation.tag + 1)
    elif "tags_below" in fields:
        history.first_free_tag = max(history.first_free_tag, int(fields["tags_below"]))
    elif "outage" in fields:
        history.outage_tags.update(map(int, fields["outage"]))
    elif "stopped" in fields:
        history.gave_up = bool(fields["gave_up"])
    elif "resumed" in fields:
        history.inputs = history.inputs | _inputs_in(fields)


def _inputs_in(fields: dict[str, Any]) -> dict[str, Any]:
    return inputs if isinstance(inputs := fields.get(INPUTS), dict) else {}
