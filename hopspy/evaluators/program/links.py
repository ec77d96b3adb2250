"""Puts the "Linked Files" into an evaluation's folder, out of reach of the simulator's writes.

A write through a link would change the original, and reach every other evaluation. So small files
are read once, and written into each folder. Larger ones are copied too, unless that takes long
beside an evaluation that has left them alone. Whatever is not read once is watched for changes.
"""

import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hopspy.errors import RunError
from hopspy.evaluators.program.trees import LITTER, files_in, walk

# Limits on all that is cached in memory and written for each evaluation: some 30 ms of work.
_ALWAYS_BYTES, _ALWAYS_FILES = 2**25, 200
# Limits on one entry, beyond which it is linked and never copied: a second's work.
_COPY_BYTES, _COPY_FILES = 2**29, 5000
_COPYING_SHARE = 0.05  # copying may take this share of an evaluation's time; then links are used

State = dict[str, tuple[int, int]]  # the size and modification time of each file, by its path


class Placed(NamedTuple):
    """The copies that were put into one evaluation's folder, and when that began and ended."""

    copies: dict[str, State]  # of the larger entries, by their names
    began: float
    ended: float


class Links:
    """Places the "Linked Files". `targets` maps each name in the folder to its original."""

    def __init__(self, targets: Mapping[str, str], work_folder: str) -> None:
        self.targets = targets
        self._work_folder = work_folder
        self._may_link = False  # whether large entries that no evaluation has changed are linked
        self._written: set[str] = set()  # the names that an evaluation has changed

    @cached_property
    def _originals(self) -> "_Originals":
        return _Originals(self.targets, self._work_folder)

    def place(self, folder: Path) -> Placed:
        """Copy or link every entry into an evaluation's folder."""
        originals, copies, began = self._originals, {}, time.monotonic()
        for name, target in self.targets.items():
            path = os.path.join(folder, name)
            if name in originals.small:
                originals.copy(target, path)
            elif name in originals.large and (name in self._written or not self._may_link):
                originals.copy(target, path)
                copies[name] = originals.state(path)
            else:
                os.symlink(target, path)
        return Placed(copies, began, time.monotonic())

    def review(self, folder: Path, placed: Placed, *, has_worked: bool) -> None:
        """Record which copies the simulator changed. Raises RunError if an original has changed."""
        seconds = time.monotonic() - placed.ended
        self._originals.check(folder)
        for name, before in placed.copies.items():
            if self._originals.state(os.path.join(folder, name)) != before:
                self._written.add(name)
        self._may_link |= has_worked and placed.ended - placed.began > _COPYING_SHARE * seconds


class _Originals:
    """The user's files as they were before the first evaluation."""

    def __init__(self, targets: Mapping[str, str], work_folder: str) -> None:
        self._work_folder = work_folder
        self.small: set[str] = set()  # the names of the entries that are cached in memory
        self.large: set[str] = set()  # the others that can be copied
        self._kept: dict[str, tuple[bytes, os.stat_result]] = {}  # by path, programs too
        self._kept_bytes = 0
        self._programs: set[str] = set()
        self._watched: dict[str, State] = {}  # by the target, or by the path of a program
        states = {name: self.state(target) for name, target in targets.items()}
        for name in sorted(states, key=lambda each: _size(states[each])):
            self._register(name, targets[name], states[name])

    def state(self, path: str) -> State:
        """The state of a file, or of a folder's files up to one more than can be copied."""
        return {file: _stamp(file) for file in islice(self._files(path), _COPY_FILES + 1)}

    def _files(self, path: str) -> Iterator[str]:
        return files_in(path, self._work_folder)

    def _register(self, name: str, target: str, state: State) -> None:
        self._programs.update(filter(_is_program, state))
        size = self._kept_bytes + _size(state)
        is_special = not (os.path.isfile(target) or os.path.isdir(target))  # such as a pipe
        if is_special or (
            os.path.isdir(target)
            and os.path.realpath(target) == os.path.realpath(self._work_folder)
        ):
            return
        if len(self._kept) + len(state) <= _ALWAYS_FILES and size <= _ALWAYS_BYTES:
            self.small.add(name)
            self._kept_bytes = size
            for file in filter(_is_readable, state):
                self._kept[file] = Path(file).read_bytes(), os.stat(file)
            self._watched |= {file: {file: state[file]} for file in state.keys() & self._programs}
            return
        if len(state) <= _COPY_FILES and _size(state) <= _COPY_BYTES:
            self.large.add(name)
        holds_run = os.path.isdir(target) and Path.cwd().is_relative_to(Path(target).resolve())
        if not (LITTER.search(target) or holds_run):
            self._watched[target] = state

    def check(self, folder: Path) -> None:
        """Raise RunError if a watched file has changed, after saving any cached contents."""
        for target, before in self._watched.items():
            if (now := self.state(target)) == before:
                continue
            file = min(path for path, _ in now.items() ^ before.items())
            text = f"the linked {os.path.relpath(file)} has changed during the run"
            if file in self._kept:
                self._write(file, saved := f"{folder}-{os.path.basename(file)}")
                text += f"; what it held is saved as {saved}"
            raise RunError(f'{text}. If the simulator writes to it, leave it out of "Linked Files"')

    def copy(self, source: str, path: str) -> None:
        """Copy a file or folder with its permissions and times, which `make` relies on."""
        if not os.path.isdir(source):
            self._copy_file(os.path.normpath(source), path)
            return
        for parent, passed, names in walk(source, self._work_folder):
            inner = os.path.normpath(os.path.join(path, os.path.relpath(parent, source)))
            os.mkdir(inner, os.stat(parent).st_mode & 0o777 | 0o700)
            for name in passed:
                os.symlink(os.path.join(parent, name), os.path.join(inner, name))
            for name in names:
                self._copy_file(os.path.normpath(os.path.join(parent, name)), f"{inner}/{name}")

    def _copy_file(self, source: str, path: str) -> None:
        if source in self._programs or not (source in self._kept or _is_readable(source)):
            os.symlink(source, path)
        elif source in self._kept:
            self._write(source, path)
        else:
            shutil.copy2(source, path)

    def _write(self, source: str, path: str) -> None:
        data, status = self._kept[source]
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, status.st_mode & 0o777), "wb") as file:
            file.write(data)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def _is_readable(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)


def _is_program(path: str) -> bool:
    """Whether a file is a program or .py: those are linked, to find their libraries or modules."""
    return path.endswith(".py") or (os.access(path, os.X_OK | os.R_OK) and _has_magic_number(path))


def _has_magic_number(path: str) -> bool:
    """Whether a file has an executable's magic number. Some file systems set x on all files."""
    with open(path, "rb") as file:
        return file.read(4).startswith(
            (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
        )


def _size(state: State) -> int:
    return sum(size for size, _ in state.values())


def _stamp(path: str) -> tuple[int, int]:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return -1, -1
