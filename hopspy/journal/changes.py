"""Refuses to resume another problem, and names what has changed."""

import json
import re
from itertools import zip_longest
from typing import Any

from hopspy.journal.format import INPUTS
from hopspy.journal.history import History
from hopspy.parameters import Diagnostics, SourceLocation

_LONGEST_VALUE = 200
_MOST_NAMED = 10
_FINGERPRINT = re.compile(r"(.*) \[templates and names (\w+), patterns (\w+)\]", re.DOTALL)
_DIGESTED = ("a template or a variable's name", 'a pattern or a limit, or the "Output File",')


def check_same_problem(
    history: History, now: dict[str, Any], about: dict[str, Any], diagnostics: Diagnostics
) -> bool:
    """Whether the journal's values still hold. Each difference is an error."""
    changes = _changes(history.header["problem"], now)
    if "number of variables" in changes:
        changes = {"number of variables": changes["number of variables"]}
    elif history.inputs and (inputs := _changes(history.inputs, about.get(INPUTS, {}))):
        # A template's inputs say in full what the name of its evaluator has only as a digest.
        lead = "the evaluator changed: " if changes.pop("evaluator", None) else ""
        changes |= {name: lead + text for name, text in inputs.items()}
    elif "evaluator" in changes:
        names = history.header["problem"]["evaluator"], now["evaluator"]
        changes["evaluator"] = _digested_change(*names) or changes["evaluator"]
    if not about.get("noisy") and any(e.outcome and e.outcome.seed for e in history.evaluations):
        changes["noisy"] = 'it was "Noisy" (--noisy), and now is not'
    for text in list(changes.values())[:_MOST_NAMED]:
        advice = "undo that, or start afresh without resuming"
        diagnostics.add(
            SourceLocation(history.path),
            "error",
            f"cannot resume another problem: {text}; {advice}",
        )
    return not changes


def _digested_change(before: Any, after: Any) -> str | None:
    """For a template's journal that has no record of its inputs, but only their digests."""
    then, now = (_FINGERPRINT.fullmatch(str(name)) for name in (before, after))
    if not (then and now and then[1] == now[1]):
        return None
    parts = [part for group, part in enumerate(_DIGESTED, 2) if then[group] != now[group]]
    return f"the evaluator changed: {' and '.join(parts)} is not as it was"


def _changes(then: dict[str, Any], now: dict[str, Any]) -> dict[str, str]:
    """A sentence for each name that both have, with different values."""
    return {
        name: f"the {name} changed {_change(then[name], now[name])}"
        for name in now
        if then.get(name, now[name]) != now[name]
    }


def _change(before: Any, after: Any, place: tuple[int, ...] = ()) -> str:
    """Of lists and of texts, only the first entry or line that differs: they may be long."""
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
