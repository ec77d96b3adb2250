"""The comments on a template deck's cache lines: the limits, and a digest of the simulator.

A line holds each constraint as its margin, which means nothing without the limit. The comments
are in every line, as files are joined and sorted, and runs append side by side.
"""

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hopspy.deck.simulator.evaluator_files import listed_files, shell_words
from hopspy.digests import digest_of
from hopspy.evaluators.program.readings import Constraint
from hopspy.evaluators.program.trees import files_in
from hopspy.journal.contents import FILE, Contents
from hopspy.parameters import Settings
from hopspy.problem.outcome import Outcome

_OPENING = "# hopspy limits "
_VERSION = 1
_SIMULATOR_OPENING = " # hopspy simulator 1: "
_SIMULATOR = re.compile(rf"{_SIMULATOR_OPENING}([0-9a-f]{{16}})")
# A margin is converted only if its rounding is below this share of the new limit or of the value.
_ACCURACY = 1e-12

Limit = tuple[str, str, float]  # a pattern, a relation and a number


def _limits_of(constraints: Sequence[Constraint]) -> list[Limit]:
    """The constraints' limits in the order of a line's margins: the equalities first."""
    in_order = sorted(constraints, key=lambda each: not each.is_equality)
    return [(each.pattern.pattern, each.relation, each.limit) for each in in_order]


def comment(constraints: Sequence[Constraint], simulator: str) -> str:
    """The text that follows a cache record: any limits, then any digest of the simulator."""
    limits = f" {_OPENING}{_VERSION}: {json.dumps(_limits_of(constraints))}" if constraints else ""
    return limits + (_SIMULATOR_OPENING + simulator if simulator else "")


def split_simulators(line: str) -> tuple[str, set[str]]:
    """A line without its simulator comments, and the digests that they had."""
    return _SIMULATOR.sub("", line), set(_SIMULATOR.findall(line))


def states_limits(text: str) -> bool:
    """Whether the text after a record is a comment of limits, or a torn beginning of one."""
    return bool(text) and (text.startswith(_OPENING) or _OPENING.startswith(text))


def read_limits(text: str) -> list[Limit] | None:
    """The limits in a comment; None if it is damaged, or of another version."""
    found = re.fullmatch(rf"{_OPENING}{_VERSION}: (.*)", text)
    try:
        entries = json.loads(found[1] if found else "")
        return [(str(pattern), str(relation), float(limit)) for pattern, relation, limit in entries]
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None


def converted(
    outcome: Outcome, blurs: Sequence[float], then: Sequence[Limit], now: Sequence[Constraint]
) -> Outcome | None:
    """The outcome under the present limits; None if the old margins' `blurs` are too large."""
    terms = outcome.blocks
    margins = terms.equalities + terms.inequalities
    if not (margins or terms.values):  # a failure
        return outcome
    if len(margins) != len(then):
        return None
    old = dict(zip(then, zip(margins, blurs)))
    equalities: list[float] = []
    inequalities: list[float] = []
    for each in now:
        if (margin := _margin(each, old)) is None:
            return None
        (equalities if each.is_equality else inequalities).append(margin)
    return Outcome.numbered(terms.values, tuple(equalities), tuple(inequalities))


def _margin(constraint: Constraint, old: dict[Limit, tuple[float, float]]) -> float | None:
    if same := old.get(_limits_of([constraint])[0]):
        return same[0]
    for (pattern, relation, limit), (margin, blur) in old.items():
        value = limit - margin if relation == "<=" else limit + margin
        allowed = _ACCURACY * max(abs(value), abs(constraint.limit))
        if pattern == constraint.pattern.pattern and blur + math.ulp(limit) <= allowed:
            return constraint.margin(value)
    return None


def simulator_digest(inputs: Mapping[str, Any], evaluator: Settings, contents: Contents) -> str:
    """A digest of the command, the templates, the objective's pattern and the named files.

    Cache files go from machine to machine, so installed programs and wildcards' matches are left
    out. The limits have a comment of their own.
    """
    stated = {name: value for name, value in inputs.items() if name != '"Constraints"'}
    words = [*shell_words(evaluator["Executable Name"]), *listed_files(evaluator, "Linked Files")]
    named = (file for word in words if not os.path.isabs(word) for file in files_in(word))
    files = {file: contents.digests[FILE + file] for file in named if FILE + file in contents.parts}
    return digest_of(json.dumps([stated, files], sort_keys=True).encode())
