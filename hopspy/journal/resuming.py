"""Which earlier evaluations a resumed run takes over, from one journal or from several."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace

from hopspy.executors.base import Evaluation
from hopspy.journal.changes import RunFacts, differences, refuse
from hopspy.journal.recording import Recording, has_values, read_recording
from hopspy.mediator.outages import BEFORE_THE_END
from hopspy.numerals import plural
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.outcome import LIMITS, TIMED_OUT
from hopspy.problem.request import Case
from hopspy.problem.responses import BUILT_IN

_LIMIT = re.compile(r"it was ended after (\S+) s")


def recording_at(path: str, facts: RunFacts, diagnostics: Diagnostics) -> Recording | None:
    """The recording in one journal, ready to resume. Another problem's journal is an error."""
    if (recording := read_recording(path, diagnostics)) is not None:
        refuse(recording, differences(recording, facts), facts, diagnostics)
        _leave_out_doubtful(recording, facts)
    return recording


def gathered_recording(
    paths: Sequence[str], facts: RunFacts, diagnostics: Diagnostics
) -> Recording | None:
    """The latest of a deck's journals that is of this problem, with what the others add to it.

    The newest path comes first. If only journals of other problems have values, that is an error.
    """
    latest = read_recording(paths[0], diagnostics) if paths else None
    if latest and latest.gave_up and not latest.has_values:
        latest = None
    changes = differences(latest, facts) if latest else {}
    recordings = [latest] if latest and not changes else []
    exact = replace(facts, accepts_changes=False)
    for older in filter(None, (read_recording(path, Diagnostics()) for path in paths[1:])):
        if older.has_values and older.contents is not None and not differences(older, exact):
            recordings.append(older)
    if latest and not recordings:
        refuse(latest, changes, facts, diagnostics)
    for each in recordings:
        _leave_out_doubtful(each, facts)
    for older in sorted(recordings[1:], key=lambda each: -len(each.evaluations)):
        _adopt(recordings[0], older, diagnostics)
    return recordings[0] if recordings else latest


def _leave_out_doubtful(recording: Recording, facts: RunFacts) -> None:
    """Mark for another run the failures that need not be the fault of their points."""
    earlier = recording.to_replay
    if recording.gave_up and not recording.has_values:
        recording.make_again(earlier)
    recording.make_again([each for each in earlier if _had_less_time(each, facts.timeout)])
    crashes = []
    while earlier and _is_plain_crash(earlier[-1]):
        crashes.append(earlier.pop())
    # No later evaluation has shown that the simulator still worked.
    budget = facts.budget or math.inf
    has_more_budget = recording.spent_budget and budget > len(recording.to_replay)
    if has_more_budget or len(crashes) >= BEFORE_THE_END:
        recording.make_again(crashes)


def _is_plain_crash(evaluation: Evaluation) -> bool:
    """Whether the simulator gave no answer, and not for lack of time."""
    failure = evaluation.outcome and evaluation.outcome.failure
    return failure is not None and failure.may_pass and not has_values(evaluation)


def _had_less_time(evaluation: Evaluation, timeout: float | None) -> bool:
    if evaluation.outcome is None or evaluation.outcome.message != TIMED_OUT:
        return False
    stated = _LIMIT.search(evaluation.outcome.detail)
    limit = float(stated[1]) if stated else evaluation.end - evaluation.start
    return float(f"{timeout or math.inf:g}") > limit


def _adopt(recording: Recording, older: Recording, diagnostics: Diagnostics) -> None:
    """Add the evaluations that only an older journal has, unless the two disagree at any point."""
    known = {_request(each): each for each in recording.to_replay}
    new = [each for each in older.to_replay if _request(each) not in known]
    shared = ((known.get(_request(each)), each) for each in older.to_replay if has_values(each))
    place = SourceLocation(older.path)
    if any(a and has_values(a) and _answer(a) != _answer(b) for a, b in shared):
        diagnostics.announce(place, "its values differ from later ones, so they are not used")
    elif new:
        recording.adopt(older, new)
        diagnostics.announce(place, f"taking over {plural(len(new), 'evaluation')} from here")


def _request(evaluation: Evaluation) -> tuple[str, Case]:
    x, case = evaluation.request
    return json.dumps([evaluation.variables or x, evaluation.given], sort_keys=True), case


def _answer(evaluation: Evaluation) -> str:
    """The responses as text, without the times and the memory, which differ from run to run."""
    assert evaluation.outcome is not None
    left_out = {LIMITS, *(each.name for each in BUILT_IN)}
    responses = evaluation.outcome.responses.items()
    return repr(sorted(each for each in responses if each[0] not in left_out))
