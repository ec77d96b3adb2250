"""Messages between ranks, waited for without spinning."""

import os
import pickle
import re
import time
from collections.abc import Iterator
from typing import Any

from hopspy.cluster.environment import (
    forget_launcher,
    hide_job_from_children,
    is_started_by_srun,
    launched_count,
)
from hopspy.errors import RunError

_SHORTEST_PAUSE, _LONGEST_PAUSE = 1e-4, 1e-2
HEARTBEAT_SECONDS = 1.0  # between a busy rank's signs of life
_SRUN_ADVICE = (
    "srun has started the tasks with no means for MPI to connect them. Type `mpirun -np {count} "
    "hopspy-mpi DECK`, or `srun --mpi=pmix hopspy-mpi DECK` (with MPICH or Intel MPI, "
    "`--mpi=pmi2`). `srun --mpi=list` shows what your site has."
)


def pauses(longest: float = _LONGEST_PAUSE) -> Iterator[float]:
    """Growing pauses between polls, in seconds. MPI's blocking calls would keep a core busy."""
    pause = _SHORTEST_PAUSE
    while True:
        yield pause
        pause = min(longest, 1.2 * pause)


class World:
    """The ranks of the job. Making one starts MPI."""

    def __init__(self) -> None:
        count, by_srun = launched_count(), is_started_by_srun()
        mpi = _load_library()
        if by_srun and count == 1:
            forget_launcher()  # Open MPI would look for a PMI server even for one task
        elif by_srun and _would_abort_under_srun(mpi):
            raise RunError(_SRUN_ADVICE.format(count=count))
        if not mpi.Is_initialized():
            mpi.Init_thread()
        self._mpi, self._comm = mpi, mpi.COMM_WORLD
        self._comm.Set_errhandler(mpi.ERRORS_RETURN)
        self._sending: list[tuple[Any, bytes]] = []
        self.rank: int = self._comm.Get_rank()
        self.size: int = self._comm.Get_size()
        if self.size == 1 < count and by_srun:
            raise RunError(_SRUN_ADVICE.format(count=count))
        if self.size == 1 < count:
            raise RunError(
                "mpirun belongs to another MPI than the library that was loaded "
                f"({mpi.get_vendor()[0]}), so every rank would run alone. Use that MPI's own "
                "launcher, or name the right library in MPI4PY_LIBMPI."
            )
        hide_job_from_children()

    def send(self, rank: int, *message: Any) -> None:
        """Send a message to a rank, without waiting for it: it may be frozen."""
        data = pickle.dumps(message)
        self._sending.append((self._comm.Isend([data, self._mpi.BYTE], rank), data))
        self._push()

    def _push(self) -> None:
        """Move the unfinished sends on, and forget those that are done."""
        self._sending = [each for each in self._sending if not each[0].Test()]

    def flush(self) -> None:
        """Wait until all messages are on their way."""
        waits = pauses()
        while self._sending:
            time.sleep(next(waits))
            self._push()

    def abort(self, status: int) -> None:
        """End every rank of the job at once."""
        self._comm.Abort(status)

    def receive(self) -> tuple[int, tuple[Any, ...]] | None:
        """A sender and its message, if one is here. Matched probes are broken on some clusters."""
        self._push()
        status = self._mpi.Status()
        # The first probe may only move a message that has arrived into view.
        if not (self._comm.Iprobe(status=status) or self._comm.Iprobe(status=status)):
            return None
        data = bytearray(status.Get_count(self._mpi.BYTE))
        self._comm.Recv([data, self._mpi.BYTE], status.Get_source())
        return status.Get_source(), pickle.loads(data)


def _load_library() -> Any:
    """mpi4py's MPI module, with MPI not yet started."""
    os.environ.setdefault("OMPI_MCA_mpi_warn_on_fork", "0")
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise RunError(
            f"no MPI library can be loaded ({str(error).splitlines()[0]}). Load your site's "
            "MPI module, or install one: `apt install openmpi-bin`, or `pip install mpich`. "
            "On one machine, `hopspy DECK --workers N` needs none."
        ) from None
    return MPI


def _would_abort_under_srun(mpi: Any) -> bool:
    """Whether MPI is Open MPI 4 with neither PMIx nor Slurm's older PMI; every task then aborts."""
    import subprocess

    if mpi.get_vendor()[0] != "Open MPI" or "PMIX_RANK" in os.environ:
        return False
    try:
        modules = subprocess.run(["ompi_info", "--parsable"], capture_output=True).stdout
    except OSError:
        return False
    return not re.search(rb"^mca:pmix:(s1|s2|cray):", modules, re.MULTILINE)
