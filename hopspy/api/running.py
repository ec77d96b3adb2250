"""Runs a plan for a Python caller, who gets a result or an exception and no printed text."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopspy.deck.schema import MOST_WORKERS
from hopspy.executors.base import Executor
from hopspy.journal.changes import check_same_problem
from hopspy.journal.history import read_history
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.output.endings import LOOKS_NOISY, failure_summary, tolerance_warnings
from hopspy.parameters import Diagnostics, Parameter, SourceLocation
from hopspy.plan import Plan
from hopspy.run import assemble

if TYPE_CHECKING:
    import concurrent.futures

# The numbers that `minimize` and `tune` both take.
RUN_ARGUMENTS = (
    Parameter("max_evaluations", "int", at_least=1),
    Parameter("seed", "int", 0, at_least=0),
    Parameter("workers", "int", 1, at_least=1, at_most=MOST_WORKERS),
)


def refuse_or_warn(diagnostics: Diagnostics, depth: int = 0) -> None:
    """Raise the errors; or else warn the caller's caller, or the one `depth` calls above that."""
    diagnostics.refuse_if_wrong()
    for line in diagnostics.warnings():
        warnings.warn(line, stacklevel=3 + depth)


class _WaitWarning(Listener):
    def waiting_for_workers(self) -> None:
        warnings.warn("the Dask cluster has no worker; hopspy is waiting for one", stacklevel=1)


def run_quietly(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = (), depth: int = 0
) -> Report:
    """The report; or, if no point succeeded, the first exception that the function raised."""
    mediator = assemble(plan, executor, [*listeners, _WaitWarning()])
    report = mediator.run(plan.specs)
    if mediator.errors:
        raise mediator.errors[0]
    for text in tolerance_warnings(report.problem) + [LOOKS_NOISY] * report.looks_noisy:
        warnings.warn(text, stacklevel=3 + depth)
    failure = report.ledger.first_failure
    if report.best is None and failure is not None and failure.error is not None:
        raise failure.error
    if failure is not None and failure.error is not None and not report.problem.cases:
        text = f"{failure_summary(report.ledger)}; the first exception was {failure.error!r}"
        warnings.warn(text, stacklevel=3 + depth)
    return report


def journal_at(
    path: str | os.PathLike[str] | None,
    described: dict[str, Any],
    about: dict[str, Any],
    diagnostics: Diagnostics,
    unverified: str = "",
) -> Journal | None:
    """A new journal, or the continuation of the one that is there.

    `unverified` is the warning for an older journal, which has no record of the run's inputs.
    """
    if path is None:
        return None
    history = read_history(os.fspath(path), diagnostics) if os.path.exists(path) else None
    if history is not None:
        check_same_problem(history, described, about, diagnostics)
    history = None if history and history.gave_up else history
    if unverified and history and history.evaluations and not history.inputs:
        diagnostics.add(SourceLocation(history.path), "warning", unverified)
    return Journal(described, path=os.fspath(path), history=history, about=about)


def on_pool(plan: Plan, pool: "concurrent.futures.Executor | None") -> Executor | None:
    """The executor for the caller's pool, if there is one."""
    if pool is None:
        return None
    from hopspy.executors.dask import DaskPoolExecutor, is_dask_pool
    from hopspy.executors.futures import FuturesExecutor

    kind = DaskPoolExecutor if is_dask_pool(pool) else FuturesExecutor
    return kind(plan.evaluator, pool, plan.workers or 1)
