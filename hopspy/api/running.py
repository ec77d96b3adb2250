"""Runs a plan for a Python caller, who gets a result or an exception and no printed text."""

import os
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor as Pool
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from hopspy.deck.schema import MOST_WORKERS
from hopspy.errors import InputError
from hopspy.executors.base import Executor
from hopspy.journal.changes import RunFacts
from hopspy.journal.resuming import recording_at
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.stopping import Cause, Stop
from hopspy.output.endings import LOOKS_NOISY, failure_summary, tolerance_warnings
from hopspy.output.result import Result, summarize
from hopspy.parameters import Diagnostics, Parameter
from hopspy.plan import Plan
from hopspy.run import assemble

# The numbers that `minimize` and `tune` both take.
RUN_ARGUMENTS = (
    Parameter("max_evaluations", "int", at_least=1),
    Parameter("seed", "int", 0, at_least=0),
    Parameter("workers", "int", 1, at_least=1, at_most=MOST_WORKERS),
)


def is_true(name: str, flag: Any) -> bool:
    """The value of an argument that must be True or False."""
    if flag not in (True, False, None):
        raise InputError(f"{name} must be True or False, not {flag!r}")
    return bool(flag)


class _WaitWarning(Listener):
    def waiting_for_workers(self) -> None:
        warnings.warn("the Dask cluster has no worker; hopspy is waiting for one", stacklevel=1)


@contextmanager
def _stopping_at_ctrl_c(mediator: Mediator) -> Iterator[None]:
    """Raise KeyboardInterrupt after an orderly stop, even if the function catches everything."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return

    def stop(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # for an impatient second one
        mediator.request_stop(Stop(Cause.SIGNAL, number, "SIGINT"))

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    if handler is signal.default_int_handler:
        raise KeyboardInterrupt


def run_quietly(
    plan: Plan, pool: Pool | None = None, listeners: Sequence[Listener] = (), depth: int = 0
) -> Report:
    """Run a plan and return its report. If no point succeeded, raise the first exception.

    Warnings, those of the plan among them, point `depth` frames above the caller's caller.
    """
    for text in plan.warnings:
        warnings.warn(text, stacklevel=3 + depth)
    executor = None if pool is None else _executor_on(pool, plan)
    mediator = assemble(plan, executor, [*listeners, _WaitWarning()])
    with _stopping_at_ctrl_c(mediator) if plan.journal else nullcontext():
        report = mediator.run(plan.citizens)
    if mediator.errors:
        raise mediator.errors[0]
    for text in tolerance_warnings(report.problem) + [LOOKS_NOISY] * report.looks_noisy:
        warnings.warn(text, stacklevel=3 + depth)
    failure = report.ledger.first_failure
    if report.best is None and failure is not None and failure.error is not None:
        raise failure.error
    return report


def result_of_running(
    plan: Plan, pool: Pool | None = None, listeners: Sequence[Listener] = (), depth: int = 0
) -> Result:
    """The result of a search, with a warning of any exception that the function raised."""
    report = run_quietly(plan, pool, listeners, depth + 1)
    if (failure := report.ledger.first_failure) and failure.error is not None:
        text = f"{failure_summary(report.ledger)}; the first exception was {failure.error!r}"
        warnings.warn(text, stacklevel=3 + depth)
    return summarize(report)


def journal_at(
    path: str | os.PathLike[str] | None,
    facts: RunFacts,
    accept_changes: Any,
    plan: Plan,
    diagnostics: Diagnostics,
) -> Journal | None:
    """A new journal, or the continuation of the one that is there."""
    if path is None:
        return None
    accepts, way = is_true("accept_changes", accept_changes), "accept_changes=True"
    facts = replace(facts, budget=plan.rules.budget, accepts_changes=accepts, way_to_accept=way)
    path = os.fspath(path)
    recording = recording_at(path, facts, diagnostics) if os.path.exists(path) else None
    return Journal(facts, path=path, recording=recording)


def _executor_on(pool: Pool, plan: Plan) -> Executor:
    from hopspy.executors.dask import DaskPoolExecutor, is_dask_pool
    from hopspy.executors.futures import FuturesExecutor

    kind = DaskPoolExecutor if is_dask_pool(pool) else FuturesExecutor
    return kind(plan.evaluator, pool, plan.workers or 1)


def unmeasurable(is_parallel: bool) -> dict[str, str]:
    """The built-in responses that a call in the caller's process cannot measure, and why not."""
    way_out = (
        'give a command, or name the function as the "Function" of a deck, where each run has '
        "a process of its own; or let the function measure it, and return it under another name"
    )
    refusals = {
        "CPU_TIME": "CPU_TIME of a Python function would include the calls that run beside it; "
        f"use one worker and no executor, or {way_out}",
        "PEAK_MEMORY": "PEAK_MEMORY of a Python function would be that of the whole process, with "
        f"all earlier calls; {way_out}",
    }
    return {name: text for name, text in refusals.items() if is_parallel or name != "CPU_TIME"}
