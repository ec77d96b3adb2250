"""The user's "Executable Name": a line for the shell, which most often needs no shell."""

import os
import re
import shutil
from typing import NamedTuple

from hopspy.errors import InputError

_PLAIN = re.compile(r"[\w./+,:@%= -]*")
_SHELL_WORD = re.compile(
    r"[.:]|case|cd|command|eval|exec|exit|export|for|if|set|source|time|trap|ulimit|umask|unset"
    r"|until|while"
)


class Command(NamedTuple):
    """A command line, and the program to start directly if the shell would add nothing."""

    line: str
    program: str | None
    note: str = ""


def needs_shell(text: str) -> bool:
    """Whether the shell would do more with this text than split it at blanks."""
    return not _PLAIN.fullmatch(text)


def find_command(line: str) -> Command:
    """Check that the program exists, as far as that can be told without running the shell."""
    words = line.split()
    if not words:
        raise InputError("is empty")
    name = words[0]
    if needs_shell(name) or "=" in name or _SHELL_WORD.fullmatch(name):
        return Command(line, None)
    note = ""
    program = name if "/" in name else shutil.which(name)
    if program is None and os.path.isfile(name):
        note = f'"{name}" is not in PATH, so the one in the current folder is run'
        program, line = f"./{name}", f"./{line.lstrip()}"
    if program is None:
        raise InputError(f'names "{name}", which is neither in PATH nor in the current folder')
    if not os.path.isfile(program):
        raise InputError(f'names "{name}", but there is no such file (from {os.getcwd()})')
    if not os.access(program, os.X_OK):
        raise InputError(f'names "{name}", which may not be executed; try: chmod +x {name}')
    return Command(line, None if needs_shell(line) else program, note)
