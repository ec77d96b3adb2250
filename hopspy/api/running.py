"""Runs a plan for a Python caller, who gets a result or an exception and no printed text."""

from collections.abc import Sequence

from hopspy.executors.base import Executor
from hopspy.mediator.events import Listener
from hopspy.output.result import Result, summarize
from hopspy.plan import Plan
from hopspy.run import assemble


def run_quietly(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Result:
    """The result; or, if no point succeeded, the first exception that the function raised."""
    mediator = assemble(plan, executor, listeners)
    report = mediator.run(plan.recipes)
    if mediator.errors:
        raise mediator.errors[0]
    failure = report.ledger.first_failure
    if report.best is None and failure is not None and failure.error is not None:
        raise failure.error
    return summarize(report)
