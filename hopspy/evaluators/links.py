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
from hopspy.evaluators.trees import LITTER, files_in, walk

# What is kept in memory and written for each evaluation, in all: some 30 ms of work.
_ALWAYS_BYTES, _ALWAYS_FILES = 2**25, 200
# What is copied at all, of one entry: a second's work.
_TRIAL_BYTES, _TRIAL_FILES = 2**29, 5000
_COPYING_SHARE = 0.05  # of an evaluation's time, up to which copying goes on

State = dict[str, tuple[int, int]]  # the size and the time of each file, by its path


class Placed(NamedTuple):
    """What was put into one evaluation's folder."""

    copies: dict[str, State]  # of the larger entries, by their names
    began: float
    ended: float


class Links:
    """The linked files and folders by their names in an evaluation's folder, with their targets."""

    def __init__(self, targets: Mapping[str, str], work_folder: str) -> None:
        self.targets = targets
        self._work_folder = work_folder
        self._may_link = False  # what no evaluation has written to
        self._written: set[str] = set()  # the names that an evaluation has changed

    @cached_property
    def _originals(self) -> "_Originals":
        return _Originals(self.targets, self._work_folder)

    def place(self, folder: Path) -> Placed:
        """Copy or link them all."""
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
        """Learn what the simulator writes to. Raises RunError if an original has changed."""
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
        self.small: set[str] = set()  # names
        self.large: set[str] = set()  # the others that can be copied
        self._kept: dict[str, tuple[bytes, os.stat_result]] = {}  # by path, programs too
        self._programs: set[str] = set()
        self._watched: dict[str, State] = {}  # by the target, or by the path of a program
        states = {name: self.state(target) for name, target in targets.items()}
        for name in sorted(states, key=lambda each: _size(states[each])):
            self._take_in(name, targets[name], states[name])

    def state(self, path: str) -> State:
        """That of a file, or of the files in a folder as far as they can be copied."""
        return {file: _stamp(file) for file in islice(self._files(path), _TRIAL_FILES + 1)}

    def _files(self, path: str) -> Iterator[str]:
        return files_in(path, self._work_folder)

    def _take_in(self, name: str, target: str, state: State) -> None:
        self._programs.update(filter(_is_program, state))
        size = sum(len(data) for data, _ in self._kept.values()) + _size(state)
        is_special = not (os.path.isfile(target) or os.path.isdir(target))  # such as a pipe
        if is_special or os.path.realpath(target) == os.path.realpath(self._work_folder):
            return
        if len(self._kept) + len(state) <= _ALWAYS_FILES and size <= _ALWAYS_BYTES:
            self.small.add(name)
            for file in filter(_is_readable, state):
                self._kept[file] = Path(file).read_bytes(), os.stat(file)
            self._watched |= {file: {file: state[file]} for file in state.keys() & self._programs}
            return
        if len(state) <= _TRIAL_FILES and _size(state) <= _TRIAL_BYTES:
            self.large.add(name)
        if not (LITTER.search(target) or Path.cwd().is_relative_to(Path(target).resolve())):
            self._watched[target] = state

    def check(self, folder: Path) -> None:
        """Raise RunError if a watched file has changed. What it held is saved, if that is known."""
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
        """With the rights and the times of the files, which `make` goes by."""
        if not os.path.isdir(source):
            self._copy_file(os.path.normpath(source), path)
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
    """A program finds its libraries, and a Python script its modules, beside the link's target."""
    return path.endswith(".py") or (os.access(path, os.X_OK | os.R_OK) and _runs(path))


def _runs(path: str) -> bool:
    """Whether a file begins as a program does; on some file systems, all may be executed."""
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
