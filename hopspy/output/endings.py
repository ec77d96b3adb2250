"""How a run has ended, and what the user should know of it."""

import math
from collections import Counter
from typing import Any

from hopspy.citizens.base import Citizen
from hopspy.citizens.reasons import Reason, Status, stalled
from hopspy.mediator.ledger import Ledger, Report
from hopspy.mediator.outages import LONG_RUN
from hopspy.mediator.stopping import Cause
from hopspy.numerals import plural
from hopspy.output.failures import names_of_kinds
from hopspy.problem.criteria import MORE_RESIDUALS
from hopspy.problem.outcome import SUCCESS
from hopspy.problem.problem import Problem
from hopspy.problem.score import Score

BUDGET_SPENT = "The budget of evaluations is spent."
_ENDINGS = {
    Cause.FINISHED: ("converged", "The search has converged."),
    Cause.BUDGET: ("max_evaluations", BUDGET_SPENT),
    Cause.TARGET: ("target_reached", "The objective has reached its target."),
    Cause.NEAR_TARGET: ("target_reached", "The objective is close enough to its target."),
    Cause.FEASIBLE: ("target_reached", "A feasible point is found."),
    Cause.FAILURES: ("failed", "The first evaluations all failed."),
    Cause.TIME: ("max_time", "The time is spent."),
    Cause.SIGNAL: ("interrupted", "A signal stopped the run."),
    Cause.CALLBACK: ("interrupted", "The callback stopped the run."),
    Cause.PAUSE: ("interrupted", "The search is not finished; ask for more designs."),
    Cause.ERROR: ("failed", "The run could not go on: {text}"),
    Cause.OUTAGE: (
        "failed",
        "The evaluator has stopped working: it crashed {count} times in a row, "
        "also at points where it had worked.",
    ),
    Cause.UNBOUNDED: (
        "unbounded",
        "The objective seems to improve without end; {text} may need a bound.",
    ),
}
SUCCESSES = ("converged", "target_reached")
_CAUSES = {Status.BUDGET: Cause.BUDGET, Status.TARGET: Cause.TARGET}
_OUT_OF_POINTS = stalled("The citizen has no more points to propose, but did not call finish")
_MOST_KINDS = 5
LOOKS_NOISY = (
    "The values look noisy, so the best may be only the luckiest. If the simulation is random, "
    'run it with "Noisy" (--noisy, or noisy=True).'
)
_UNCONFIRMED = (
    "The values are a regression's, and may be too good: the run ended before it could replicate "
    "this point. Resume it, with a larger budget if that is spent."
)
_SINGLE_RUN = "The values are those of a single run, so their errors are not known."
_NONE_FEASIBLE = "No feasible point was found; the least infeasible one is reported."
_NONE_SHOWN = "No feasible point was found; the runs do not show that this one keeps its limits."
_SHORT_START = (
    "Other points had more residuals than the start, and could not be compared with it. Return the "
    "same rows at every point, with no mask that depends on the variables."
)
_NO_ERRORS = "A noisy fit has no standard errors of its variables."


def decisive_reason(report: Report) -> Reason:
    """The stop reason of the citizen with the best point. One that never finished has stalled."""

    def standing(citizen: Citizen) -> tuple[Any, ...]:
        status = (citizen.reason or _OUT_OF_POINTS).status
        rank = report.problem.rank(citizen.best) if citizen.best else (math.inf, math.inf)
        return status is not Status.TARGET, rank, not status.is_success

    leader = min(report.citizens, key=standing, default=None)
    return leader.reason if leader and leader.reason else _OUT_OF_POINTS


def _finished(report: Report) -> tuple[str, str]:
    """The status and the message of a run in which no citizen has more to ask."""
    reason, in_a_row = decisive_reason(report), report.ledger.failed_in_a_row
    if reason.status in _CAUSES:
        return _ENDINGS[_CAUSES[reason.status]]
    if reason.status is Status.DONE:
        return "converged", f"The search has finished: {reason.text.rstrip('.')}."
    if reason.status is Status.FAILED:
        return "failed", f"The search has ended. {reason}"
    if reason.status is Status.CONVERGED and in_a_row >= LONG_RUN:
        reason = stalled(f"The last {in_a_row} evaluations all failed")
    elif reason.status is Status.CONVERGED and report.is_level:
        reason = stalled("No two points had different values")
    if reason.status is Status.CONVERGED and reason.is_for_user:
        return "converged", f"The search has converged. {reason.text}."
    if reason.status is Status.CONVERGED:
        return _ENDINGS[Cause.FINISHED]
    return "stalled", f"The search has ended without converging. {reason.text.rstrip('.')}."


