"""The user's files that an "Evaluator" sublist names."""

import glob
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hopspy.evaluators.program.command import needs_shell
from hopspy.parameters import Settings

_LISTS = ("Executable Name", "Command", "Input Template", "Linked Files")


def named_files(settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield (parameter name, word) for each word of the sublist that may name a file."""
    for name in (*_LISTS, "Function"):
        if name in settings.parameters and (text := settings[name]):
            words = shell_words(text) if name in _LISTS else [_module_file(text)]
            yield from ((name, word) for word in words)


def matching_paths(word: str) -> list[str]:
    """The file or folder of this name if there is one; else the paths that its wildcards match."""
    return [word] if os.path.exists(word) else sorted(glob.glob(word, recursive=True))


def linked_paths(settings: Settings, words: Sequence[str] = ()) -> list[str]:
    """The paths that "Linked Files", or the given `words` of it, match, without templates."""
    words = words or listed_files(settings, "Linked Files")
    found = (path for word in words for path in matching_paths(word))
    templates = set(map(os.path.normpath, listed_files(settings, "Input Template")))
    return sorted(set(map(os.path.normpath, found)) - templates)


def listed_files(settings: Settings, name: str) -> list[str]:
    """The words of a parameter that lists files; [] if its quotes are unbalanced."""
    with suppress(ValueError):  # reported as an error elsewhere
        return shlex.split(settings.get(name, ""))
    return []


def shell_words(line: str) -> list[str]:
    """The words of a line for the shell, with its operators among them."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        return list(lexer)
    except ValueError:
        return line.split()


def _module_file(function: str) -> str:
    return function.partition(":")[0].strip().removesuffix(".py").replace(".", "/") + ".py"


def warn_of_other_folder(settings: Settings) -> None:
    """Point out a file that is missing here, but lies beside a deck in another folder."""
    home = os.path.dirname(settings.place.source)
    for name, path in named_files(settings) if home else ():
        is_beside = not os.path.exists(path) and os.path.isfile(os.path.join(home, path))
        if is_beside and (settings.faulted(name) or _is_plain_argument(settings, name, path)):
            text = f'"{path}" is beside the deck, but files are sought from the current folder'
            advice = f"first run: cd {shlex.quote(home)}"
            settings.diagnostics.add(settings.place_of(name), "warning", f"{text}; {advice}")
            return


def _is_plain_argument(settings: Settings, name: str, word: str) -> bool:
    """Whether a word is an argument, like sim.py, of a command with no shell to change folder."""
    line = settings[name]
    is_command = name == "Executable Name" and settings["Evaluator Type"] == "System Call"
    return is_command and not needs_shell(line) and word in line.split()[1:]
