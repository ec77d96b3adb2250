"""Evaluates a point by filling in templates, running the simulator and reading what it prints."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hopspy.errors import RunError
from hopspy.evaluators.base import CALL_FAILED, PROBLEM, SEED, SEED_VARIABLE, Transcript
from hopspy.evaluators.processes.control import describe_status, start_in
from hopspy.evaluators.processes.guardian import stand_by
from hopspy.evaluators.processes.runner import ProgramRunner
from hopspy.evaluators.processes.supervisor import Watch
from hopspy.evaluators.processes.usage import launched, read_usage
from hopspy.evaluators.program import folders
from hopspy.evaluators.program.command import as_written
from hopspy.evaluators.program.complaints import declared_failure, with_error_line
from hopspy.evaluators.program.folders import STDERR, STDOUT, Folders
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.output_files import LISTED_FILES, OutputFiles
from hopspy.evaluators.program.placeholders import fill_command, formats_in
from hopspy.evaluators.program.readings import Reader
from hopspy.evaluators.program.rounding import Rounding
from hopspy.problem.outcome import SUCCESS, Failure, Kind, Outcome
from hopspy.problem.request import Request
from hopspy.problem.responses import EXIT_STATUS
from hopspy.tables.faults import ReadingError
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import Pattern
from hopspy.text import decode_printed, read_end, read_start
from hopspy.variables import Variable, written_values

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.problem.inputs import Inputs

_USAGE = ".hopspy-usage"
_TOO_WIDE = "Value too wide for its field."
_ROUNDED_OUT = "Rounding breaks a linear constraint."
_QUOTED_BYTES = 300
_SHOWN = 2**24  # bytes of a file that a transcript has


class Extras(NamedTuple):
    """What a simulation may have beyond its variables and its printed responses."""

    scenarios: Sequence[str] = ()  # the values of {problem}
    measured: Sequence[str] = ()  # the built-in responses to add
    sound_statuses: Collection[float] = (0,)
    inputs: "Inputs | None" = None  # of a problem by names


NO_EXTRAS = Extras()


@dataclass(frozen=True)
class Simulation:
    """How one point is simulated."""

    variables: Sequence[Variable]
    command: str  # a line for the shell, with placeholders
    folders: Folders
    readings: Reader
    rounding: Rounding | None = None
    fail_if: Pattern | None = None
    extras: Extras = NO_EXTRAS

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names."""
        return tuple(each.name for each in self.variables)

    @cached_property
    def fields(self) -> list[tuple[str, Format]]:
        """The placeholders of the templates that have a width to keep."""
        formats = formats_in(each.text for each in self.folders.templates.values())
        names = dict.fromkeys(
            [*self.names, *(self.extras.inputs.wanted if self.extras.inputs else ())]
        )
        return [(n, each) for n in names for each in formats.get(n, ()) if each.columns]

    def values(self, request: Request) -> dict[str, Any]:
        """The placeholders' values."""
        (scenario, seed, _), extras = request.case, self.extras
        x = self.rounding(request.x) if self.rounding else request.x
        further: dict[str, Any] = {SEED: seed} if seed else {}
        further |= {PROBLEM: extras.scenarios[scenario or 0]} if extras.scenarios else {}
        further |= extras.inputs.values(Request(x, request.case)) if extras.inputs else {}
        return further | written_values(self.variables, x)


