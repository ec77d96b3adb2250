"""Writing files so that a failure has a clear message and leaves whole lines behind."""

import errno
import os
import stat
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hopspy.errors import RunError


def why_unwritable(path: str) -> str | None:
    """Why a file could not be written, found without touching it; None if it seems it could."""
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path) or path.endswith("/"):
        return "it is a folder"
    if os.path.exists(path):
        return None if os.access(path, os.W_OK) else "it is write-protected"
    if not os.path.isdir(folder):
        return f"there is no folder {folder}"
    return None if os.access(folder, os.W_OK | os.X_OK) else f"{folder} is write-protected"


def mode_for_copies(paths: Iterable[str]) -> int:
    """The permissions for a file that quotes these files: none for those who cannot read all."""
    files = [os.path.realpath(each) for each in paths if os.path.isfile(each)]
    folders = {
        p for each in set(map(os.path.dirname, files)) for p in (Path(each), *Path(each).parents)
    }
    folders -= {Path.cwd(), *Path.cwd().parents}  # these protect the copy just as well
    # Shift each file's read bits onto the execute bits, which let one pass through a folder.
    rights = [*(os.stat(each).st_mode >> 2 for each in files), *(f.stat().st_mode for f in folders)]
    barred = (others for others in (0o010, 0o001) if not all(each & others for each in rights))
    return 0o666 & ~(7 * sum(barred))


def restrict(path: str, mode: int) -> None:
    """Remove a file's group and other permissions beyond `mode`, if that is allowed."""
    with suppress(OSError):
        if (rights := stat.S_IMODE(os.stat(path).st_mode)) & ~mode & 0o066:
            os.chmod(path, rights & (mode | 0o700))


class LineFile:
    """An append-only file of whole lines, each written without buffering."""

    def __init__(self, path: str, *, exclusive: bool = False, mode: int = 0o666) -> None:
        self.path = path
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | (os.O_EXCL if exclusive else 0)
        try:
            self._descriptor = os.open(path, flags, mode)
        except FileExistsError:
            raise
        except OSError as error:
            raise _cannot_write(path, error) from None
        self._close = weakref.finalize(self, os.close, self._descriptor)  # also after an exception
        self._owed = b"" if self._ends_a_line() else b"\n"

    def _ends_a_line(self) -> bool:
        status = os.fstat(self._descriptor)
        if stat.S_ISREG(status.st_mode) and status.st_size:
            with suppress(OSError), open(self.path, "rb") as file:
                file.seek(-1, os.SEEK_END)
                return file.read(1) == b"\n"
        return True

    def append(self, line: str) -> None:
        """Append a line; if that fails, remove what was written of it and raise RunError."""
        data, written = self._owed + line.encode(), 0
        try:
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, os.fstat(self._descriptor).st_size - written)
            raise _cannot_write(self.path, error) from None
        self._owed = b""

    def sync(self) -> None:
        """Wait until what was written is on the disk."""
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync
                raise _cannot_write(self.path, error) from None

    def close(self) -> None:
        """Close the file; a network file system may report a failure only now."""
        try:
            self._close()
        except OSError as error:
            raise _cannot_write(self.path, error) from None


def replace_file(path: str, text: str, mode: int = 0o666) -> None:
    """Overwrite a file with a text, as `replacing` does."""
    with replacing(path, mode) as file:
        file.write(text.encode())


@contextmanager
def replacing(path: str, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Overwrite a file, with no permissions beyond `mode`. On failure it keeps its contents."""
    target = os.path.realpath(path)
    in_place = os.path.exists(path) and not (
        os.path.isfile(target) and os.access(os.path.dirname(target), os.W_OK)
    )
    draft = path if in_place else f"{target}.{os.getpid()}.tmp"
    try:
        with open(draft, "wb") as file:
            if not in_place:
                with suppress(OSError):  # the file is new, or the file system has no modes
                    os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
                restrict(draft, mode)
            yield file
        if not in_place:
            os.replace(draft, target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        if not in_place:
            with suppress(OSError):
                os.unlink(draft)


def _cannot_write(path: str, error: OSError) -> RunError:
    return RunError(f"cannot write {path}: {error.strerror}")
