"""Messages between ranks, waited for without spinning."""

import os
import pickle
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hopspy.errors import RunError

_SHORTEST_PAUSE, _LONGEST_PAUSE = 1e-4, 1e-2
_LAUNCHED_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_RANKS_ON_NODE = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
# What launchers tell a rank about its job. An evaluator that saw it would try to join that job.
_LAUNCHER_VARIABLE = re.compile(
    r"PMI_|PMIX_|PRTE_(?!ALLOW)|ORTE_|HYDRA_|HYDI_|MPI_LOCAL|MPIR_CVAR_CH3_INTERFACE|SLURM_PMI"
    r"|I_MPI_(INFO|HYDRA_UUID)|MV2_COMM_WORLD|OMPI_(?!ALLOW_RUN_AS_ROOT|MCA_|CC$|CXX$|FC$)"
    r"|OMPI_MCA_(ess|orte_|pmix|initial_wdir|num_procs|cpu_type|shmem_RUNTIME)"
)


def pauses(longest: float = _LONGEST_PAUSE) -> Iterator[float]:
    """Ever longer waits between looks. MPI's own blocking calls would keep a core busy."""
    pause = _SHORTEST_PAUSE
    while True:
        yield pause
        pause = min(longest, 1.2 * pause)


def is_one_of_several() -> bool:
    """Whether an MPI launcher has started this process beside others. It needs no MPI library."""
    return any(os.environ.get(name, "1") != "1" for name in _LAUNCHED_SIZES)


def is_first_on_node() -> bool:
    """Whether this process is the one to speak for its machine. It needs no MPI library."""
    return next(filter(None, map(os.environ.get, _RANKS_ON_NODE)), "0") == "0"


class World:
    """The ranks of the job. Making one starts MPI."""

    def __init__(self) -> None:
        os.environ.setdefault("OMPI_MCA_mpi_warn_on_fork", "0")
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError, OSError) as error:
            raise RunError(
                f"no MPI library can be loaded ({str(error).splitlines()[0]}). Load your site's "
                "MPI module, or install one: `apt install openmpi-bin`, or `pip install mpich`. "
                "On one machine, `hopspy DECK --workers N` needs none."
            ) from None
        self._mpi, self._comm = MPI, MPI.COMM_WORLD
        self.rank: int = self._comm.Get_rank()
        self.size: int = self._comm.Get_size()
        if self.size == 1 and is_one_of_several():
            raise RunError(
                "mpirun belongs to another MPI than the library that was loaded "
                f"({MPI.get_vendor()[0]}), so every rank would run alone. Use that MPI's own "
                "launcher, or name the right library in MPI4PY_LIBMPI."
            )
        _hide_job_from_children()

    def send(self, rank: int, *message: Any) -> None:
        """Send a message to a rank."""
        self._comm.Send([pickle.dumps(message), self._mpi.BYTE], rank)

    def receive(self) -> tuple[int, tuple[Any, ...]] | None:
        """A sender and its message, if one is here. Matched probes are broken on some clusters."""
        status = self._mpi.Status()
        # The first probe may only move a message that has arrived into view.
        if not (self._comm.Iprobe(status=status) or self._comm.Iprobe(status=status)):
            return None
        data = bytearray(status.Get_count(self._mpi.BYTE))
        self._comm.Recv([data, self._mpi.BYTE], status.Get_source())
        return status.Get_source(), pickle.loads(data)

    def wait(self) -> tuple[int, tuple[Any, ...]]:
        """The next message, however long it takes."""
        waits = pauses()
        while (received := self.receive()) is None:
            time.sleep(next(waits))
        return received


def _hide_job_from_children() -> None:
    for name in list(os.environ):
        if _LAUNCHER_VARIABLE.match(name):
            del os.environ[name]
    with suppress(OSError):
        for descriptor in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                os.set_inheritable(descriptor, descriptor <= 2)
