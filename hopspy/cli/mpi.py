"""The `hopspy-mpi` command."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from hopspy.cli.appspack_2 import RunCommand
from hopspy.cli.commands import ERRANDS
from hopspy.cli.options import SETTINGS, run_options
from hopspy.cli.planning import make_plan
from hopspy.cli.running import run_plan
from hopspy.cli.signals import heeded_signals
from hopspy.cli.status import explain
from hopspy.cluster.environment import is_speaker, is_started_by_srun
from hopspy.errors import InputError, RunError
from hopspy.executors.mpi.executor import MpiExecutor
from hopspy.executors.mpi.worker import Worker
from hopspy.executors.mpi.world import World
from hopspy.numerals import first_few, plural
from hopspy.output.console import remark, tell
from hopspy.plan import Launcher

_MOST_LISTED = 10
_FORWARDING_SECONDS = 1.0  # for the launcher to pass on the last output, which an abort would drop
_WITHOUT_MPI = ("ask", "check", "convert", "init", "report", "tell")


def main() -> None:
    """Run the command on rank 0 and a worker on each other rank, which rank 0 always dismisses."""
    if {"-h", "--help", "--version"} & set(sys.argv[1:2]) or "_HOPSPY_MPI_COMPLETE" in os.environ:
        command()
    speaks, by_srun = is_speaker(), is_started_by_srun()
    try:
        world = World()
    except RunError as error:
        # Only the rank that prints the error fails; another could end the job before it is shown.
        sys.exit(explain(error) if speaks else 0)
    if world.rank > 0:
        Worker(world, heeded_signals()).serve()
        return
    executor, arguments = MpiExecutor(world), sys.argv[1:]
    commands = {"run": command, "tune": command} | {each.name: each for each in ERRANDS}
    named = commands.get(arguments[0]) if len(arguments) > 1 else None
    launcher = _srun_words(world.size) if by_srun else ["mpirun", "-np", str(world.size)]
    try:
        (named or command)(
            arguments[bool(named) :], obj=partial(_launch, executor, world.size, launcher)
        )
    finally:
        _leave(executor, world)


def _leave(executor: MpiExecutor, world: World) -> None:
    """Let the other ranks go. If one is frozen, end the job with this rank's exit status."""
    if silent := executor.see_off():
        ranks = first_few(silent, _MOST_LISTED)
        tell(f"hopspy: warning: rank {ranks} does not answer, so the job is ended by force")
        sys.stdout.flush()
        time.sleep(_FORWARDING_SECONDS)
        status = getattr(sys.exception(), "code", 1)
        world.abort(status if isinstance(status, int) else 1)


def _srun_words(tasks: int) -> list[str]:
    interface = os.environ.get("SLURM_MPI_TYPE")
    return ["srun", *[f"--mpi={interface}"] * bool(interface), "-n", str(tasks)]


@click.command(cls=RunCommand, context_settings=SETTINGS)
@run_options
@click.pass_obj
def command(launch: Callable[..., int], /, **options: Any) -> None:
    """Run DECK under MPI: mpirun -np N hopspy-mpi DECK. Rank 0 mediates, the others evaluate.

    DECK may be a tuning deck, also in the form: hopspy-mpi tune DECK. The commands evaluate, sweep
    and sample go before it too.
    """
    sys.exit(launch(**options))


def _launch(executor: MpiExecutor, ranks: int, launcher: list[str], **options: Any) -> int:
    try:
        return _run(executor, ranks, launcher, options)
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)


def _run(executor: MpiExecutor, ranks: int, launcher: list[str], options: dict[str, Any]) -> int:
    if (word := options["deck"]) in _WITHOUT_MPI and not os.path.isfile(word):
        raise InputError(f"hopspy-mpi: error: {word} needs no MPI; run hopspy {word} instead")
    plan = make_plan(Launcher.MPI, **options)
    if plan.dask_address:
        raise InputError("--dask: error: it cannot be used under MPI; run hopspy instead")
    if ranks == 1:
        remark("hopspy: note: there is only one MPI rank, so the run is serial")
        plan.workers = 1
        return run_plan(plan, launcher=launcher)
    wanted = plan.workers or ranks - 1
    asks = f'"Number Processors" or --workers asks for {plural(wanted, "worker")}'
    if wanted < ranks - 1:
        remark(f"hopspy: note: {ranks - 1 - wanted} of the {ranks} ranks are left unused: {asks}")
    elif wanted > ranks - 1:
        remark(f"hopspy: note: {asks}, but {ranks} ranks give only {ranks - 1}")
    executor.employ(plan.evaluator, min(wanted, ranks - 1))
    return run_plan(plan, executor, launcher)
