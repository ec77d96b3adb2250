"""Keeps runs that share a folder from using the same input or output file at once.

A claim is held by open descriptors, which the evaluator inherits. It therefore lasts while either
hopspy or the evaluator lives, and a kill leaves nothing behind to hold it. It has two parts:

- a mark for each file's name, as a lock on one byte of its folder. This needs no file, so it covers
  an output that is not written yet, but only processes on the same machine see it;
- the input file, made exclusively and then locked, which other machines see too.

No lock is ever waited for. On a file system without any, an input file that exists is in use.
"""

import fcntl
import os
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress

from hopspy.errors import RunError

_RANGE = struct.Struct("hhqqi4x")  # struct flock: type, whence, start, length, pid
_HAS_MARKS = hasattr(fcntl, "F_OFD_SETLK")  # Linux: locks that belong to a descriptor


class Claim:
    """The exclusive use of one evaluation's input and output file."""

    def __init__(self, files: Sequence[str]) -> None:
        self.files = files
        self._folders: dict[str, int] = {}
        self._input: list[int] = []

    @property
    def descriptors(self) -> list[int]:
        """The file descriptors that hold the claim, for the evaluator to inherit."""
        return [*self._folders.values(), *self._input]

    def take(self, data: bytes, since: float) -> bool:
        """Write the input file and remove the old output. False if another run is using either.

        An input file from after `since`, when this run began, is one that another run has saved.
        """
        name, output = self.files
        try:
            if not (all(map(self._mark, self.files)) and self._write(name, data, since)):
                return False
        except OSError as error:
            raise RunError(f"cannot write {name}: {error.strerror}") from None
        try:
            os.unlink(output)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise RunError(f"cannot remove the old {output}: {error.strerror}") from None
        return True

    def _mark(self, path: str) -> bool:
        """Lock a name's mark; return whether nobody else has. Two at once may both get False."""
        if not _HAS_MARKS:
            return True
        folder, _, name = path.rpartition("/")
        byte = zlib.crc32(os.fsencode(name))
        try:
            if folder not in self._folders:
                self._folders[folder] = os.open(os.path.dirname(path) or ".", os.O_RDONLY)
            held = self._folders[folder]
            fcntl.fcntl(held, fcntl.F_OFD_SETLK, _RANGE.pack(fcntl.F_RDLCK, 0, byte, 1, 0))
            other = fcntl.fcntl(held, fcntl.F_OFD_GETLK, _RANGE.pack(fcntl.F_WRLCK, 0, byte, 1, 0))
        except OSError:  # no such folder yet, or no such locks
            return True
        return bool(_RANGE.unpack(other)[0] == fcntl.F_UNLCK)

    def _write(self, name: str, data: bytes, since: float) -> bool:
        if not (_create(name, data) or (_remove_unused(name, since) and _create(name, data))):
            return False
        self._input.append(os.open(name, os.O_RDONLY))
        with suppress(OSError):  # shared, as on SMB an exclusive lock would keep readers out
            fcntl.flock(self._input[0], fcntl.LOCK_SH | fcntl.LOCK_NB)
        return True

    def release(self, *, keep_files: bool) -> None:
        """End the claim, also for any daemon that the evaluator has left running."""
        for name in reversed(self.files) if self._input and not keep_files else ():
            with suppress(OSError):
                os.unlink(name)
        with suppress(OSError):
            for held in self._folders.values():
                fcntl.fcntl(held, fcntl.F_OFD_SETLK, _RANGE.pack(fcntl.F_UNLCK, 0, 0, 0, 0))
        with suppress(OSError):
            for held in self._input:
                fcntl.flock(held, fcntl.LOCK_UN)
        for held in self.descriptors:
            os.close(held)


def _create(name: str, data: bytes) -> bool:
    """Create and write a file; False if it exists. A file object would cost three more syscalls."""
    try:
        descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        return False
    try:
        while data:
            data = data[os.write(descriptor, data) :]
    except OSError:
        os.unlink(name)
        raise
    finally:
        os.close(descriptor)
    return True


def _remove_unused(name: str, since: float) -> bool:
    """Remove an input file that an earlier run has saved or left behind; say whether it is gone."""
    try:
        descriptor = os.open(name, os.O_RDWR | os.O_NONBLOCK)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            status = os.fstat(descriptor)
            if status.st_mtime > since or not os.path.samestat(status, os.stat(name)):
                return False
            os.unlink(name)
        finally:
            os.close(descriptor)
    except IsADirectoryError:
        raise
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True
