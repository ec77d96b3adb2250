"""Evaluates a point by filling in templates, running the simulator and reading what it prints."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hopspy.errors import RunError
from hopspy.evaluators import folders
from hopspy.evaluators.base import CALL_FAILED, LARGEST_OUTPUT, TIMED_OUT, Transcript
from hopspy.evaluators.folders import STDERR, STDOUT, Folders
from hopspy.evaluators.formats import Format
from hopspy.evaluators.late_files import LateFiles
from hopspy.evaluators.placeholders import fill, formats_in
from hopspy.evaluators.processes import describe_status, start_in
from hopspy.evaluators.readings import Readings
from hopspy.evaluators.rounding import Rounding
from hopspy.evaluators.supervisor import Ending, SupervisedEvaluator, Watch
from hopspy.problem.points import SUCCESS, Outcome, Vector
from hopspy.text import decode, read_end, read_start

_TOO_WIDE = "Value too wide for its field."
_QUOTED_BYTES = 300
_LISTED_FILES = 10


@dataclass(frozen=True)
class Simulation:
    """How one point is simulated."""

    names: tuple[str, ...]
    integers: frozenset[int]
    command: str  # a line for the shell, with placeholders
    folders: Folders
    output: str  # the file that is read, in the evaluation's folder
    readings: Readings
    rounding: Rounding | None = None

    @cached_property
    def fields(self) -> list[tuple[str, Format]]:
        """The placeholders of the templates that have a width to keep."""
        formats = formats_in(each.text for each in self.folders.templates.values())
        return [(n, each) for n in self.names for each in formats.get(n, ()) if each.columns]

    def values(self, x: Vector) -> dict[str, float]:
        """The variables by name. An integer that the search has relaxed keeps its fraction."""
        x = self.rounding(x) if self.rounding else x
        return {
            name: int(value) if i in self.integers and value.is_integer() else value
            for i, (name, value) in enumerate(zip(self.names, x))
        }


class TemplateCall(SupervisedEvaluator):
    """Runs the command in a folder of the evaluation's own, which is kept if it fails."""

    def __init__(
        self, simulation: Simulation, *, keep_files: bool = False, timeout: float | None = None
    ) -> None:
        super().__init__(timeout)
        self._simulation = simulation
        self._keep_files = keep_files
        self._late_files = LateFiles()

    def evaluate(self, tag: int, x: Vector) -> Outcome | None:
        return self._evaluate(tag, x, None)

    def transcribe(self, tag: int, x: Vector) -> tuple[Outcome | None, Transcript]:
        transcript: Transcript = []
        return self._evaluate(tag, x, transcript), transcript

    def _evaluate(self, tag: int, x: Vector, transcript: Transcript | None) -> Outcome | None:
        if self._supervisor.stopping:
            return None
        values = self._simulation.values(x)
        narrow = [(n, each) for n, each in self._simulation.fields if not each.fits(values[n])]
        for name, style in narrow:
            if style.is_packed:
                detail = f"{values[name]:g} does not fit {{{name}:{style.style}}}"
                return Outcome(message=_TOO_WIDE, detail=detail, warning=_overflow(name, style))
        command = fill(self._simulation.command, values)
        folder = self._simulation.folders.make(tag, values)
        outcome = None
        try:
            outcome = self._run(tag, command, folder)
            if transcript is not None:
                transcript += self._transcript(command, folder, values)
        finally:
            if outcome is None or (outcome.message == SUCCESS and not self._keep_files):
                folders.remove(folder)
        return outcome._replace(warning=_overflow(*narrow[0])) if outcome and narrow else outcome

    def _run(self, tag: int, command: str, folder: Path) -> Outcome | None:
        try:
            process = start_in(folder, command, folder / STDOUT, folder / STDERR)
        except OSError as error:
            raise RunError(f"cannot start {command} in {folder}: {error.strerror}") from None
        with self._supervisor.watching(tag, process.pid) as watch:
            status = process.wait()
        if watch.ending is Ending.CANCELLED:
            return None
        if watch.ending is Ending.TIMED_OUT:
            fault = f"it was ended after {self._supervisor.timeout:g} s"
            outcome = Outcome(message=TIMED_OUT, crashed=True, detail=fault)
        elif status:
            fault = f"its exit status is {describe_status(status)}"
            outcome = Outcome(message=CALL_FAILED, crashed=True, detail=fault)
        else:
            outcome = self._read(folder, watch)
        if not (outcome.is_whole or watch.ending) and watch.was_interrupted(status):
            return None
        if outcome.message == SUCCESS:
            return outcome
        return _accounted(outcome, command, folder, self._simulation.folders.new_files(folder))

    def _read(self, folder: Path, watch: Watch) -> Outcome:
        name = self._simulation.output
        if not (folder / name).exists():
            self._late_files.wait_for(folder / name, watch)
        text = read_end(folder / name, LARGEST_OUTPUT)
        if text is None:
            return Outcome(message="No output file found.", crashed=True, detail=f"no {name}")
        outcome = self._simulation.readings.outcome(text)
        return outcome._replace(detail=outcome.detail and f"in {name}, {outcome.detail}")

    def _transcript(self, command: str, folder: Path, values: dict[str, float]) -> Transcript:
        simulation = self._simulation
        texts = [("command", command), ("folder", str(folder))]
        for name, template in simulation.folders.templates.items():
            texts.append((f"input file {name}", decode(template.filled(values))))
        for name, label in ((STDOUT, "standard output"), (STDERR, "standard error")):
            if name != simulation.output and (text := read_end(folder / name, LARGEST_OUTPUT)):
                texts.append((label, text))
        label = f"output file {simulation.output}"
        if (text := read_end(folder / simulation.output, LARGEST_OUTPUT)) is None:
            return [*texts, (label, "(there is none)")]
        return [*texts, (label, text), ("patterns", simulation.readings.explain(text))]


def _overflow(name: str, style: Format) -> str:
    effect = "such points fail" if style.is_packed else "what follows it in its line is shifted"
    return f"{name} has outgrown the {style.columns} columns of {{{name}:{style.style}}}; {effect}"


def _accounted(failure: Outcome, command: str, folder: Path, new_files: list[str]) -> Outcome:
    """A failure with all that a user needs to see why."""
    lines = [f"command:     {command}", f"folder:      {folder}", f"fault:       {failure.detail}"]
    if new_files:
        more = " ..." if len(new_files) > _LISTED_FILES else ""
        lines.append(f"it wrote:    {', '.join(map(repr, new_files[:_LISTED_FILES]))}{more}")
    if text := _start_of_long(folder / STDERR):  # a backtrace may follow the cause
        lines.append(f"{STDERR + ':':12} begins with {text!r}")
    for name in (STDERR, STDOUT):
        if text := (read_end(folder / name, _QUOTED_BYTES) or "").strip():
            lines.append(f"{name + ':':12} ends in {text!r}")
    warning = f"an evaluation has failed; the folders of those that do are kept in {folder.parent}"
    return failure._replace(detail="\n".join(lines), warning=warning)


def _start_of_long(path: Path) -> str:
    """The first bytes of a file that is too long to be quoted whole."""
    with suppress(OSError):
        if path.stat().st_size > _QUOTED_BYTES:
            return read_start(path, _QUOTED_BYTES).strip()
    return ""
