"""Finds and reads journals."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hopspy.executors.base import Evaluation
from hopspy.journal.format import CONTENTS, ERRAND, FORMAT, INPUTS, VERSION, evaluation_of, line_of
from hopspy.mediator.stopping import Cause
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.responses import is_finite
from hopspy.text import decode_printed

FOLDER = ".hopspy"
_OPENING = f'{{"format":"{FORMAT}"'.encode()
_LONGEST_HEADER = 2**28  # a device may give bytes for ever, and no end of line


@dataclass
class Recording:
    """What earlier runs have left in one journal."""

    path: str
    header: dict[str, Any]
    evaluations: list[Evaluation] = field(default_factory=list)
    first_free_tag: int = 0
    whole_bytes: int = 0  # its length without a torn last line
    torn_bytes: int = 0
    inputs: dict[str, Any] = field(default_factory=dict)  # the latest that a run has recorded
    gave_up: bool = False  # the last run ended with no value at any point
    spent_budget: bool = False  # the last run ended because its budget was spent
    outage_tags: set[int] = field(default_factory=set)  # of failures that are to be made again
    contents: dict[str, str] | None = None  # the digests of the simulator's parts, if on record
    written: set[str] = field(default_factory=set)  # the parts that the simulator itself changes
    has_searched: bool = False  # whether any run has been a search, and not an errand
    leg_begins: int = 0  # the first tag of the search that is to be replayed
    asks: list[dict[str, Any]] = field(default_factory=list)  # the lines of handed-out designs
    answered: set[int | None] = field(default_factory=set)  # the numbers of those that are back
    digits: dict[str, Any] = field(default_factory=dict)  # with which results have been typed
    # What resuming has changed, and the journal is still to be told:
    doubted: list[int] = field(default_factory=list)
    adopted: list[dict[str, Any]] = field(default_factory=list)  # other journals' lines
    has_new_leg: bool = False

    @property
    def to_replay(self) -> list[Evaluation]:
        """The evaluations that a resumed run does not make again."""
        return [each for each in self.evaluations if each.tag not in self.outage_tags]

    @property
    def has_values(self) -> bool:
        """Whether the simulator has answered at any point."""
        return any(map(has_values, self.evaluations))

    def make_again(self, failures: Iterable[Evaluation]) -> None:
        """Leave some failures out of the replay."""
        tags = {each.tag for each in failures} - self.outage_tags
        self.outage_tags |= tags
        self.doubted += sorted(tags)

    def begin_leg(self) -> None:
        """Have the search begin from all evaluations so far, and replay none."""
        self.leg_begins, self.has_new_leg = self.first_free_tag, True

    def adopt(self, other: "Recording", evaluations: Iterable[Evaluation]) -> None:
        """Append some evaluations of another journal, under tags that are free in this one."""
        wanted = {each.tag for each in evaluations}
        for fields in other.evaluation_lines():
            if fields["tag"] in wanted:
                fields.pop("folder", None)
                fields.pop("asked", None)
                self.adopted.append(fields | {"tag": self.first_free_tag})
                _take(self, self.adopted[-1])

    def evaluation_lines(self) -> Iterator[dict[str, Any]]:
        """The fields of each sound evaluation's line, read from the file once more."""
        with suppress(OSError), open(self.path, "rb") as file:
            for line in file:
                with suppress(*DAMAGE):
                    evaluation_of(fields := json.loads(line), self.header)
                    line_of(fields)
                    yield fields


def has_values(evaluation: Evaluation) -> bool:
    """Whether the simulator gave all its values, whatever the goal has made of them."""
    if (outcome := evaluation.outcome) is None:
        return False
    responses = outcome.named.values()
    return outcome.is_whole or (bool(responses) and all(map(is_finite, responses)))


# Gets the recording so far, and the fields of the line that it has just taken in.
Overhear = Callable[[Recording, dict[str, Any]], None]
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


def own_journals(deck: str) -> list[str]:
    """This deck's journals, newest first. Decks in other folders may share its name."""
    paths = (path for _, path in sorted(journals_of(deck).items(), reverse=True))
    return [str(path) for path in paths if not _is_of_another_deck(path, deck)]


def _header_in(path: Path) -> dict[str, Any]:
    """A journal's first line; empty if that is damaged, and reading it whole will say how."""
    with suppress(OSError, ValueError, TypeError), open(path, "rb") as file:
        return dict(json.loads(file.readline(_LONGEST_HEADER)))
    return {}


