"""Waits for an output file that was written on another node, and is not yet visible here."""

import os
import time
from contextlib import suppress

from hopspy.evaluators.processes.supervisor import Watch

_PATIENCE = 3.0  # seconds, the longest wait
_AFTER_A_VAIN_WAIT = 0.25  # factor by which a wait in vain shortens the next
_SHARE_OF_THE_EVALUATION = 0.05  # of the evaluation's time, which a wait may always take
_POLL_SECONDS = 0.05


class LateFiles:
    """Waits for output files that NFS shows late.

    NFS caches for up to a minute that a name was not found, unless its folder is read anew. But
    some simulators fail by writing nothing, so each wait in vain shortens the next, until it is a
    small part of the evaluation's own time.
    """

    def __init__(self) -> None:
        self._patience = _PATIENCE

    def wait_for(self, path: str | os.PathLike[str], watch: Watch) -> None:
        """Wait briefly until a missing file is there, and has stopped growing."""
        least = min(_PATIENCE, _SHARE_OF_THE_EVALUATION * watch.seconds)
        deadline, before = time.monotonic() + max(self._patience, least), 0
        while (size := _fresh_size(path)) != before or not size:
            left = deadline - time.monotonic()
            if left <= 0 or watch.is_stopping:
                break
            time.sleep(min(_POLL_SECONDS, left))
            before = size
        self._patience = _PATIENCE if size else _AFTER_A_VAIN_WAIT * self._patience


def _fresh_size(path: str | os.PathLike[str]) -> int:
    """A file's size, or 0, after opening its folder to make NFS ask the server for changes."""
    with suppress(OSError):
        os.scandir(os.path.dirname(path) or ".").close()
        return os.path.getsize(path)
    return 0
