"""Elects one task to make the run when a Slurm step starts the same command in several.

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
    """Yield whether this task is elected to make the run. It stays so while this is open."""
    task, path, began = os.environ.get("SLURM_PROCID", "0"), _election_file(), time.monotonic()
    try:
        is_first = _append_word(path, task)[0] == task
    except OSError:  # in a read-only folder twins cannot be detected, so task 0 runs
        is_first = task == "0"
    try:
        yield is_first
    finally:
        with suppress(OSError):
            have_left = {
                word for word in _append_word(path, f"left:{task}") if word.startswith("left")
            }
            if len(have_left) >= launched_count() or time.monotonic() - began > _LONGEST_START:
                path.unlink()


def _election_file() -> Path:
    names = ("SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID")
    step = ".".join(os.environ.get(name, "0") for name in names)
    command = zlib.crc32(os.fsencode("\0".join(sys.argv[1:])))
    return Path(f".hopspy-step-{step}-{command:08x}").absolute()


def _append_word(path: Path, word: str) -> list[str]:
    """Append a word to the file, and return all its words. NFS may lose appends, not creations."""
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
