"""Walks a linked folder, for the files in it that may be a simulator's input."""

import os
import re
from collections.abc import Iterator

_NO_INPUTS = (".hopspy", "__pycache__", ".git")  # folders
# What shells, schedulers and editors leave beside a run.
LITTER = re.compile(r"(?:^|/)(?:[^/]*(?:\.log|\.sw[op]|~)|slurm-[^/]*\.out|nohup\.out|\.DS_Store)$")


def walk(folder: str, work_folder: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """Yield (folder, skipped subfolders, file names) for each folder from this one down.

    Links to folders are followed, unless they lead to one that was met before.
    """
    seen = {os.path.realpath(folder), os.path.realpath(work_folder)}
    for parent, folders, names in os.walk(folder, followlinks=True):
        passed = []
        for name in folders:
            real = os.path.realpath(os.path.join(parent, name))
            passed += [name] * (name in _NO_INPUTS or real in seen)
            seen.add(real)
        folders[:] = (name for name in folders if name not in passed)
        yield parent, passed, names


def files_in(path: str, work_folder: str = "") -> Iterator[str]:
    """A file itself, or the files in a folder except `LITTER` and those in `_NO_INPUTS`."""
    if os.path.isfile(path):
        yield os.path.normpath(path)
    elif os.path.basename(path) not in _NO_INPUTS:
        for parent, _, names in walk(path, work_folder or path):
            inner = (os.path.normpath(os.path.join(parent, name)) for name in names)
            yield from (each for each in inner if os.path.isfile(each) and not LITTER.search(each))
