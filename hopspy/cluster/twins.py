"""Lets only one of the tasks of a Slurm step make a run that they have all been told to make.

Tasks are twins if they have the same command line and the same folder. Others, as in a farm of
runs, each go on. Twins find each other through a file that they all append their numbers to,
which works across nodes; the first line names the one that runs.
"""

import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hopspy.cluster.environment import launched_count

_LONGEST_START = 60  # seconds, after which no more twins are expected


@contextmanager
def first_of_twins() -> Iterator[bool]:
    """Whether this task is the one to make the run. It holds that right while this is open."""
    task, path, began = os.environ.get("SLURM_PROCID", "0"), _meeting_place(), time.monotonic()
    try:
        is_first = _sign(path, task)[0] == task
    except OSError:  # in a folder that cannot be written, nothing tells twins from others
        is_first = task == "0"
    try:
        yield is_first
    finally:
        with suppress(OSError):
            have_left = {word for word in _sign(path, f"left:{task}") if word.startswith("left")}
            if len(have_left) >= launched_count() or time.monotonic() - began > _LONGEST_START:
                path.unlink()


def _meeting_place() -> Path:
    names = ("SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID")
    step = ".".join(os.environ.get(name, "0") for name in names)
    command = zlib.crc32(os.fsencode("\0".join(sys.argv[1:])))
    return Path(f".hopspy-step-{step}-{command:08x}").absolute()


def _sign(path: Path, word: str) -> list[str]:
    """Append a word, and return all so far. NFS may lose an append, but never a creation."""
    draft = path.with_name(f"{path.name}.{word}")
    draft.write_text(f"{word}\n")
    try:
        os.link(draft, path)
    except OSError:  # it exists, or else this file system has no links
        with path.open("a") as file:
            file.write(f"{word}\n")
    finally:
        draft.unlink()
    return path.read_text().split()
