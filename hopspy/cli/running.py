"""Runs a deck for the command line: messages, signals and the exit status."""

import shlex
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

from hopspy.cli.planning import command_name, make_plan
from hopspy.cli.signals import on_stop_signals
from hopspy.cli.status import NO_RESULT, explain
from hopspy.errors import InputError, RunError
from hopspy.executors.base import Executor
from hopspy.executors.mpi.world import is_first_on_node, is_one_of_several
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Cause, Stop
from hopspy.output.console import Warnings, is_quiet, remark, tell
from hopspy.output.live.display import showing
from hopspy.output.live.progress import Progress
from hopspy.output.result import summarize
from hopspy.plan import Launcher, Plan
from hopspy.run import assemble


def run_deck(launcher: Launcher, **options: Any) -> int:
    """Run a deck on this machine, and return the exit status."""
    if is_one_of_several() and is_first_on_node():
        tell(
            "hopspy: warning: under mpirun, every rank makes a whole run of its own, and in one "
            "folder they spoil each other's files; for one shared run, use hopspy-mpi"
        )
    try:
        return run_plan(make_plan(launcher, **options))
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)


def run_plan(plan: Plan, executor: Executor | None = None, launcher: Sequence[str] = ()) -> int:
    """Run a plan with its printed text, and return the exit status."""
    progress = _progress(plan, lambda: mediator.workers)
    watchers = [] if is_quiet() else [progress]
    mediator: Mediator = assemble(plan, executor, [*plan.text, Warnings(), *watchers])
    if mediator.workers == 0:
        remark("hopspy: note: the Dask cluster has no worker yet; waiting for one")

    def stop(number: int) -> None:
        mediator.request_stop(Stop(Cause.SIGNAL, number, signal.Signals(number).name))

    with on_stop_signals(stop), showing(progress) if watchers else nullcontext():
        report = mediator.run(plan.recipes)
    tell(*dict.fromkeys(f"hopspy: error: {error}" for error in mediator.errors))
    unfinished = report.stop.cause in (Cause.SIGNAL, Cause.TIME, Cause.ERROR)
    if unfinished and plan.journal and plan.journal.path:
        tell(f"hopspy: to go on from here, run: {_resume_command(launcher)}")
    if report.stop.cause is Cause.SIGNAL:
        return 128 + int(report.stop.figure)
    if mediator.errors:
        return NO_RESULT
    return _judge(report)


def _progress(plan: Plan, workers: Callable[[], int]) -> Progress:
    history = plan.journal.history if plan.journal else None
    tag_offset = history.first_free_tag if history else 0
    return Progress(plan.problem, plan.rules, plan.recipes, workers, tag_offset)


def _resume_command(launcher: Sequence[str]) -> str:
    arguments = [argument for argument in sys.argv[1:] if argument != "--resume"]
    return shlex.join([*launcher, command_name(), *arguments, "--resume"])


def _judge(report: Report) -> int:
    """Say what is wrong with the result, if anything is."""
    result, failure = summarize(report), report.ledger.first_failure
    if report.best is not None and not result.feasible:
        tell(
            "hopspy: warning: no feasible point was found; the one reported is the least "
            f"infeasible, and violates a constraint by {result.violation:.3g}"
        )
    if report.best is None:
        tell(f"hopspy: error: {result.message}")
    if failure is not None and (report.best is None or report.stop.cause is Cause.FAILURES):
        what = "DNE or another value that is not finite" if failure.objectives else failure.message
        if report.problem.guarded_objective and len(failure.objectives) > 1:
            what += ", or a negative hard constraint"
        detail = [f"  {line}" for line in failure.detail.splitlines()]
        tell(f"The first evaluation that failed: {what}", *detail)
    return NO_RESULT if report.best is None else 0
