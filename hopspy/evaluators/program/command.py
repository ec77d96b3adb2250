"""The user's "Executable Name": a line for the shell, which most often needs no shell."""

import os
import re
import shlex
import shutil
from typing import NamedTuple

from hopspy.errors import InputError
from hopspy.evaluators.program.placeholders import open_quote

_PLAIN = re.compile(r"[\w./+,:@%= -]*")
_SHELL_WORD = re.compile(
    r"[.:]|case|cd|command|eval|exec|exit|export|for|if|set|source|time|trap|ulimit|umask|unset"
    r"|until|while|alias|hash|read|readonly|type|unalias|wait"
)
_PROGRAM = re.compile(r"\s*(?:\w+=(?:'[^']*'|[^\s'])*\s+)*('[^']+'(?!\S)|[^\s;&|<>]*)")
_SHELL_GRAMMAR = re.compile(r"then|else|elif|fi|do|done|esac|break|continue|return|shift|module")
_NEXT_STEP = re.compile(r"&&|\|\||(?<![\\>])[;|]")
_ANCHOR = re.compile(r'"\$\(\[ -e (\S+) \] && echo \. \|\| printf %s .*?\)"/\1')
_INTERPRETER = re.compile(rb"#![ \t]*([^ \t\n\0]+)[ \t]*([^\n]*)\n")


class Command(NamedTuple):
    """A command line, and the program to start directly if the shell would add nothing."""

    line: str
    program: str | None
    note: str = ""


def needs_shell(text: str) -> bool:
    """Whether the shell would do more with this text than split it at blanks."""
    return not _PLAIN.fullmatch(text)


def split(text: str) -> list[str]:
    """The words of a line, with the shell's quoting. An error is to follow a parameter's name."""
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError("has a quote that is not closed, or ends in a backslash") from None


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
    _check_program(name, program)
    return Command(line, None if needs_shell(line) else program, note)


def program_word(line: str) -> str:
    """The first word of a command line that does not set a variable."""
    return _around_program(line)[1]


def _around_program(line: str) -> tuple[str, str, str]:
    start, end = found.span(1) if (found := _PROGRAM.match(line)) else (0, 0)
    return line[:start], line[start:end], line[end:]


def anchored(line: str) -> str:
    """A checked command line that starts the same program from any folder."""
    before, word, after = _around_program(line)
    if word.startswith("'") and "/" in word:
        program: str | None = word.strip("'")
        _check_program(word.strip("'"), word.strip("'"))
    else:
        program = find_command(word or line).program
    if program is None or os.path.isabs(program):
        return line
    path = shlex.quote(os.path.join(os.getcwd(), program.removeprefix("./")))
    return before + path.replace("{", "{''") + after  # a folder's name has no placeholders


def later_steps(line: str) -> list[re.Match[str]]:
    """The matches of the plain words that begin a line's later steps, each as group 1."""
    ends = (each for each in _NEXT_STEP.finditer(line) if not open_quote(line[: each.start()]))
    found = filter(None, (_PROGRAM.match(line, each.end()) for each in ends))
    return [step for step in found if step[1] and not _is_for_the_shell(step[1])]


def _is_for_the_shell(word: str) -> bool:
    return needs_shell(word) or bool(_SHELL_WORD.fullmatch(word) or _SHELL_GRAMMAR.fullmatch(word))


def with_steps_anchored(line: str) -> str:
    """A line whose later steps find their programs in the current folder, from any other.

    But a program of that name in the evaluation's folder comes first: a step may have built it.
    """
    home = shlex.quote(os.getcwd()).replace("{", "{''")
    for step in reversed(later_steps(line)):
        name = step[1]
        is_local = os.path.isfile(name) and not os.path.isabs(name)
        if is_local and ("/" in name or not shutil.which(name)):
            where = f'"$([ -e {name} ] && echo . || printf %s {home})"/{name}'
            line = line[: step.start(1)] + where + line[step.end(1) :]
    return line


def as_written(line: str) -> str:
    """The line without what `with_steps_anchored` has added."""
    return _ANCHOR.sub(r"\1", line)


def _check_program(name: str, program: str) -> None:
    if os.path.isdir(program):
        raise InputError(f'names "{name}", which is a folder')
    if not os.path.isfile(program):
        raise InputError(f'names "{name}", but there is no such file (from {os.getcwd()})')
    if not os.access(program, os.X_OK):
        raise InputError(f'names "{name}", which may not be executed; try: chmod +x {name}')
    if fault := _script_fault(program):
        raise InputError(f'names "{name}", whose #! line {fault}')


def _script_fault(program: str) -> str | None:
    """Why a script could not start; the shell would only say "not found"."""
    try:
        with open(program, "rb") as file:
            first = _INTERPRETER.match(file.read(256))
    except OSError:
        return None
    if first is None:
        return None
    interpreter, argument = map(os.fsdecode, first.groups())
    named_by_env = interpreter.endswith("/env") and " " not in argument
    if (argument if named_by_env else interpreter).endswith("\r"):
        return "ends in a carriage return; save it with Unix line ends"
    if not os.path.exists(interpreter):
        return f"asks for {interpreter}, which does not exist; correct that line"
    return None
