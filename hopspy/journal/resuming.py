"""Which earlier evaluations a resumed run takes over, from one journal or from several."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hopspy.evaluators.base import TIMED_OUT
from hopspy.executors.base import Evaluation
from hopspy.journal.changes import RunFacts, differences, refuse
from hopspy.journal.history import History, has_values, read_history
from hopspy.mediator.outages import BEFORE_THE_END
from hopspy.numerals import plural
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.responses import BUILT_IN

_LIMIT = re.compile(r"it was ended after (\S+) s")


def history_at(path: str, facts: RunFacts, diagnostics: Diagnostics) -> History | None:
    """What one journal has for this run. If it is another problem's, that is an error."""
    if (history := read_history(path, diagnostics)) is not None:
        refuse(history, differences(history, facts), facts, diagnostics)
        _leave_out_doubtful(history, facts)
    return history


def gathered_history(
    paths: Sequence[str], facts: RunFacts, diagnostics: Diagnostics
) -> History | None:
    """The latest of a deck's journals that is of this problem, with what the others add to it.

    The newest path comes first. If only journals of other problems have values, that is an error.
    """
    latest = read_history(paths[0], diagnostics) if paths else None
    if latest and latest.gave_up and not latest.has_values:
        latest = None
    changes = differences(latest, facts) if latest else {}
    histories = [latest] if latest and not changes else []
    exact = replace(facts, accepts_changes=False)
    for older in filter(None, (read_history(path, Diagnostics()) for path in paths[1:])):
        if older.has_values and older.contents is not None and not differences(older, exact):
            histories.append(older)
    if latest and not histories:
        refuse(latest, changes, facts, diagnostics)
    for each in histories:
        _leave_out_doubtful(each, facts)
    for older in sorted(histories[1:], key=lambda each: -len(each.evaluations)):
        _adopt(histories[0], older, diagnostics)
    return histories[0] if histories else latest


def _leave_out_doubtful(history: History, facts: RunFacts) -> None:
    """Have those failures made again that need not be the fault of their points."""
    earlier = history.to_replay
    if history.gave_up and not history.has_values:
        history.make_again(earlier)
    history.make_again([each for each in earlier if _had_less_time(each, facts.timeout)])
    crashes = []
    while earlier and _is_plain_crash(earlier[-1]):
        crashes.append(earlier.pop())
    # No later evaluation has shown that the simulator still worked.
    has_more_budget = history.spent_budget and (facts.budget or math.inf) > len(history.to_replay)
    if has_more_budget or len(crashes) >= BEFORE_THE_END:
        history.make_again(crashes)


def _is_plain_crash(evaluation: Evaluation) -> bool:
    """Whether the simulator gave no answer, and not for lack of time."""
    outcome = evaluation.outcome
    is_crash = outcome is not None and outcome.crashed and outcome.message != TIMED_OUT
    return is_crash and not has_values(evaluation)


def _had_less_time(evaluation: Evaluation, timeout: float | None) -> bool:
    if evaluation.outcome is None or evaluation.outcome.message != TIMED_OUT:
        return False
    stated = _LIMIT.search(evaluation.outcome.detail)
    limit = float(stated[1]) if stated else evaluation.end - evaluation.start
    return float(f"{timeout or math.inf:g}") > limit


def _adopt(history: History, older: History, diagnostics: Diagnostics) -> None:
    """Add the evaluations that only an older journal has, unless the two disagree at any point."""
    known = {_request(each): each for each in history.to_replay}
    new = [each for each in older.to_replay if _request(each) not in known]
    shared = ((known.get(_request(each)), each) for each in older.to_replay if has_values(each))
    skipped = len(BUILT_IN) * ("tuning" in history.header)  # times differ from run to run
    place = SourceLocation(older.path)
    if any(a and has_values(a) and _answer(a, skipped) != _answer(b, skipped) for a, b in shared):
        diagnostics.announce(place, "its values differ from later ones, so they are not used")
    elif new:
        history.adopt(new)
        diagnostics.announce(place, f"taking over {plural(len(new), 'evaluation')} from here")


def _request(evaluation: Evaluation) -> tuple[str, int]:
    point = json.dumps(evaluation.variables or evaluation.x, sort_keys=True)
    return point, evaluation.outcome.seed if evaluation.outcome else 0


def _answer(evaluation: Evaluation, skipped: int) -> Any:
    outcome = evaluation.outcome
    assert outcome is not None
    if outcome.responses is not None:
        return repr(sorted(outcome.responses.items()))
    return repr((outcome.objectives[skipped:], outcome.equalities, outcome.inequalities))
