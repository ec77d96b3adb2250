"""One run of the user's program, with one setting on one problem."""

import os
import re
import shlex
import sys
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, cast

from hopspy.errors import RunError
from hopspy.evaluators.base import SEED, SEED_VARIABLE, Transcript
from hopspy.evaluators.processes.control import spawn
from hopspy.evaluators.processes.guardian import stand_by
from hopspy.evaluators.processes.runner import ProgramRunner
from hopspy.evaluators.processes.usage import Usage, launched, read_usage
from hopspy.evaluators.program.complaints import declared_failure, with_error_line
from hopspy.evaluators.program.placeholders import as_text, fill
from hopspy.numerals import read_number
from hopspy.problem.outcome import SUCCESS, Kind, Outcome
from hopspy.problem.request import Request
from hopspy.problem.responses import EXIT_STATUS, Response, measure_failure, outcome_by_names
from hopspy.tables.faults import ReadingError
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import Pattern
from hopspy.tables.picking import Finding, failed, pick
from hopspy.text import read_end
from hopspy.variables import Variable, written_values
from hopspy.vectors import Values

_MEASURE_LINE = re.compile(r"""^[ \t]*["']?(\w+)["']?[ \t=:,;]+(\S+)""", re.MULTILINE)
_QUOTED = 600
_SHOWN = 2**20  # bytes of a file that a transcript has
FILE_FORMATS = ("Plain", "OPAL")


class ProgramRuns(ProgramRunner):
    """Runs the command in the current folder. Its files lie in a temporary one of its own."""

    def __init__(
        self,
        words: list[str],
        variables: Sequence[Variable],
        problems: Sequence[str],
        measures: Sequence[Response],
        needed: Sequence[str],
        sound_statuses: Collection[float] = (0,),
        timeout: float | None = None,
        file_format: str = FILE_FORMATS[0],
        fail_if: Pattern | None = None,
    ) -> None:
        super().__init__(timeout)
        self._fail_if = fail_if
        self._has_kinds = file_format == "OPAL"
        self._words = words
        self._variables = variables
        self._problems = problems
        self._measures, self._needed = measures, needed
        self._sound_statuses = sound_statuses

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        outcome, texts = self.transcribe(tag, request)
        if outcome is None or outcome.message == SUCCESS:
            return outcome
        account = [f"{label}: {text[-_QUOTED:].strip()}" for label, text in texts]
        return outcome.explained(detail="\n".join(filter(None, [*account, outcome.detail])))

    def transcribe(self, tag: int, request: Request) -> tuple[Outcome | None, Transcript]:
        if self._supervisor.stopping:
            return None, []
        try:
            with tempfile.TemporaryDirectory(prefix="hopspy-", ignore_cleanup_errors=True) as name:
                return self._run_in(Path(name), tag, request)
        except OSError as error:
            where = tempfile.tempdir or "a temporary folder"
            raise RunError(f"cannot run the command with its files in {where}: {error}") from None

    def _run_in(
        self, folder: Path, tag: int, request: Request
    ) -> tuple[Outcome | None, Transcript]:
        values, (scenario, seed, _) = written_values(self._variables, request.x), request.case
        listing = "".join(self._line(each, values[each.name]) for each in self._variables)
        (folder / "parameters").write_bytes(os.fsencode(listing))
        (folder / "scratch").mkdir()
        places = {
            "problem": self._problems[scenario or 0],
            "parameter_file": str(folder / "parameters"),
            "measure_file": str(folder / "measures"),
            "scratch": str(folder / "scratch"),
        }
        environment = dict(os.environb)
        if seed:
            values, environment[SEED_VARIABLE.encode()] = {SEED: seed} | values, b"%d" % seed
        filled = ((word, fill(word, values | places)) for word in self._words)
        words = [text for word, text in filled if text or not word]  # an empty category is no flag
        command = launched(words, folder / "usage", folder / "output")
        stand_by()
        child = spawn(sys.executable, command, environment)
        outcome = self._see_through(tag, child, lambda status, watch: self._read(folder))
        texts = [("command", shlex.join(words)), ("parameter file", listing)]
        texts.append(("output", _end_of(folder / "output")))
        if any(not each.is_printed for each in self._measures):
            texts.append(("measure file", _end_of(folder / "measures")))
        return outcome, texts

    def _line(self, variable: Variable, value: Any) -> str:
        """A variable's line in the parameter file. OPAL knows reals, integers and categories."""
        if not self._has_kinds:
            return f"{variable.name} {as_text(value)}\n"
        is_real = variable.kind == "real" or any(isinstance(v, float) for v in variable.values)
        kind = "categorical" if variable.kind == "categorical" else "real" if is_real else "integer"
        return f"{variable.name}:{kind}:{as_text(value)}\n"

    def _read(self, folder: Path) -> Outcome:
        usage = read_usage(folder / "usage")
        if (status := usage.get(EXIT_STATUS)) is None or status < 0:
            message = f"Killed by signal {-status:g}." if status else "Killed."
            return with_error_line(Outcome.failed(message, Kind.CRASH), [folder / "output"])
        try:
            outcome = self._outcome(usage, Output(folder / "output", "output"), folder / "measures")
        except ReadingError as error:
            return Outcome.failed(str(error))
        return with_error_line(outcome, [folder / "output"]) if outcome.is_crash else outcome

    def _outcome(self, usage: Usage, output: Output, measure_file: Path) -> Outcome:
        if self._fail_if and (failure := declared_failure(self._fail_if, [output])):
            return failure
        if (status := usage[EXIT_STATUS]) not in self._sound_statuses:
            return Outcome.failed(f"Exit status {status:g}.", Kind.CRASH)
        written = _written_measures(measure_file)
        found = {each.name: written.get(each.name) for each in self._measures}
        sources = {each.name: each.source for each in self._measures if each.is_printed}
        printed = {name: _one_number(each) for name, each in pick(output, sources).items()}
        found |= {name: cast(float | None, each.value) for name, each in printed.items()}
        responses, lack, *_ = outcome_by_names(usage | found, self._needed)
        outcome = Outcome(responses, lack or measure_failure(self._measures, responses))
        causes = (each.fault for n, each in printed.items() if outcome.message.endswith(f" {n}."))
        return outcome.explained(message=f"{outcome.message} {next(causes, '')}".rstrip())


def _written_measures(path: Path) -> dict[str, float | None]:
    blocks = Output(path, "the measure file").blocks() if path.is_file() else ()
    lines = (line for block in blocks for line in _MEASURE_LINE.findall(block))
    return {name: read_number(word) for name, word in lines}


def _one_number(found: Finding) -> Finding:
    """A finding as one number. A table or a list with more entries is a failure."""
    if not isinstance(found.value, Values):
        return found
    if len(found.value) == 1:
        return found._replace(value=found.value[0])
    return failed(ReadingError(f'{found.account}; a measure is one number, so pick it by "Where"'))


def _end_of(path: Path) -> str:
    return read_end(path, _SHOWN) or ""
