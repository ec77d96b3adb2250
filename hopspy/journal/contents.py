"""Digests of a simulator's files and code, by which a resumed run detects that it has changed."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

from hopspy.digests import digest_of, digest_of_file

FILE = "file "  # begins the key of a file's part
_LARGEST_READ = 2**28  # bytes; a larger file is known by its size, its beginning and its time
_BEGINNING = 2**20


class Part(NamedTuple):
    """One part of a simulator: a file, a function's code, or a value that a function uses."""

    label: str  # for a refusal, as in "the file model.sh"
    digest: Callable[[], str]
    may_be_written: bool = False  # by the simulator itself, as a log or a counter is
    counts_if_new: bool = False  # true of a linked file, which the simulator may read unasked


def file_part(path: str, **kind: bool) -> dict[str, Part]:
    """The part for a file, under its key."""
    return {FILE + path: Part(f"the file {path}", partial(_file_digest, path), **kind)}


def _file_digest(path: str) -> str:
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if status.st_size <= _LARGEST_READ:
                return digest_of_file(file)
            return digest_of(b"%d %d " % (status.st_size, status.st_mtime) + file.read(_BEGINNING))
    except OSError:
        return "unreadable"


class Contents:
    """The parts of a simulator by their keys. None is read before its digest is asked for."""

    def __init__(self, find_parts: Callable[[], Mapping[str, Part]] = dict) -> None:
        self._find_parts = find_parts

    @cached_property
    def parts(self) -> Mapping[str, Part]:
        """The parts by their keys, found on first use."""
        return self._find_parts()

    @cached_property
    def digests(self) -> dict[str, str]:
        """The digest of each part, taken once, before the first evaluation."""
        return {key: part.digest() for key, part in self.parts.items()}

    def written(self, *, with_files: bool) -> set[str]:
        """The keys of the parts that evaluations may write to, and that have since changed."""
        parts = {key: part for key, part in self.parts.items() if part.may_be_written}
        keys = (key for key in parts if with_files or not key.startswith(FILE))
        return {key for key in keys if parts[key].digest() != self.digests[key]}

    def changes(self, earlier: Mapping[str, str]) -> dict[str, str]:
        """A sentence for each part that has changed, is new or is gone since `earlier`."""
        now = self.digests
        found = {
            key: f"{self.parts[key].label} has changed"
            for key, digest in earlier.items()
            if now.get(key, digest) != digest
        }
        files = (key for key in earlier if key.startswith(FILE) and key not in now)
        gone = (key for key in files if not os.path.exists(key.removeprefix(FILE)))
        new = (key for key, part in self.parts.items() if part.counts_if_new and key not in earlier)
        found |= {key: f"{self.parts[key].label} is new" for key in new}
        return found | {key: f"the {key} is gone" for key in gone}
