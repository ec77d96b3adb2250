"""The files that a simulator has left in an evaluation's folder, found by name or by wildcard."""

import glob
from pathlib import Path, PurePath

from hopspy.evaluators.folders import STDERR, STDOUT, Folders
from hopspy.numerals import first_few
from hopspy.tables.faults import AbsentError, ReadingError
from hopspy.tables.outputs import Output

LISTED_FILES = 10


class OutputFiles:
    """Opens each file once, however many responses are read from it."""

    def __init__(self, folder: Path, folders: Folders) -> None:
        self.folder, self._folders = folder, folders
        self._opened: dict[str, Output] = {}

    def matches(self, name: str) -> list[str]:
        """The file of this name; or those that its wildcards match, and the simulator has made."""
        if (self.folder / name).exists():
            return [name]
        given = self._folders.given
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
        """All that the simulator has added."""
        return self._folders.new_files(self.folder)

    def likely_outputs(self) -> list[str]:
        """The streams, and the first few files that the simulator has added."""
        return [STDOUT, STDERR, *self.new_files()[:LISTED_FILES]]
