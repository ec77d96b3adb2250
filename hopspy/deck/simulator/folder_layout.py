"""What goes into the folder of each template evaluation: the templates and the links."""

import glob
import os
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import PurePath

from hopspy.deck.simulator.evaluator_files import matching_paths
from hopspy.deck.syntax.parser import file_suggestion
from hopspy.evaluators.program.folders import STDERR, STDOUT, Folders
from hopspy.evaluators.program.links import Links
from hopspy.evaluators.program.template import Template
from hopspy.journal.recording import FOLDER
from hopspy.output.files import mode_for_copies, why_unwritable
from hopspy.parameters import Settings

LARGEST_TEMPLATE = 32 * 2**20
_SUFFIX = ".template"


def read_folders(
    settings: Settings, outputs: Mapping[str, Settings]
) -> tuple[Folders, dict[str, Template]]:
    """The `Folders` of a sublist, and its templates by path. `outputs` has each file's sublist."""
    sources = {path: _read_template(settings, path) for path in _paths(settings, "Input Template")}
    templates = [(_inner_name(path).removesuffix(_SUFFIX), each) for path, each in sources.items()]
    written, work = [name for name, _ in templates], _work_folder(settings)
    links = list(dict.fromkeys(_links(settings, list(sources), written, [*outputs, work])))
    _check_layout(settings, written, [name for name, _ in links], outputs)
    rights = mode_for_copies([settings.place.source, *sources, *(path for _, path in links)])
    mode = rights | (rights & 0o444) >> 2  # who may read a folder may enter it
    return Folders(work, dict(templates), Links(dict(links), work), mode), sources


def _links(
    settings: Settings, sources: list[str], written: list[str], outputs: list[str]
) -> Iterator[tuple[str, str]]:
    """Each link's name and target. Wildcards skip files of which each evaluation has its own."""
    own = {*map(_inner_name, sources), *written, *outputs, STDOUT, STDERR}
    rooted = [os.path.join(os.sep, each) for each in outputs if glob.has_magic(each)]
    for word in _paths(settings, "Linked Files", has_wildcards=True):
        is_pattern = not os.path.exists(word)
        for path in matching_paths(word):
            is_output = any(map(PurePath(os.sep, _inner_name(path)).match, rooted))
            if not (is_pattern and (is_output or _inner_name(path) in own)):
                held = own if is_pattern else written
                yield from _links_around_own_files(path, _inner_name(path), held, own)


def _links_around_own_files(
    path: str, name: str, held: Collection[str], own: Collection[str]
) -> Iterator[tuple[str, str]]:
    """A link to `path`; or if it is a folder with a `held` file, links to all else in it."""
    if not (os.path.isdir(path) and any(each.startswith(name + os.sep) for each in held)):
        yield name, os.path.abspath(path)
        return
    for entry in sorted(os.listdir(path)):
        if (inner := os.path.join(name, entry)) not in own:
            yield from _links_around_own_files(os.path.join(path, entry), inner, own, own)


def _paths(settings: Settings, name: str, has_wildcards: bool = False) -> list[str]:
    """The files or patterns that a parameter lists. One that matches nothing is an error."""
    try:
        words = list(dict.fromkeys(shlex.split(settings.get(name, ""))))
    except ValueError as error:
        settings.error(name, f"is no list of files: {str(error).lower()}")
        return []
    paths = []
    for word in words:
        if os.path.exists(word) or (has_wildcards and matching_paths(word)):
            paths.append(word)
        else:
            hint = _hint(word, settings[name], has_wildcards)
            settings.error(name, f'names "{word}", but there is no such file{hint}')
        if os.path.normpath(word) == "." and has_wildcards:
            text = f'links the current folder as "{_inner_name(word)}", not the files in it'
            settings.warn(name, f"{text}; for those, write *")
    return paths


def _hint(missing: str, listed: str, has_wildcards: bool) -> str:
    if os.path.exists(listed):
        return f"; put a name with blanks in single quotes: '{listed}'"
    if "," in missing or ("*" in missing and not has_wildcards):
        return "; list each file or folder by its name, with blanks between them"
    return file_suggestion(missing)


def _read_template(settings: Settings, path: str) -> Template:
    try:
        if not os.path.isfile(path):
            fault = "is no plain file"
        elif os.path.getsize(path) > LARGEST_TEMPLATE:
            fault = f"is larger than the limit of {LARGEST_TEMPLATE >> 20} MiB"
        else:
            with open(path, "rb") as file:
                return Template.of(file.read())
    except OSError as error:
        fault = f"cannot be read: {error.strerror}"
    settings.error("Input Template", f'names "{path}", which {fault}')
    return Template.of(b"")


def _is_inside(path: str) -> bool:
    return not os.path.isabs(path) and os.path.normpath(path).split(os.sep)[0] not in (".", "..")


def _inner_name(path: str) -> str:
    """A file's name in an evaluation's folder: its relative path, or if outside, its base name."""
    return os.path.normpath(path) if _is_inside(path) else PurePath(os.path.abspath(path)).name


class Paths:
    """Relative paths, among which one that overlaps another path is found at once."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._names: dict[tuple[str, ...], str] = {}
        self._inside: dict[tuple[str, ...], str] = {}  # for each folder, the first path in it
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        """Add a path."""
        self._names.setdefault(parts := PurePath(name).parts, name)
        for count in range(len(parts)):
            self._inside.setdefault(parts[:count], name)

    def overlapping(self, name: str) -> str | None:
        """One of the paths that equals this one, contains it or lies in it."""
        parts = PurePath(name).parts
        outer = (self._names.get(parts[:count]) for count in range(len(parts) + 1))
        return next(filter(None, outer), self._inside.get(parts))


def _check_layout(
    settings: Settings, templates: list[str], links: list[str], outputs: Mapping[str, Settings]
) -> None:
    """Refuse files whose paths clash, and output files that are linked or outside the folder."""
    taken = dict.fromkeys((STDOUT, STDERR), "a stream of the command")
    paths, linked = Paths(taken), Paths(links)
    for parameter, names in (("Input Template", templates), ("Linked Files", links)):
        for name in names:
            if (other := paths.overlapping(name)) is not None:
                text = (
                    f'puts "{name}" in each folder, which clashes with "{other}" ({taken[other]})'
                )
                settings.error(parameter, f"{text}; list only the files that are to be shared")
            taken[name] = f'from "{parameter}"'
            paths.add(name)
    for output, where in outputs.items():
        if not _is_inside(output):
            where.error("Output File", "must be a path inside the evaluation's own folder")
        elif (link := linked.overlapping(output)) is not None:
            text = f'would be shared by all evaluations, as "{link}" is among the "Linked Files"'
            where.error("Output File", text)


def _work_folder(settings: Settings) -> str:
    folder = os.path.normpath(settings.get("Work Folder", os.path.join(FOLDER, "evaluations")))
    existing = next(p for p in (PurePath(folder), *PurePath(folder).parents) if os.path.lexists(p))
    if why := why_unwritable(os.path.join(existing, "new folder")):
        settings.error("Work Folder", f'is "{folder}", in which no folder can be made: {why}')
    return str(folder)
