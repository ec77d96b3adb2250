"""What the simulator of a deck is made of: the files that it runs and reads, or its function."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from hopspy.deck.evaluator_files import linked_paths, shell_words
from hopspy.deck.file_kinds import is_deck, is_for_results, is_report
from hopspy.errors import InputError
from hopspy.importing import import_object
from hopspy.journal.contents import Contents, Part, file_part
from hopspy.journal.history import FOLDER
from hopspy.parameters import Settings

_NO_INPUTS = (FOLDER, "__pycache__", ".git")  # folders
_BEFORE_A_PROGRAM = (";", "&&", "||", "|", "&", "(", "do", "then", "else", "exec", "env", "time")


def contents_of(evaluators: Sequence[Settings], problems: Sequence[str] = ()) -> Contents:
    """Those of the "Evaluator" and any "Surrogate", and the problems of a tuning that are files."""
    return Contents(partial(_parts, evaluators, problems))


def _parts(evaluators: Sequence[Settings], problems: Sequence[str]) -> dict[str, Part]:
    parts = problem_parts(problems)
    for number, settings in enumerate(evaluators):
        if name := settings.get("Function"):
            from hopspy.journal.captures import function_parts

            with suppress(InputError):  # which the deck is refused for
                role = "the surrogate" if number else "the function"
                parts |= function_parts(role, import_object(name))
        else:
            line = settings.get("Command") or settings.get("Executable Name", "")
            parts |= command_parts(shell_words(line))
            parts |= _linked_parts(linked_paths(settings), settings.get("Work Folder", FOLDER))
    return parts


def problem_parts(problems: Iterable[str]) -> dict[str, Part]:
    """Those of the problems of a tuning that are files."""
    files = filter(os.path.isfile, problems)
    return {key: part for path in files for key, part in file_part(path).items()}


def command_parts(words: Sequence[str]) -> dict[str, Part]:
    """Those of a command's programs, and of the files among its arguments."""
    parts: dict[str, Part] = {}
    has_script = False
    for before, word in zip([";", *words], words):
        is_program = before in _BEFORE_A_PROGRAM or ("=" in before and before[0] != "-")
        path = word.rpartition("=")[2] if word.startswith("-") else word
        if os.path.isfile(path) and ">" not in before and _is_input(path):
            is_run = not has_script or os.access(path, os.X_OK)
            parts |= file_part(os.path.normpath(path), may_be_written=not is_run)
            has_script = True
        elif is_program and "/" not in word and (found := shutil.which(word)):
            (part,) = file_part(found).values()
            parts[f"program {word}"] = part._replace(label=f"the program {word}")
    return parts


def _linked_parts(paths: Iterable[str], work_folder: str) -> dict[str, Part]:
    files = (file for path in paths for file in files_in(path, work_folder) if _is_input(file))
    return {key: part for file in files for key, part in file_part(file).items()}


def files_in(path: str, work_folder: str = FOLDER) -> Iterator[str]:
    """A file; or those in a folder, but for hopspy's own and Python's."""
    work = os.path.realpath(work_folder)
    if os.path.isfile(path):
        yield os.path.normpath(path)
    for parent, folders, names in os.walk(path):
        if os.path.basename(parent) in _NO_INPUTS or os.path.realpath(parent) == work:
            folders.clear()
        else:
            inner = (os.path.normpath(os.path.join(parent, name)) for name in names)
            yield from filter(os.path.isfile, inner)


def _is_input(path: str) -> bool:
    """Whether a file is none of hopspy's decks, results and streams, which wildcards also match."""
    status = os.stat(path)
    for stream in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(stream)):
                return False
    return not (status.st_size and (is_for_results(path) or is_report(path) or is_deck(path)))
