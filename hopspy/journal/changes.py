"""Refuses to resume another problem, and names what has changed."""

import json
import re
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from hopspy.journal.contents import Contents
from hopspy.journal.format import INPUTS, Lines
from hopspy.journal.recording import Recording
from hopspy.parameters import Diagnostics, SourceLocation

_LONGEST_VALUE = 200
_MOST_NAMED = 10
_FINGERPRINT = re.compile(r"(.*) \[templates and names (\w+), patterns (\w+)\]", re.DOTALL)
_PART = "part "
# Names of the changes to the simulator, which leave the meaning of the values as it was.
_OF_SIMULATOR = re.compile(
    rf"{_PART}|evaluator$|surrogate|template |response |argument |number of args"
    r'|"(?:Input Template|Executable Name|Output File)"'
)
_DIGESTED = ("a template or a variable's name", 'a pattern or a limit, or the "Output File",')


@dataclass(frozen=True)
class RunFacts:
    """The facts about a run that its journal records, and that decide whether it may resume."""

    problem: dict[str, Any]  # must be the same in a resumed run
    about: dict[str, Any]  # further fields; a resumed run may change all but the inputs
    contents: Contents = field(default_factory=Contents)
    lines: Lines = field(default_factory=Lines)  # how its evaluations are written
    timeout: float | None = None
    budget: int | None = None
    accepts_changes: bool = False  # whether changes to the simulator are allowed
    way_to_accept: str = "--accept-changes"
    mode: int = 0o666  # permissions of a new journal, which may quote private files


def differences(recording: Recording, facts: RunFacts) -> dict[str, str]:
    """A sentence for each change that may invalidate a journal's values, by what has changed."""
    now, about = facts.problem, facts.about
    changes = _changes(recording.header["problem"], now)
    if "number of variables" in changes:
        return {"number of variables": changes["number of variables"]}
    if recording.inputs and (inputs := _changes(recording.inputs, about.get(INPUTS, {}))):
        # A template's inputs say in full what the name of its evaluator has only as a digest.
        lead = "the evaluator changed: " if changes.pop("evaluator", None) else ""
        changes |= {name: lead + text for name, text in inputs.items()}
    elif "evaluator" in changes:
        names = recording.header["problem"]["evaluator"], now["evaluator"]
        changes["evaluator"] = _digested_change(*names) or changes["evaluator"]
    if not about.get("noisy") and any(e.request.case.seed for e in recording.evaluations):
        changes["noisy"] = 'it was "Noisy" (--noisy), and now is not'
    if recording.contents and recording.has_values:
        earlier = {k: v for k, v in recording.contents.items() if k not in recording.written}
        parts = facts.contents.changes(earlier).items()
        changes = {f"{_PART}{key}": text for key, text in parts if key not in changes} | changes
    if facts.accepts_changes:
        return {name: text for name, text in changes.items() if not _OF_SIMULATOR.match(name)}
    return changes


def refuse(
    recording: Recording, changes: dict[str, str], facts: RunFacts, diagnostics: Diagnostics
) -> None:
    """Record an error for each of the first few `differences`, with advice."""
    for name, text in list(changes.items())[:_MOST_NAMED]:
        advice = "undo that, or start afresh without resuming"
        if _OF_SIMULATOR.match(name):
            advice += f"; if the earlier values still hold, add {facts.way_to_accept}"
        text = f"cannot resume another problem: {text}; {advice}"
        diagnostics.add(SourceLocation(recording.path), "error", text)


def _digested_change(before: Any, after: Any) -> str | None:
    """The change in a template's evaluator, for a journal with only digests of its inputs."""
    then, now = (_FINGERPRINT.fullmatch(str(name)) for name in (before, after))
    if not (then and now and then[1] == now[1]):
        return None
    parts = [part for group, part in enumerate(_DIGESTED, 2) if then[group] != now[group]]
    return f"the evaluator changed: {' and '.join(parts)} is not as it was"


def _changes(then: dict[str, Any], now: dict[str, Any]) -> dict[str, str]:
    """A sentence for each key that both dicts have with different values."""
    return {
        name: f"the {name} changed {_change(then[name], now[name])}"
        for name in now
        if then.get(name, now[name]) != now[name]
    }


def _change(before: Any, after: Any, place: tuple[int, ...] = ()) -> str:
    """A change as "from A to B"; for lists and texts, of the first entry or line that differs."""
    if isinstance(before, list) and isinstance(after, list):
        index, pair = _first_difference(before, after)
        if len(before) == len(after):
            return _change(*pair, (*place, index))
        if len(json.dumps([before, after])) > _LONGEST_VALUE:
            first = _change(*pair, (*place, index))
            return f"from {len(before)} to {len(after)} entries, first {first}"
    where = f" in entry {','.join(map(str, place))}" if place else ""
    if isinstance(before, str) and isinstance(after, str) and "\n" in before + after:
        index, (before, after) = _first_difference(before.split("\n"), after.split("\n"))
        where = f" in line {index}"
    return f"from {_shown(before)} to {_shown(after)}{where}"


def _first_difference(before: list[Any], after: list[Any]) -> tuple[int, tuple[Any, Any]]:
    pairs = enumerate(zip_longest(before, after, fillvalue=...), 1)
    return next((index, pair) for index, pair in pairs if pair[0] != pair[1])


def _shown(value: Any) -> str:
    return "nothing" if value is ... else json.dumps(value, ensure_ascii=False)[:_LONGEST_VALUE]
