"""Runs a deck for the command line: messages, signals and the exit status."""

import math
import shlex
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, cast

from hopspy.cli.planning import command_name, make_plan
from hopspy.cli.signals import on_stop_signals
from hopspy.cli.status import NO_RESULT, explain
from hopspy.cluster.environment import is_speaker, is_started_by_srun, launched_count
from hopspy.cluster.time_limit import before_job_ends, is_in_slurm_job
from hopspy.cluster.twins import first_of_twins
from hopspy.errors import InputError, RunError
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.processes.guardian import guard_offspring
from hopspy.executors.base import Executor
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.stopping import Cause, Stop
from hopspy.output.console import Warnings, is_quiet, remark, tell
from hopspy.output.endings import LOOKS_NOISY, failure_summary, tolerance_warnings
from hopspy.output.live.display import showing
from hopspy.output.live.progress import Progress
from hopspy.output.result import summarize
from hopspy.plan import Launcher, Plan
from hopspy.problem.outcome import SUCCESS, Failure
from hopspy.run import assemble

if TYPE_CHECKING:
    from hopspy.errands.errand import Listed

_MPIRUN_WARNING = (
    "hopspy: warning: under mpirun, every rank makes a whole run of its own; "
    "for one shared run, use hopspy-mpi"
)
_SRUN_WARNING = (
    "hopspy: warning: srun has started {count} tasks, but of those with the same command and "
    "folder only one makes the run. To use them all, type `mpirun -np {count} hopspy-mpi DECK`, "
    "or `srun --mpi=pmix hopspy-mpi DECK`"
)


def run_deck(launcher: Launcher, **options: Any) -> int:
    """Run a deck on this machine, and return the exit status."""
    if (count := launched_count()) > 1 and is_started_by_srun():
        with first_of_twins() as is_first:
            if is_speaker():
                tell(_SRUN_WARNING.format(count=count))
            return _run_deck(launcher, options) if is_first else 0
    if count > 1 and is_speaker():
        tell(_MPIRUN_WARNING)
    return _run_deck(launcher, options)


def _run_deck(launcher: Launcher, options: dict[str, Any]) -> int:
    try:
        return run_plan(make_plan(launcher, **options))
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)


def run_plan(plan: Plan, executor: Executor | None = None, launcher: Sequence[str] = ()) -> int:
    """Run a plan with its printed text, and return the exit status."""
    if is_in_slurm_job():
        plan.evaluator = plan.evaluator.endable()
    progress = _progress(plan, lambda: mediator.workers)
    warnings = Warnings(plan.rules.initial_failures)
    watchers = [] if is_quiet() else [progress]
    mediator: Mediator = assemble(plan, executor, [*plan.text, warnings, *watchers])

    def stop(number: int) -> None:
        mediator.request_stop(Stop(Cause.SIGNAL, number, signal.Signals(number).name))

    def stop_in_time(seconds: float) -> None:
        remark("hopspy: note: the Slurm job is near its time limit, so the run stops")
        mediator.request_stop(Stop(Cause.TIME, round(seconds)))

    is_in_process = isinstance(plan.evaluator, FunctionEvaluator) and executor is None
    release = guard_offspring() if is_in_process else None
    display = showing(progress) if watchers else nullcontext()
    with on_stop_signals(stop), before_job_ends(stop_in_time), display:
        report = mediator.run(plan.citizens)
    if release and report.stop.cause is not Cause.SIGNAL:  # or else a call may have been cut short
        release()
    tell(*dict.fromkeys(f"hopspy: error: {error}" for error in mediator.errors))
    is_cut_short = report.stop.cause is Cause.SIGNAL or bool(mediator.errors)
    status = _judge(report, is_cut_short) if plan.rules.searches else _judge_errand(report)
    unfinished = report.stop.cause in (Cause.SIGNAL, Cause.TIME, Cause.ERROR, Cause.OUTAGE)
    if unfinished and plan.journal and plan.journal.path:
        tell(f"hopspy: to go on from here, run: {_resume_command(launcher)}")
    if report.stop.cause is Cause.SIGNAL:
        return 128 + int(report.stop.figure)
    return NO_RESULT if mediator.errors else status


def _progress(plan: Plan, workers: Callable[[], int]) -> Progress:
    recording = plan.journal.recording if plan.journal else None
    tag_offset = recording.first_free_tag if recording else 0
    return Progress(plan.problem, plan.rules, plan.specs, workers, tag_offset)


def _resume_command(launcher: Sequence[str]) -> str:
    arguments = [argument for argument in sys.argv[1:] if argument != "--resume"]
    return shlex.join([*launcher, command_name(), *arguments, "--resume"])


def _judge(report: Report, is_cut_short: bool) -> int:
    """Print any warnings and errors about the result, and return the exit status."""
    result, failure, cause = summarize(report), report.ledger.first_failure, report.stop.cause
    warnings = tolerance_warnings(report.problem)
    if result.failed:
        warnings.append(failure_summary(report.ledger))
    if result.status in ("stalled", "unbounded"):
        warnings.append(result.message)
    elif report.looks_noisy:
        warnings.append(LOOKS_NOISY)
    if report.best is not None and not result.feasible and not is_cut_short:
        warnings.append(report.objection or _no_feasible_point(report, result.violation))
    tell(*(f"hopspy: warning: {text}" for text in warnings))
    if is_cut_short:
        return NO_RESULT
    if result.status == "failed":
        level = "error" if report.best is None or report.outage else "warning"
        tell(f"hopspy: {level}: {result.message}")
    if report.outage and (last := report.outage[-1].score.failure):
        _show_failure("The last evaluation", last, report)
    elif failure is not None and (report.best is None or cause is Cause.FAILURES):
        _show_failure("The first evaluation that failed", failure, report)
    return NO_RESULT if report.best is None or report.outage else 0


def _no_feasible_point(report: Report, violation: float) -> str:
    how = f"is the least infeasible, and violates a constraint by {violation:.3g}"
    if report.problem.goal.is_random:
        how = "is not shown to keep its limits"
    return f"no feasible point was found; the one reported {how}"


def _judge_errand(report: Report) -> int:
    """Show the first failure if no design has a value, and return the exit status."""
    designs = cast("Listed", report.citizens[0]).designs
    if any(each.f < math.inf for each in designs) and not report.outage:
        return 0
    for failure in list(filter(None, (each.score.failure for each in designs)))[:1]:
        _show_failure("The first evaluation that failed", failure, report)
    return NO_RESULT


def _show_failure(which: str, failure: Failure, report: Report) -> None:
    no_value = f"DNE or another value that is not finite{report.problem.goal.criterion.other_lack}"
    what = no_value if failure.message == SUCCESS else failure.message
    tell(f"{which}: {what}", *(f"  {line}" for line in failure.detail.splitlines()))
