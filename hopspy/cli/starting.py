"""Writes a first deck and its evaluator, from the files in starters/."""

import os
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path
from string import Template
from typing import NamedTuple

from hopspy.errors import InputError, RunError

DECK = "params.txt"
_STARTERS = Path(__file__).with_name("starters")


class Language(NamedTuple):
    """An evaluator's source, and what compiles it if it is no script."""

    source: str
    compiler: str = ""
    compiler_variable: str = ""
    libraries: tuple[str, ...] = ()

    @property
    def program(self) -> str:
        """The file that the deck runs."""
        return Path(self.source).stem if self.compiler else self.source

    def build_command(self) -> str:
        """A line for the shell."""
        compiler = os.getenv(self.compiler_variable) or self.compiler
        return " ".join([compiler, "-O2", "-o", self.program, self.source, *self.libraries])


LANGUAGES = {
    "python": Language("evaluator.py"),
    "shell": Language("evaluator.sh"),
    "c": Language("evaluator.c", "cc", "CC", ("-lm",)),
    "fortran": Language("evaluator.f90", "gfortran", "FC"),
}


def start_project(folder: str, language: Language) -> list[str]:
    """Write the files, and return the lines that say what to do next."""
    home = Path(folder)
    paths = [home / name for name in dict.fromkeys([DECK, language.source, language.program])]
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        advice = "nothing was written; name another folder, as in: hopspy init FOLDER"
        raise InputError(f"{', '.join(taken)}: error: already there, so {advice}")
    _write(home, language)
    steps = [] if home.resolve() == Path.cwd() else [f"cd {shlex.quote(_as_argument(home))}"]
    lines = [f"Wrote the deck {paths[0]} and the evaluator {paths[1]}."]
    if language.compiler and _compiles(home, language):
        lines.append(f"Compiled it. After a change, do so again with: {language.build_command()}")
    elif language.compiler:
        lines.append("It could not be compiled here; that is the first step below.")
        steps.append(language.build_command())
    steps += [f"hopspy check {DECK} --evaluate", f"hopspy {DECK}", "hopspy report"]
    return [*lines, "", "Next:", *(f"  {step}" for step in steps)]


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _write(home: Path, language: Language) -> None:
    """Both files or neither."""
    deck = Template((_STARTERS / DECK).read_text()).substitute(command=f"./{language.program}")
    texts = {DECK: deck, language.source: (_STARTERS / language.source).read_text()}
    try:
        home.mkdir(parents=True, exist_ok=True)
        with ExitStack() as undo:
            for name, text in texts.items():
                path = home / name
                path.touch(0o777 if name == language.program else 0o666, exist_ok=False)
                undo.callback(path.unlink)
                path.write_text(text)
            undo.pop_all()
    except OSError as error:
        raise RunError(f"cannot write {error.filename or home}: {error.strerror}") from None


def _compiles(home: Path, language: Language) -> bool:
    """The compiler, or the shell that misses it, gives its own reasons on standard error."""
    return subprocess.run(language.build_command(), shell=True, cwd=home).returncode == 0
