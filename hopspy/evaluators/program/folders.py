"""The private folder in which one evaluation runs."""

import itertools
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hopspy.errors import RunError
from hopspy.evaluators.program.links import Links, Placed
from hopspy.evaluators.program.template import Template

STDOUT, STDERR = "stdout.txt", "stderr.txt"


@dataclass(frozen=True)
class Folders:
    """Makes each evaluation's folder below `parent`, with its templates and linked files."""

    parent: str
    templates: Mapping[str, Template]
    links: Links
    mode: int = 0o777  # of a folder; fewer permissions if a template is private

    @cached_property
    def given(self) -> frozenset[str]:
        """The names that hopspy, and not the simulator, puts in each folder."""
        return frozenset([*self.templates, *self.links.targets, STDOUT, STDERR])

    def make(self, tag: int, values: Mapping[str, float]) -> tuple[Path, Placed]:
        """A new folder that is ready for the simulator, and what was copied into it."""
        try:
            folder = self._claim(tag)
        except OSError as error:
            raise RunError(f"cannot make a folder in {self.parent}: {error.strerror}") from None
        try:
            return folder, self._populate(folder, values)
        except OSError as error:
            remove(folder)
            raise RunError(f"cannot write in {folder}: {error}") from None

    def _claim(self, tag: int) -> Path:
        """Make a new folder TAG, or TAG-2, TAG-3 ... Only one run's mkdir succeeds, even on NFS."""
        os.makedirs(self.parent, exist_ok=True)
        folder, numbers = Path(self.parent, str(tag)), itertools.count(2)
        while True:
            try:
                folder.mkdir(self.mode)
            except FileExistsError:
                folder = folder.with_name(f"{tag}-{next(numbers)}")
            else:
                return folder

    def _populate(self, folder: Path, values: Mapping[str, float]) -> Placed:
        """Write the templates, then place the links, so that no write goes through a link."""
        for inner in {os.path.dirname(name) for name in self.given} - {""}:
            os.makedirs(folder / inner, exist_ok=True)
        for name, template in self.templates.items():
            (folder / name).write_bytes(template.filled(values))
        return self.links.place(folder)


def remove(folder: Path) -> None:
    """Delete a folder that `Folders.make` returned. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
