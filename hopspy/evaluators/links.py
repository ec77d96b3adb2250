"""Puts the "Linked Files" into an evaluation's folder, out of reach of the simulator's writes.

A write through a link would change the original, and reach every other evaluation. So small files
are copied. Larger ones are copied until an evaluation has worked and left them alone, and are
linked from then on. A link's target is looked at after each evaluation all the same.
"""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hopspy.errors import RunError

# What is copied for each evaluation, in all: a few milliseconds' work.
_ALWAYS_BYTES, _ALWAYS_FILES = 8 * 2**20, 32
# What is copied even for a trial, of one entry: a second's work.
_TRIAL_BYTES, _TRIAL_FILES = 2**29, 5000

_LINKED = ""  # the key in the state of a link's target

State = dict[str, tuple[int, int]]  # the size and the time of each file, by its path


class _Entry(NamedTuple):
    """One of the linked files or folders."""

    files: int
    size: int


class Links:
    """The linked files and folders by their names in an evaluation's folder, with their targets."""

    def __init__(self, targets: Mapping[str, str], work_folder: str) -> None:
        self.targets = targets
        self._work_folder = Path(work_folder).resolve()
        self._is_tried = False
        self._written: set[str] = set()  # the names that an evaluation has changed

    @cached_property
    def _programs(self) -> set[str]:
        return {name for name, target in self.targets.items() if _is_program(target)}

    @cached_property
    def _entries(self) -> dict[str, _Entry]:
        """Those that can be copied, the smallest first."""
        entries = {
            name: _measured(target)
            for name, target in self.targets.items()
            if not (name in self._programs or self._holds_work_folder(target))
        }
        fitting = (
            e for e in entries.items() if e[1].files <= _TRIAL_FILES and e[1].size <= _TRIAL_BYTES
        )
        return dict(sorted(fitting, key=lambda each: each[1].size))

    @cached_property
    def _small(self) -> set[str]:
        names, files, size = set(), 0, 0
        for name, entry in self._entries.items():
            files, size = files + entry.files, size + entry.size
            if files > _ALWAYS_FILES or size > _ALWAYS_BYTES:
                break
            names.add(name)
        return names

    def _holds_work_folder(self, target: str) -> bool:
        return os.path.isdir(target) and self._work_folder.is_relative_to(Path(target).resolve())

    def _is_watched(self, name: str) -> bool:
        """Whether a change to a link's target would be the simulator's doing."""
        return name not in self._programs and not self._holds_work_folder(self.targets[name])

    def place(self, folder: Path) -> dict[str, State]:
        """Copy or link them all. Returns the states that `review` compares with afterwards."""
        states: dict[str, State] = {}
        for name, target in self.targets.items():
            path, is_small = os.path.join(folder, name), name in self._small
            if name in self._entries and (is_small or name in self._written or not self._is_tried):
                _copy(target, path)
                states |= {} if is_small else {name: _state(path)}
            else:
                os.symlink(target, path)
                states |= {name: _own_state(target)} if self._is_watched(name) else {}
        return states

    def review(self, folder: Path, states: Mapping[str, State], *, has_worked: bool) -> None:
        """Learn what the simulator writes to. Raises RunError if it has reached an original."""
        for name, before in states.items():
            path, target = os.path.join(folder, name), self.targets[name]
            if _LINKED not in before:
                self._written.update([name] * (_state(path) != before))
            elif _own_state(target) != before:
                advice = 'if the simulator writes to it, leave it out of "Linked Files"'
                raise RunError(f"the linked {name} has changed during an evaluation; {advice}")
        self._is_tried |= has_worked


def _is_program(path: str) -> bool:
    """A program finds its libraries, and a Python script its modules, beside the link's target."""
    return os.path.isfile(path) and (
        path.endswith(".py") or (os.access(path, os.X_OK) and _runs(path))
    )


def _runs(path: str) -> bool:
    """Whether a file begins as a program does; on some file systems, all may be executed."""
    with open(path, "rb") as file:
        return file.read(4).startswith(
            (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
        )


def _files(path: str) -> Iterator[str]:
    walked = (os.path.join(parent, name) for parent, _, names in os.walk(path) for name in names)
    return filter(os.path.isfile, [path] if os.path.isfile(path) else walked)


def _measured(target: str) -> _Entry:
    files = list(islice(_files(target), _TRIAL_FILES + 1))
    is_special = not (os.path.isfile(target) or os.path.isdir(target))  # such as a pipe
    return _Entry(len(files) + is_special * _TRIAL_FILES * 2, sum(map(os.path.getsize, files)))


def _state(path: str) -> State:
    return {file: _stamp(file) for file in _files(path)}


def _own_state(target: str) -> State:
    return {_LINKED: _stamp(target)}


def _stamp(path: str) -> tuple[int, int]:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return -1, -1


def _copy(source: str, path: str) -> None:
    """With its rights and its time, which `make` goes by. Links to folders within it stay links."""
    if os.path.isfile(source):
        shutil.copy2(source, path)
        return
    os.mkdir(path, os.stat(source).st_mode & 0o777 | 0o700)
    for entry in os.scandir(source):
        inner = os.path.join(path, entry.name)
        if entry.is_dir(follow_symlinks=False) or (entry.is_file() and not _is_program(entry.path)):
            _copy(entry.path, inner)
        else:
            os.symlink(entry.path, inner)
