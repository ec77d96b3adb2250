"""Follows the time limit of the Slurm job that this process is part of."""

import math
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A run stops this long before its job does, or a quarter of its time if that is less. Stopping
# takes about a second; the rest is for slow disks and for what follows in the job's script.
_MARGIN_SECONDS, _MARGIN_SHARE = 60.0, 0.25
_SQUEUE_SECONDS = 10
_TIME_LEFT = re.compile(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)")  # [days-][hours:]minutes:seconds


def is_in_slurm_job() -> bool:
    """Whether this process is part of a Slurm job, and so may have a time limit."""
    return "SLURM_JOB_ID" in os.environ or "SLURM_JOB_END_TIME" in os.environ


@contextmanager
def before_job_ends(stop: Callable[[float], None]) -> Iterator[None]:
    """While open, call `stop` with the elapsed seconds shortly before the job's time limit."""
    is_over = threading.Event()
    if is_in_slurm_job():
        threading.Thread(target=_follow, args=(stop, is_over), daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _follow(stop: Callable[[float], None], is_over: threading.Event) -> None:
    """Wait until the limit is near, ask Slurm whether it has moved, and then call `stop`."""
    began = time.monotonic()
    left = _left_by_environment() or _left_by_squeue()
    if left is None:
        return
    margin = min(_MARGIN_SECONDS, _MARGIN_SHARE * left)
    while left is not None and left > margin + 1:
        if is_over.wait(min(left - margin, threading.TIMEOUT_MAX)):
            return
        left = _left_by_squeue(patience=min(_SQUEUE_SECONDS, margin / 2))
    if not is_over.is_set():
        stop(time.monotonic() - began)


def _left_by_environment() -> float | None:
    """The seconds left by SLURM_JOB_END_TIME (Slurm 23.02+); None if unset, or past and stale."""
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    left = float(end) - time.time() if end.isdecimal() else 0.0
    return left if left > 0 else None


def _left_by_squeue(patience: float = _SQUEUE_SECONDS) -> float | None:
    import subprocess

    if not (job := os.environ.get("SLURM_JOB_ID", "")).isdecimal():
        return None
    # In a job array, the last element has the array's own id, which also lists the others.
    command = ["squeue", "--noheader", "--states=R,S", "--format=%A %L", f"--jobs={job}"]
    environment = {name: text for name, text in os.environ.items() if name[:7] != "SQUEUE_"}
    try:
        listing = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="ascii",
            errors="replace",
            timeout=patience,
            env=environment,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    lines = (line.split() for line in listing.splitlines())
    return next((_seconds(words[-1]) for words in lines if words[:1] == [job]), None)


def _seconds(text: str) -> float | None:
    if not (found := _TIME_LEFT.fullmatch(text)):
        return math.inf if text == "UNLIMITED" else None
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
