"""The command of a tuning run: words with placeholders, which no shell ever reads."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from hopspy.deck.simulator.braces import brace_faults
from hopspy.deck.simulator.format_checks import complaints, range_fault
from hopspy.errors import InputError
from hopspy.evaluators.base import SEED
from hopspy.evaluators.program.command import find_command, needs_shell, split
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.placeholders import formats_in, placeholders
from hopspy.evaluators.program.rounding import Grid, Rounding
from hopspy.parameters import Settings
from hopspy.problem.responses import Response
from hopspy.variables import Variable

PLACES = ("problem", "parameter_file", "measure_file", "scratch")
_OPALS_WAY = ("{parameter_file}", "{problem}", "{measure_file}")
_OPERATOR = re.compile(r"\|\|?|&&?|;|[012]?(?:>>?|<).*")
_SHELLS = ("sh", "ash", "bash", "dash", "ksh", "zsh", "csh", "tcsh", "fish")
_ADVICE = "put the line in a script, and give that the values as arguments"


def command_words(
    command: str | Sequence[str], variables: Sequence[Variable], measures: Sequence[Response]
) -> list[str]:
    """The checked words of a command. With no placeholder but {seed}, OPAL's three are added."""
    words = _words_of_line(command) if isinstance(command, str) else list(map(_word, command))
    if not words or "\0" in "".join(words):
        raise InputError("has a null character" if words else "is empty")
    known, used = [*(variable.name for variable in variables), *PLACES], _names_in(words)
    for braces, _, fault in brace_faults(" ".join(words), [*known, SEED]):
        if fault:
            raise InputError(f'has "{braces}", which {fault.replace("variable", "parameter")}')
    if re.match(r"\w+=", words[0]):
        raise InputError(f'begins with "{words[0]}", but no shell reads it; put "env" before that')
    _check_shell_text(words, known)
    words[0] = words[0] if _names_in(words[:1]) else _program(words[0])
    if used.isdisjoint(known):
        return [*words, *_OPALS_WAY]
    if "measure_file" not in used and (unread := [m.name for m in measures if not m.is_printed]):
        raise InputError(f"has no {{measure_file}}, so the measure {unread[0]} needs a pattern")
    return words


def check_reach(
    words: list[str],
    variables: Sequence[Variable],
    used_elsewhere: Collection[str],
    problems: Collection[str],
) -> None:
    """Refuse a command that would never be given a parameter, or its problem."""
    used = _names_in(words)
    if used.isdisjoint([*PLACES, *(each.name for each in variables)]):
        return  # it is given OPAL's three arguments
    free = [each.name for each in variables if each.stored_bounds[0] < each.stored_bounds[1]]
    due = [name for name in free if not ("parameter_file" in used or name in used_elsewhere)]
    for name in (
        name for name in due + ["problem"] * (not are_repeats(problems)) if name not in used
    ):
        raise InputError(f"has no {{{name}}}, so that would never reach the program")


def are_repeats(problems: Collection[str]) -> bool:
    """Whether a program need not be told its problem: there is one, or they only count runs."""
    return len(set(problems)) < 2 or all(map(str.isdecimal, problems))


def format_fault(file_format: str, variables: Sequence[Variable]) -> str | None:
    """Why the parameter file cannot have this format, to follow the setting's name; or None."""
    values = (str(value) for each in variables for value in each.values)
    if file_format == "OPAL" and (word := next((each for each in values if ":" in each), None)):
        return f'"OPAL" has colons between the fields, and so cannot hold the value "{word}"'
    return None


def with_rounding(
    variables: Sequence[Variable], command: str | Sequence[str], settings: Settings, name: str
) -> tuple[list[Variable], Rounding]:
    """The variables with their defaults as the command writes them, and what rounds a setting so.

    The command is the parameter of the `settings` that has this `name`.
    """
    formats = formats_in([command] if isinstance(command, str) else map(_word, command))
    if "parameter_file" in formats:  # which has the plain format
        formats = {name: (*each, Format()) for name, each in formats.items()}
    grids = {
        i: grid
        for i, each in enumerate(variables)
        if each.kind in ("real", "integer")
        and (grid := _grid(each, formats.get(each.name, (Format(),)), settings, name))
    }
    rounded = [
        replace(each, default=grids[i](each.default)) if i in grids else each
        for i, each in enumerate(variables)
    ]
    return rounded, Rounding(grids)


def _grid(
    variable: Variable, formats: tuple[Format, ...], settings: Settings, name: str
) -> Grid | None:
    """The values that a real variable can be given. Formats that spoil a variable are refused."""
    lower = max(variable.lower, sys.float_info.min) if variable.log else variable.lower
    grid = Grid(formats, lower, variable.upper, variable.kind == "integer")
    for text in complaints(variable.name, grid, variable.default, by_factors=variable.log):
        settings.warn(name, text)
    if fault := range_fault(variable.name, grid, variable.default):
        settings.error(name, fault)
    if variable.kind != "real" or (written := grid.as_written()) is None:
        return None
    if (default := written(variable.default)) != variable.default and grid.rounds:
        text = f"rounds the default of {variable.name} from {variable.default!r} to {default!r}"
        settings.warn(name, text)
    return written


def _word(given: Any) -> str:
    return os.fsdecode(given) if isinstance(given, os.PathLike | bytes) else str(given)


def _words_of_line(line: str) -> list[str]:
    words = split(line)
    for word in re.sub(r"'[^']*'|\"[^\"]*\"", "_", line).split():
        if _OPERATOR.fullmatch(word):
            raise InputError(f'has "{word}", but no shell reads it; {_ADVICE}')
    return words


def _names_in(words: Sequence[str]) -> set[str]:
    return {found[1] for word in words for found in placeholders(word)}


def _check_shell_text(words: list[str], known: list[str]) -> None:
    shell = next((i for i, word in enumerate(words) if os.path.basename(word) in _SHELLS), None)
    for option, script in zip(words[shell:], words[shell + 1 :]) if shell is not None else ():
        if re.fullmatch(r"-[a-z]*c[a-z]*", option) and (inside := _names_in([script]) & {*known}):
            raise InputError(f"has {{{min(inside)}}} inside the shell's text; {_ADVICE}")


def _program(name: str) -> str:
    if not (needs_shell(name) or " " in name):
        return find_command(name).line
    if not shutil.which(name):
        raise InputError(f'names "{name}", which is no program that can be run')
    return name