class TemplateCall(ProgramRunner):
    """Runs the command in a folder of the evaluation's own, and leaves that folder."""

    def __init__(
        self, simulation: Simulation, *, keep_files: bool = False, timeout: float | None = None
    ) -> None:
        super().__init__(timeout)
        self._simulation = simulation
        self.has_folders, self.leaves_folders = True, not keep_files

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        return self._evaluate(tag, request, None)

    def transcribe(self, tag: int, request: Request) -> tuple[Outcome | None, Transcript]:
        transcript: Transcript = []
        return self._evaluate(tag, request, transcript), transcript

    def _evaluate(
        self, tag: int, request: Request, transcript: Transcript | None
    ) -> Outcome | None:
        if self._supervisor.stopping:
            return None
        simulation, seed = self._simulation, request.case.seed
        if simulation.rounding and simulation.rounding.breaks_rows(request.x):
            return Outcome.failed(_ROUNDED_OUT, detail="give the placeholders more digits")
        values = simulation.values(request)
        for name in simulation.extras.inputs.wanted if simulation.extras.inputs else ():
            if not all(map(math.isfinite, _numbers(values[name]))):
                return Outcome.failed(f"No value for {{{name}}}.", detail=f"it is {values[name]}")
        fields = ((n, each, v) for n, each in simulation.fields for v in _numbers(values[n]))
        narrow = [(name, style, value) for name, style, value in fields if not style.fits(value)]
        for name, style, value in narrow:
            if style.is_packed:
                detail = f"{value:g} does not fit {{{name}:{style.style}}}"
                return Outcome({}, Failure(_TOO_WIDE, detail=detail), _overflow(name, style))
        command = fill_command(simulation.command, values)
        folder, placed = simulation.folders.make(tag, values)
        outcome = None
        try:
            outcome = self._run(tag, command, folder, seed)
            has_worked = outcome is not None and outcome.message == SUCCESS
            simulation.folders.links.review(folder, placed, has_worked=has_worked)
            if transcript is not None:
                transcript += self._transcript(command, folder, values)
        finally:
            is_a_trial = transcript is not None and self.leaves_folders
            if outcome is None or (outcome.message == SUCCESS and is_a_trial):
                folders.remove(folder)
        outcome = outcome and outcome._replace(folder=str(folder))
        return (
            outcome._replace(warning=_overflow(*narrow[0][:2])) if outcome and narrow else outcome
        )

    def _run(self, tag: int, command: str, folder: Path, seed: int) -> Outcome | None:
        variables = {SEED_VARIABLE: str(seed)} if seed else {}
        is_measured = bool(self._simulation.extras.measured)
        before = launched([], folder.absolute() / _USAGE) if is_measured else []
        stand_by()
        try:
            process = start_in(folder, command, folder / STDOUT, folder / STDERR, variables, before)
        except OSError as error:
            raise RunError(f"cannot start {command} in {folder}: {error.strerror}") from None
        files = OutputFiles(folder, self._simulation.folders)
        outcome = self._see_through(tag, process, partial(self._read, files))
        if outcome is None or outcome.message == SUCCESS:
            return outcome
        return _accounted(outcome, as_written(command), folder, files.new_files())

    def _read(self, files: OutputFiles, status: int, watch: Watch) -> Outcome:
        """The outcome, with any built-in responses that the launcher has measured."""
        extras, usage = self._simulation.extras, {}
        if extras.measured:
            usage = read_usage(files.folder / _USAGE)
            (files.folder / _USAGE).unlink(missing_ok=True)
            status = int(usage.get(EXIT_STATUS, status))
        is_sound = status in extras.sound_statuses
        outcome = self._printed(files, None if is_sound else status, watch)
        if not usage or not is_sound or (outcome.failure and not outcome.responses):
            return outcome
        measured = {name: usage[name] for name in extras.measured}
        return outcome._replace(responses=measured | outcome.responses)

    def _printed(self, files: OutputFiles, status: int | None, watch: Watch) -> Outcome:
        """The outcome in the simulator's output. `status` is given only if it is a failure's."""
        simulation, folder = self._simulation, files.folder
        for name in () if status is not None else simulation.readings.outputs:
            if not files.matches(name):
                self._late_files.wait_for(folder / name, watch)
        # A signal may be that of a stop, which is no failure.
        fail_if = simulation.fail_if if (status or 0) >= 0 else None
        if fail_if and (failure := declared_failure(fail_if, self._outputs(files))):
            return failure
        if status is not None:
            fault = f"its exit status is {describe_status(status)}"
            outcome = Outcome.failed(CALL_FAILED, Kind.CRASH, fault)
        elif not (outcome := simulation.readings.outcome(files)).is_crash:
            return outcome
        paths = [each.path for each in self._outputs(files)]
        return with_error_line(outcome, paths, folder / STDERR if status else None)

    def _outputs(self, files: OutputFiles) -> Iterator[Output]:
        """Standard error, standard output, and each output file that can be opened."""
        for name in dict.fromkeys((STDERR, STDOUT, *self._simulation.readings.outputs)):
            with suppress(ReadingError):
                yield files.open(name)

    def _transcript(self, command: str, folder: Path, values: dict[str, Any]) -> Transcript:
        simulation, files = self._simulation, OutputFiles(folder, self._simulation.folders)
        outputs = simulation.readings.outputs
        texts = [("command", as_written(command)), ("folder", str(folder))]
        for name, template in simulation.folders.templates.items():
            texts.append((f"input file {name}", decode_printed(template.filled(values))))
        if new_files := files.new_files():
            texts.append(("it wrote", "\n".join(new_files)))
        for name, label in ((STDOUT, "standard output"), (STDERR, "standard error")):
            if name not in outputs and (text := _shown(folder / name)):
                texts.append((label, text))
        for name in (path for each in outputs for path in files.matches(each)[:1] or [each]):
            text = _shown(folder / name)
            texts.append((f"output file {name}", "(there is none)" if text is None else text))
        explained = simulation.readings.explain(files)
        return texts + [("patterns", explained)] * bool(explained)


def _numbers(value: Any) -> list[float]:
    return [v for v in (value if isinstance(value, list) else [value]) if not isinstance(v, str)]


def _shown(path: Path) -> str | None:
    """A file's text; of a huge one, its two ends."""
    text = read_end(path, _SHOWN)
    is_cut = text is not None and path.stat().st_size > _SHOWN
    return f"{read_start(path, _SHOWN // 4)}\n...\n{text}" if is_cut else text


def _overflow(name: str, style: Format) -> str:
    effect = "such points fail" if style.is_packed else "what follows it in its line is shifted"
    return f"{name} has outgrown the {style.columns} columns of {{{name}:{style.style}}}; {effect}"


def _accounted(failure: Outcome, command: str, folder: Path, new_files: list[str]) -> Outcome:
    """A failure with its command, folder and output added, for the user."""
    lines = [f"command:     {command}", f"folder:      {folder}", f"fault:       {failure.detail}"]
    if new_files:
        more = " ..." if len(new_files) > LISTED_FILES else ""
        lines.append(f"it wrote:    {', '.join(map(repr, new_files[:LISTED_FILES]))}{more}")
    if text := _start_of_long(folder / STDERR):  # a backtrace may follow the cause
        lines.append(f"{STDERR + ':':12} begins with {text!r}")
    for name in (STDERR, STDOUT):
        if text := (read_end(folder / name, _QUOTED_BYTES) or "").strip():
            lines.append(f"{name + ':':12} ends in {text!r}")
    kept = f"the folders of the first that do are kept in {folder.parent}"
    warning = f"an evaluation has failed; {kept}"
    return failure.explained(detail="\n".join(lines))._replace(warning=warning)


def _start_of_long(path: Path) -> str:
    """The first bytes of a file that is too long to be quoted whole."""
    with suppress(OSError):
        if path.stat().st_size > _QUOTED_BYTES:
            return read_start(path, _QUOTED_BYTES).strip()
    return ""
