"""Writes a first deck and its evaluator, from the files in starters/."""

import os
import shlex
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
        """The shell command that compiles the evaluator."""
        compiler = os.getenv(self.compiler_variable) or self.compiler
        return " ".join([compiler, "-O2", "-o", self.program, self.source, *self.libraries])


LANGUAGES = {
    "python": Language("evaluator.py"),
    "shell": Language("evaluator.sh"),
    "c": Language("evaluator.c", "cc", "CC", ("-lm",)),
    "fortran": Language("evaluator.f90", "gfortran", "FC"),
}


def start_project(folder: str, language: Language) -> list[str]:
    """Write a classic deck and its evaluator, and return the lines that say what to do next."""
    home, steps = Path(folder), []
    deck = Template((_STARTERS / DECK).read_text()).substitute(command=f"./{language.program}")
    texts = {DECK: deck, language.source: (_STARTERS / language.source).read_text()}
    _write(home, texts, language.program)
    lines = [f"Wrote the deck {home / DECK} and the evaluator {home / language.source}."]
    if language.compiler and _compiles(home, language):
        lines.append(f"Compiled it. After a change, do so again with: {language.build_command()}")
    elif language.compiler:
        lines.append("It could not be compiled here; that is the first step below.")
        steps.append(language.build_command())
    return [*lines, *_next_steps(home, steps)]


def start_template_project(folder: str) -> list[str]:
    """Write a deck by names, a template and a toy simulator; return what to do next, as lines."""
    home, names = Path(folder), (DECK, "tank.in", "simulator.py")
    _write(home, {name: (_STARTERS / "template" / name).read_text() for name in names}, names[-1])
    deck, template, simulator = (home / name for name in names)
    wrote = f"Wrote the deck {deck}, the template {template} and the simulator {simulator}."
    return [wrote, *_next_steps(home, [])]


def _next_steps(home: Path, first: list[str]) -> list[str]:
    steps = [] if home.resolve() == Path.cwd() else [f"cd {shlex.quote(_as_argument(home))}"]
    steps += [*first, f"hopspy check {DECK} --evaluate", f"hopspy {DECK}", "hopspy report"]
    return ["", "Next:", *(f"  {step}" for step in steps)]


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _write(home: Path, texts: dict[str, str], program: str) -> None:
    """Write all the files or, if one exists or cannot be written, none."""
    paths = [home / name for name in dict.fromkeys([*texts, program])]
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        advice = "nothing was written; name another folder, as in: hopspy init FOLDER"
        raise InputError(f"{', '.join(taken)}: error: already there, so {advice}")
    try:
        home.mkdir(parents=True, exist_ok=True)
        with ExitStack() as undo:
            for name, text in texts.items():
                path = home / name
                path.touch(0o777 if name == program else 0o666, exist_ok=False)
                undo.callback(path.unlink)
                path.write_text(text)
            undo.pop_all()
    except OSError as error:
        raise RunError(f"cannot write {error.filename or home}: {error.strerror}") from None


def _compiles(home: Path, language: Language) -> bool:
    """Compile the evaluator; return whether that worked. Errors go to standard error."""
    import subprocess  # every command imports this module, and few need that one

    return subprocess.run(language.build_command(), shell=True, cwd=home).returncode == 0
