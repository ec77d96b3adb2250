"""The files that a simulator has left in an evaluation's folder, found by name or by wildcard."""

import glob
import os
from pathlib import Path, PurePath

from hopspy.evaluators.program.folders import STDERR, STDOUT, Folders
from hopspy.numerals import first_few
from hopspy.tables.faults import AbsentError, ReadingError
from hopspy.tables.outputs import Output

LISTED_FILES = 10
_MOST_NEW_FILES = 1000


class OutputFiles:
    """The output files of one evaluation, each opened once however many responses it has."""

    def __init__(self, folder: Path, folders: Folders) -> None:
        self.folder, self._given = folder, folders.given
        self._opened: dict[str, Output] = {}

    def matches(self, name: str) -> list[str]:
        """The file of this name; or else the simulator's own files that match it as a glob."""
        if (self.folder / name).exists():
            return [name]
        given = self._given
        found = glob.glob(name, root_dir=self.folder, recursive=True)
        return sorted(
            path
            for path in found
            if (self.folder / path).is_file() and not any(map(PurePath(path).is_relative_to, given))
        )

    def open(self, name: str) -> Output:
        """The one file that a name stands for. Raises ReadingError if there is none, or several."""
        if not (paths := self.matches(name)):
            raise AbsentError(f"there is no {name}")
        if len(paths) > 1:
            listed = first_few(paths, LISTED_FILES)
            raise ReadingError(f"{name} must match one file, but matches {len(paths)}: {listed}")
        if paths[0] not in self._opened:
            self._opened[paths[0]] = Output(self.folder / paths[0], paths[0])
        return self._opened[paths[0]]

    def new_files(self) -> list[str]:
        """The files that the simulator has added, also in subfolders, from the top down."""
        folder, found = self.folder, []
        for parent, subfolders, names in os.walk(folder):
            inner = os.path.relpath(parent, folder)
            own = (n for n in subfolders if os.path.normpath(f"{inner}/{n}") not in self._given)
            subfolders[:] = sorted(own)
            paths = (os.path.relpath(os.path.join(parent, name), folder) for name in sorted(names))
            found += [path for path in paths if path not in self._given]
            if len(found) > _MOST_NEW_FILES:
                break
        return found

    def likely_outputs(self) -> list[str]:
        """The files of stdout and stderr, and the first few that the simulator has added."""
        return [STDOUT, STDERR, *self.new_files()[:LISTED_FILES]]
