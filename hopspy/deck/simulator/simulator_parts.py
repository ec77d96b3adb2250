"""Lists the parts of a deck's simulator: the files that it runs and reads, or its function."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from hopspy.deck.simulator.evaluator_files import linked_paths, listed_files, shell_words
from hopspy.deck.simulator.file_kinds import is_deck, is_for_results, is_report
from hopspy.digests import digest_of
from hopspy.errors import InputError
from hopspy.evaluators.program.trees import LITTER, files_in
from hopspy.importing import import_object
from hopspy.journal.contents import FILE, Contents, Part, file_part
from hopspy.parameters import Settings


def contents_of(evaluators: Sequence[Settings], problems: Sequence[str] = ()) -> Contents:
    """The parts of the "Evaluator", of any "Surrogate", and of tuning problems that are files."""
    return Contents(partial(_parts, evaluators, problems))


def _parts(evaluators: Sequence[Settings], problems: Sequence[str]) -> dict[str, Part]:
    parts = problem_parts(problems)
    for number, settings in enumerate(evaluators):
        if name := settings.get("Function"):
            from hopspy.journal.captures import function_parts

            with suppress(InputError):  # reported as an error elsewhere
                role = "the surrogate" if number else "the function"
                parts |= function_parts(role, import_object(name))
        else:
            line = settings.get("Command") or settings.get("Executable Name", "")
            parts |= command_parts(shell_words(line), problems) | _linked_parts(settings)
    return parts


def problem_parts(problems: Iterable[str]) -> dict[str, Part]:
    """The parts for tuning problems that are files or folders. A program may write in a folder."""
    parts: dict[str, Part] = {}
    for path in problems:
        for file in files_in(path):
            parts |= file_part(file, may_be_written=os.path.isdir(path))
    return parts


def command_parts(words: Sequence[str], problems: Sequence[str] = ()) -> dict[str, Part]:
    """The parts for a command's programs, and for the files among its arguments."""
    parts: dict[str, Part] = {}
    for before, word in zip(["", *words], words):
        if ">" in before or before == "tee":
            continue
        if "/" not in word and not os.path.isfile(word) and (found := shutil.which(word)):
            (part,) = file_part(found).values()
            parts[f"program {word}"] = part._replace(label=f"the program {word}")
        for path in filter(_is_input, _paths_in(word, before, problems)):
            is_run = os.access(path, os.X_OK) or not any(key.startswith(FILE) for key in parts)
            parts |= file_part(os.path.normpath(path), may_be_written=not is_run)
    return parts


def _paths_in(word: str, before: str, problems: Sequence[str]) -> Iterator[str]:
    """The files that a word may stand for."""
    if before == "-m":  # a module of Python
        word = word.replace(".", "/") + ".py"
    word = word if os.path.isfile(word) else word.rpartition("=")[2]
    word = os.path.expanduser(os.path.expandvars(word))
    paths = (
        [word.replace("{problem}", each) for each in problems] if "{problem}" in word else [word]
    )
    return filter(os.path.isfile, paths)


def _linked_parts(settings: Settings) -> dict[str, Part]:
    """The parts for the "Linked Files". A new file is a change, unless only a bare `*` matches."""
    words, parts = listed_files(settings, "Linked Files"), dict[str, Part]()
    for word in sorted(words, key=lambda each: each != "*"):
        for path in linked_paths(settings, [word]):
            is_litter = path != os.path.normpath(word) and LITTER.search(path)
            files = () if is_litter else files_in(path, settings["Work Folder"])
            for file in filter(_is_input, files):
                parts |= file_part(file, counts_if_new=word != "*")
    listing = partial(digest_of, ascii(sorted(words)).encode())
    return parts | ({"linked": Part('the list of "Linked Files"', listing)} if words else {})


def _is_input(path: str) -> bool:
    """Whether a file may be an input: not a deck, result or stream that a wildcard has matched."""
    status = os.stat(path)
    for stream in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(stream)):
                return False
    return not (status.st_size and (is_for_results(path) or is_report(path) or is_deck(path)))
