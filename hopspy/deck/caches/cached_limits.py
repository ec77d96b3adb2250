"""The limits that a template deck's cache lines were judged by.

A line holds each constraint as its margin, which means nothing without the limit. So the limits
follow it as a comment, in every line: files are joined and sorted, and runs append side by side.
"""

import json
import math
import re
from collections.abc import Sequence

from hopspy.evaluators.program.readings import Constraint
from hopspy.problem.outcome import Outcome

_OPENING = "# hopspy limits "
_VERSION = 1
# A margin is converted only if its rounding is below this share of the new limit or of the value.
_ACCURACY = 1e-12

Limit = tuple[str, str, float]  # a pattern, a relation and a number


def limits_of(constraints: Sequence[Constraint]) -> list[Limit]:
    """The constraints' limits in the order of a line's margins: the equalities first."""
    in_order = sorted(constraints, key=lambda each: not each.is_equality)
    return [(each.pattern.pattern, each.relation, each.limit) for each in in_order]


def comment(limits: Sequence[Limit]) -> str:
    """The comment that records the limits after a cache record."""
    return f" {_OPENING}{_VERSION}: {json.dumps(limits)}"


def is_comment(text: str) -> bool:
    """Whether the text after a record is a comment of limits, or a torn beginning of one."""
    return bool(text) and (text.startswith(_OPENING) or _OPENING.startswith(text))


def read_comment(text: str) -> list[Limit] | None:
    """The limits; None if the comment is damaged, or of another version."""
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
    if same := old.get(limits_of([constraint])[0]):
        return same[0]
    for (pattern, relation, limit), (margin, blur) in old.items():
        value = limit - margin if relation == "<=" else limit + margin
        allowed = _ACCURACY * max(abs(value), abs(constraint.limit))
        if pattern == constraint.pattern.pattern and blur + math.ulp(limit) <= allowed:
            return constraint.margin(value)
    return None
