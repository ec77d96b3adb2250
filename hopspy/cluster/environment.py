"""The environment variables by which launchers and schedulers place a process in a job."""

import os
import re
from contextlib import suppress

_JOB_IDS = ("SLURM_JOB_ID", "LSB_JOBID", "PBS_JOBID", "SGE_JOB_SPOOL_DIR")
_MPI_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_RANKS_ON_NODE = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
_SET_BY_MPIRUN = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")  # Open MPI's, and Hydra's

# What tells a rank its place in the job. An evaluator that saw it would try to join that job.
# The users' own settings share these prefixes (HYDRA_LAUNCHER, PMIX_MCA_*), so each name is listed.
_LAUNCHER_VARIABLES = r"""(?x)
      PMI_(RANK|SIZE|FD|PORT|ID|JOBID|KVSNAME|HOSTNAME|SPAWNED|LOCAL_\w+|UNIVERSE_SIZE
          |CONTROL_\w+|SHARED_SECRET)
    | PMIX_(RANK|NAMESPACE|ID|HOSTNAME|SERVER_\w+|SYSTEM_TMPDIR|SECURITY_MODE|PTL_MODULE
          |BFROP_BUFFER_TYPE|GDS_MODULE|DSTORE_\w+|PARAM_FILE_PASSED)
    # Hydra, the launcher of MPICH, MVAPICH and Intel MPI
    | HYDI_\w+ | MPI_LOCAL(NRANKS|RANKID) | MPIR_CVAR_CH3_INTERFACE_HOSTNAME
    | I_MPI_(INFO\w*|HYDRA_UUID) | MV2_COMM_WORLD_\w+
    # Open MPI
    | OMPI_(COMM_WORLD_\w+|APP_CTX_NUM_PROCS|ARGV|COMMAND|FILE_LOCATION|FIRST_RANKS|NUM_APP_CTX
          |UNIVERSE_SIZE|WORLD_\w+)
    | OMPI_MCA_(ess\w*|pmix|initial_wdir|num_procs|cpu_type|shmem_RUNTIME\w+)
    | OMPI_MCA_orte_(\w+_uri|\w*session_dir|ess_\w+|num_\w+|app_num|launch|bound_at_launch
          |externally_bound|precondition_transports|node_regex|daemonize|peer_\w+)
    | (ORTE|PRTE)_(LAUNCHED|SCHIZO_DETECTION|DAEMON_\w+)
    # A Slurm step. What describes the whole allocation stays, so an evaluator can call srun.
    | SLURM_(STEP_\w+|STEPID|PROCID|LOCALID|GTIDS|TASK_PID|SRUN_COMM_\w+|LAUNCH_NODE_IPADDR
          |CPU_BIND\w*|PMI\w+|EXTERNAL_LAUNCHER)
"""
# An mpirun that finds an allocation starts a step in it, and would wait for ever for processors
# that hopspy's ranks hold. With these settings it starts its processes on its own machine.
_MPIRUN_ON_THIS_NODE = {
    "HYDRA_RMK": "user",
    "HYDRA_LAUNCHER": "ssh",  # which is used only for another host that the user names
    "OMPI_MCA_ras": "^slurm",
    "OMPI_MCA_plm": "^slurm",
    "PRTE_MCA_ras": "^slurm",
    "PRTE_MCA_plm": "^slurm",
}


def is_in_batch_job() -> bool:
    """Whether Slurm, LSF, PBS or Grid Engine has started this process or an ancestor."""
    return any(name in os.environ for name in _JOB_IDS)


def _number(*names: str, default: int) -> int:
    """The value of the first of these variables that holds a count."""
    texts = (os.environ.get(name, "") for name in names)
    return next((int(text) for text in texts if text.isdecimal()), default)


def is_started_by_srun() -> bool:
    """Whether this process is a task of a Slurm step itself, with no mpirun in between."""
    return "SLURM_STEP_NUM_TASKS" in os.environ and not any(map(os.environ.get, _SET_BY_MPIRUN))


def launched_count() -> int:
    """How many processes the launcher has started, this one among them. It needs no MPI library."""
    if is_started_by_srun():
        return _number("SLURM_STEP_NUM_TASKS", default=1)
    return _number(*_MPI_SIZES, default=1)


def is_speaker() -> bool:
    """Whether this process prints for all the others: srun's first task, or a node's first rank."""
    names = ("SLURM_PROCID",) if is_started_by_srun() else _RANKS_ON_NODE
    return _number(*names, default=0) == 0


def forget_launcher() -> None:
    """Remove the variables that tie a process to the launcher's job."""
    for name in [name for name in os.environ if re.fullmatch(_LAUNCHER_VARIABLES, name)]:
        del os.environ[name]


def hide_job_from_children() -> None:
    """Hide the launcher's job from evaluators, so that they can be MPI programs of their own."""
    forget_launcher()
    if "SLURM_JOB_ID" in os.environ:
        for name, value in _MPIRUN_ON_THIS_NODE.items():
            os.environ.setdefault(name, value)
    with suppress(OSError):
        for descriptor in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                os.set_inheritable(descriptor, descriptor <= 2)
