"""The user's files that an "Evaluator" sublist names."""

import glob
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hopspy.evaluators.command import needs_shell
from hopspy.parameters import Settings

_LISTS = ("Executable Name", "Command", "Input Template", "Linked Files")


def named_files(settings: Settings) -> Iterator[tuple[str, str]]:
    """Each word that may be a file, after the parameter that has it."""
    for name in (*_LISTS, "Function"):
        if name in settings.parameters and (text := settings[name]):
            words = shell_words(text) if name in _LISTS else [_module_file(text)]
            yield from ((name, word) for word in words)


def linked_paths(settings: Settings, words: Sequence[str] = ()) -> list[str]:
    """The files and folders that "Linked Files" or some of its words stand for, less templates."""
    words = words or listed_files(settings, "Linked Files")
    found = (p for w in words for p in ([w] if os.path.exists(w) else glob.glob(w, recursive=True)))
    templates = set(map(os.path.normpath, listed_files(settings, "Input Template")))
    return sorted(set(map(os.path.normpath, found)) - templates)


def listed_files(settings: Settings, name: str) -> list[str]:
    """The words of a list of files."""
    with suppress(ValueError):  # which the deck is refused for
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
    """As the script in `python3 sim.py`. With the shell's help, a command may run elsewhere."""
    line = settings[name]
    is_command = name == "Executable Name" and settings["Evaluator Type"] == "System Call"
    return is_command and not needs_shell(line) and word in line.split()[1:]
