"""What the evaluators that run a child process have in common."""

from collections.abc import Callable

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.processes.control import Child
from hopspy.evaluators.processes.late_files import LateFiles
from hopspy.evaluators.processes.supervisor import Ending, Supervisor, Watch
from hopspy.problem.outcome import TIMED_OUT, Kind, Outcome


class ProgramRunner(Evaluator):
    """Runs the processes under a supervisor. A subclass prepares their input and reads output."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout, self._supervisor = timeout, Supervisor(timeout)
        self._late_files = LateFiles()

    def _see_through(
        self, tag: int, child: Child, read: Callable[[int, Watch], Outcome]
    ) -> Outcome | None:
        """Wait for a program, then `read` its outcome by its exit status; None if cancelled."""
        with self._supervisor.watching(tag, child.pid) as watch:
            status = child.wait()
        if watch.ending is Ending.CANCELLED:
            return None
        if watch.ending is Ending.TIMED_OUT:
            detail = f"it was ended after {self._supervisor.timeout:g} s"
            return Outcome.failed(TIMED_OUT, Kind.TIMEOUT, detail)
        outcome = read(status, watch)
        return None if not outcome.is_whole and watch.was_interrupted(status) else outcome

    def cancel(self, tag: int) -> None:
        self._supervisor.cancel(tag)

    def cancel_all(self) -> None:
        self._supervisor.cancel_all()