def _is_of_another_deck(path: Path, deck: str) -> bool:
    own = os.path.relpath(deck)
    return bool(_header_in(path).get("deck", own) != own)


def begun_by_errand(deck: str) -> str | None:
    """The path of the deck's newest journal, if it is not a search that has begun it."""
    path = journals[max(journals)] if (journals := journals_of(deck)) else None
    is_so = path and ERRAND in _header_in(path) and not _is_of_another_deck(path, deck)
    return str(path) if is_so else None


def latest_journal(deck: str) -> str | None:
    """The path of the deck's journal that was last written to."""
    return max(own_journals(deck), key=os.path.getmtime, default=None)


def read_recording(
    path: str, diagnostics: Diagnostics, overhear: Overhear | None = None
) -> Recording | None:
    """The journal's contents; None if it is wrong, or if its run died before it began."""
    try:
        with open(path, "rb") as file:
            recording = _begin(path, file.readline(_LONGEST_HEADER), diagnostics)
            for number, line in enumerate(file if recording else (), 2):
                assert recording is not None
                _read_line(recording, line, SourceLocation(path, number), diagnostics, overhear)
            return recording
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


def _begin(path: str, line: bytes, diagnostics: Diagnostics) -> Recording | None:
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
        recording = Recording(path, header, whole_bytes=len(line))
        _take_simulator(recording, header)
        return recording
    newer = isinstance(version, int) and version > VERSION
    text = "a newer hopspy wrote this journal; upgrade" if newer else "this is no hopspy journal"
    diagnostics.add(SourceLocation(path, 1), "error", text)
    return None


def _read_line(
    recording: Recording,
    line: bytes,
    place: SourceLocation,
    diagnostics: Diagnostics,
    overhear: Overhear | None,
) -> None:
    try:
        fields = json.loads(line)
        _take(recording, fields)
        if overhear:
            overhear(recording, fields)
    except DAMAGE:
        if not line.endswith(b"\n"):
            diagnostics.add(place, "note", "the last line is torn, and is dropped")
            recording.torn_bytes = len(line)
            return
        if line.strip():
            diagnostics.add(place, "warning", "this line is damaged, and is passed over")
    recording.whole_bytes += len(line)


def _take(recording: Recording, fields: dict[str, Any]) -> None:
    if "x" in fields:
        evaluation = evaluation_of(fields, recording.header)
        recording.evaluations.append(evaluation)
        recording.answered.add(evaluation.asked)
        recording.first_free_tag = max(recording.first_free_tag, evaluation.tag + 1)
    elif "tags_below" in fields:
        recording.first_free_tag = max(recording.first_free_tag, int(fields["tags_below"]))
    elif "outage" in fields:
        recording.outage_tags.update(map(int, fields["outage"]))
    elif "stopped" in fields:
        recording.gave_up = bool(fields["gave_up"])
        recording.spent_budget = fields["stopped"] == Cause.BUDGET.value
    elif "written" in fields:
        recording.written.update(map(str, fields["written"]))
    elif "resumed" in fields:
        recording.gave_up = recording.spent_budget = False
        _take_simulator(recording, fields)
    else:
        _take_steering(recording, fields)


def _take_steering(recording: Recording, fields: dict[str, Any]) -> None:
    """Record a line that says where a search has begun, or what has been asked of the user."""
    if "leg" in fields:
        recording.leg_begins = int(fields["leg"])
    elif "handed_out" in fields:
        numbers = {name: int(fields[name]) for name in ("count", "before", "first")}
        leg = {"begins_leg": bool(fields["begins_leg"]), "digits": recording.digits}
        recording.asks.append({"handed_out": list(map(dict, fields["handed_out"]))} | numbers | leg)
    elif "digits" in fields:
        recording.digits = {name: (int(a), int(b)) for name, (a, b) in fields["digits"].items()}


def _take_simulator(recording: Recording, fields: dict[str, Any]) -> None:
    """Record the simulator's inputs, digests and name from the line that begins a run."""
    recording.has_searched |= ERRAND not in fields
    if isinstance(inputs := fields.get(INPUTS), dict):
        recording.inputs = recording.inputs | inputs
    if isinstance(contents := fields.get(CONTENTS), dict):
        recording.contents = contents
    if "evaluator" in fields:
        recording.header["problem"]["evaluator"] = fields["evaluator"]