def ending(report: Report) -> tuple[str, str]:
    """The status of a run, and a message for people."""
    status, message = _ending(report)
    doubt = LOOKS_NOISY if report.looks_noisy else ""
    doubt = doubt or _SHORT_START * (MORE_RESIDUALS in report.ledger.failures)
    doubt = doubt or (report.uncertainty.objection if report.uncertainty else "")
    if report.best and report.problem.is_feasible(report.best):
        doubt = doubt or report.objection
    if doubt and status in SUCCESSES:
        status, message = "stalled", "The search has ended without a result that can be trusted."
    return status, f"{message} {doubt}" if doubt else message


def notes_on(report: Report) -> list[str]:
    """The notes on how far a run's reported values can be trusted."""
    notes = [*report.uncertainty.notes] if report.uncertainty else []
    notes += report.curves.faults if report.curves else []
    notes += estimate_notes(report.best.score) if report.best else []
    return notes + [LOOKS_NOISY] * report.looks_noisy


def estimate_notes(score: Score) -> list[str]:
    """The notes on where a noisy run's values come from; none for exact values."""
    if not score.errors:
        return []
    count, failures = score.replicates, score.failed_replicates
    lost = f" {failures} more failed there, and are left out." * bool(failures)
    origin = {0: _UNCONFIRMED, 1: _SINGLE_RUN}.get(
        count, f"The values are the means of {count} runs at this point.{lost}"
    )
    return [origin, *[_NO_ERRORS] * bool(score.residuals)]


def _ending(report: Report) -> tuple[str, str]:
    cause = report.stop.cause
    status, message = _finished(report) if cause is Cause.FINISHED else _ENDINGS[cause]
    if cause in (Cause.ERROR, Cause.OUTAGE, Cause.UNBOUNDED):
        return status, message.format(text=report.stop.text, count=report.stop.figure)
    if report.best is None and cause not in (Cause.SIGNAL, Cause.PAUSE):
        count = plural(report.ledger.evaluations, "evaluation")
        lead = f"{message} " if cause is Cause.TIME else ""
        return "failed", f"{lead}No point had a value, after {count}."
    if report.best is not None and not report.problem.is_feasible(report.best):
        is_random = report.problem.goal.is_random  # then the least infeasible point is not known
        advice = report.objection or (_NONE_SHOWN if is_random else _NONE_FEASIBLE)
        has_ended = status in ("converged", "stalled")
        return ("infeasible", advice) if has_ended else (status, f"{message} {advice}")
    return status, message


def failure_summary(ledger: Ledger) -> str:
    """A sentence on how many evaluations failed, with the commonest messages."""
    counts: Counter[str] = Counter()
    for message, name in names_of_kinds(ledger.failures).items():
        counts[name] += ledger.failures[message]
    kinds = [
        f"{count} with a value that is not finite" if message == SUCCESS else f'{count} "{message}"'
        for message, count in counts.most_common(_MOST_KINDS)
    ]
    if (more := len(counts) - _MOST_KINDS) > 0:
        kinds.append(f"and {plural(more, 'other kind')}")
    return (
        f"{ledger.failed} of {plural(ledger.evaluations, 'evaluation')} failed: {', '.join(kinds)}"
    )


def tolerance_warnings(problem: Problem) -> list[str]:
    """A warning for each nonlinear constraint that an absolute tolerance makes void."""
    tolerance, sizes = problem.tolerances.absolute, problem.tolerances.sizes
    return [
        f'"Nonlinear Active Tolerance" is {tolerance:g}, but nonlinear {sizes.name(j)} is only of '
        f"size {sizes.sizes[j]:.3g}, so a point that breaks it may count as feasible; lower the "
        "tolerance"
        for j in (sizes.swallowed_by(tolerance) if tolerance else ())
    ]
