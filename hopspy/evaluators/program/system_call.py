"""Evaluates a point by running the user's program on an input file and reading its output file."""

import os
import shlex
import time
from functools import cached_property, partial

from hopspy.errors import RunError
from hopspy.evaluators.base import CALL_FAILED, SEED_VARIABLE, Transcript
from hopspy.evaluators.processes.control import describe_status, spawn
from hopspy.evaluators.processes.guardian import stand_by
from hopspy.evaluators.processes.runner import ProgramRunner
from hopspy.evaluators.processes.supervisor import Watch
from hopspy.evaluators.program.claims import Claim
from hopspy.evaluators.program.command import Command
from hopspy.evaluators.program.protocols import FileProtocol
from hopspy.problem.outcome import SUCCESS, Kind, Outcome
from hopspy.problem.request import Request
from hopspy.text import decode_printed
from hopspy.vectors import Vector

LARGEST_ANSWER = 16 * 2**20  # bytes of an output file in either protocol
_QUOTED_OUTPUT = 300
_SPARE_TAGS = 900_000_000  # no run gets so far, and with a process id added it still fits an int
_TAG_STRIDE = 10_000_000  # beyond a run's own tags, and 200 runs at once still fit an int
_SHARED_FOLDER = (
    "another run is using the same input or output files; where they would clash, "
    f"the evaluator gets a tag that is higher by a multiple of {_TAG_STRIDE}"
)


class SystemCall(ProgramRunner):
    """Runs `COMMAND INPUT OUTPUT TAG ...` in the current folder."""

    def __init__(
        self,
        command: Command,
        protocol: FileProtocol,
        prefixes: tuple[str, str] = ("input", "output"),
        *,
        keep_files: bool = False,
        timeout: float | None = None,
    ) -> None:
        super().__init__(timeout)
        self._command = command
        self._protocol = protocol
        self._prefixes = prefixes
        self._keep_files = keep_files
        self._began = time.time()
        self._words = command.line.split() if command.program else [command.line]

    @cached_property
    def _environment(self) -> dict[bytes, bytes]:
        return dict(os.environb)

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        if self._supervisor.stopping:
            return None
        claim, file_tag = self._claim(tag, request.x)
        try:
            outcome = self._run(tag, self._call(claim, file_tag), claim, request.case.seed)
        finally:
            claim.release(keep_files=self._keep_files)
        if outcome is None or file_tag == tag:
            return outcome
        return outcome._replace(warning=outcome.warning or _SHARED_FOLDER)

    def transcribe(self, tag: int, request: Request) -> tuple[Outcome | None, Transcript]:
        """Evaluate under a spare tag, as the program may name files of its own by its tag."""
        claim, file_tag = self._claim(_SPARE_TAGS + os.getpid(), request.x)
        files, words = claim.files, self._call(claim, file_tag)
        try:
            outcome = self._run(tag, words, claim, request.case.seed)
            output = _read_output(files[1])
        finally:
            claim.release(keep_files=self._keep_files)
        return outcome, [
            ("command", self._line(words)),
            (f"input file {files[0]}", self._protocol.write(request.x)),
            (f"output file {files[1]}", "(there is none)" if output is None else output),
            ("expected there", self._protocol.expectation()),
        ]

    def _claim(self, tag: int, x: Vector) -> tuple[Claim, int]:
        """Write the input file under this tag or, if another run is using that, a higher one."""
        data = self._protocol.write(x).encode()
        while True:
            suffix = self._protocol.suffix(tag)
            claim = Claim([prefix + suffix for prefix in self._prefixes])
            try:
                if claim.take(data, self._began):
                    return claim, tag
            except BaseException:
                claim.release(keep_files=self._keep_files)
                raise
            claim.release(keep_files=True)
            tag += _TAG_STRIDE

    def _call(self, claim: Claim, tag: int) -> list[str]:
        """The words of the command."""
        return [*self._words, *claim.files, *self._protocol.arguments(tag)]

    def _line(self, words: list[str]) -> str:
        """The command for the shell, to which the names of the files are mere text."""
        return f"{' '.join(self._words)} {shlex.join(words[len(self._words) :])}"

    def _run(self, tag: int, words: list[str], claim: Claim, seed: int) -> Outcome | None:
        program, line, environment = self._command.program, self._line(words), self._environment
        if seed:
            environment = environment | {SEED_VARIABLE.encode(): b"%d" % seed}
        stand_by()
        try:
            child = spawn(program, words, environment, line, claim.descriptors)
        except OSError as error:
            raise RunError(f"cannot start {self._command.line}: {error.strerror}") from None
        outcome = self._see_through(tag, child, partial(self._read, words, claim.files[1]))
        if outcome and outcome.failure and outcome.failure.kind is Kind.TIMEOUT:
            return outcome.explained(detail=f"command: {line}\n{outcome.detail}")
        return outcome

    def _read(self, words: list[str], output: str, status: int, watch: Watch) -> Outcome:
        text = _read_output(output)
        if text is None and status == 0:
            self._late_files.wait_for(output, watch)
            text = _read_output(output)
        outcome = self._interpret(status, text)
        if outcome.message == SUCCESS:
            return outcome
        return outcome.explained(detail=self._account(words, status, text, outcome.detail))

    def _interpret(self, status: int, text: str | None) -> Outcome:
        # After a signal the file may be half written, whatever the protocol says of the status.
        if status < 0 or (status and self._protocol.heeds_exit_status):
            return Outcome.failed(CALL_FAILED, Kind.CRASH)
        if text is None:
            return Outcome.failed(self._protocol.missing_output, Kind.CRASH)
        if text == _TOO_LARGE:
            return Outcome.failed("Output file too large.", Kind.CRASH)
        outcome = self._protocol.read(text)
        if status and outcome.message == SUCCESS:
            warning = "the evaluator's exit status is not 0; APPSPACK decks do not look at it"
            return outcome._replace(warning=outcome.warning or warning)
        return outcome

    def _account(self, words: list[str], status: int, text: str | None, fault: str) -> str:
        """The command, status and output of a failed evaluation, for the user."""
        found = "no output file" if text is None else repr(text[:_QUOTED_OUTPUT])
        return "\n".join(
            [
                f"command:     {self._line(words)}",
                f"exit status: {describe_status(status)}",
                f"it wrote:    {found}" + (f" ({fault})" if fault else ""),
                f"expected:    {self._protocol.expectation()}",
            ]
        )


_TOO_LARGE = f"(more than {LARGEST_ANSWER // 2**20} MiB)"


def _read_output(name: str) -> str | None:
    """The text of an output file, or None if there is none."""
    try:
        descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        try:
            size = os.fstat(descriptor).st_size
            return (
                _TOO_LARGE if size > LARGEST_ANSWER else decode_printed(os.read(descriptor, size))
            )
        finally:
            os.close(descriptor)
    except OSError:
        return None
