"""Runs another evaluator in child processes, where it can use every core and can be ended."""

import os
import pickle
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from hopspy.errors import RunError
from hopspy.evaluators.base import CALL_FAILED, Evaluator
from hopspy.evaluators.processes.runner import ProgramRunner
from hopspy.evaluators.processes.supervisor import Ending
from hopspy.problem.outcome import TIMED_OUT, Kind, Outcome
from hopspy.problem.request import Request

_EXIT_SECONDS = 5  # for an idle child to run its exit handlers


class _Child:
    """A process that evaluates one point after another."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                env=os.environ,
            )
        self.connection = Connection(ours.detach())
        self.ending: Ending | None = None

    def close(self) -> None:
        self.connection.close()
        try:
            self.process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class Isolated(ProgramRunner):
    """Keeps one child process for each evaluation that runs at once."""

    def __init__(
        self, evaluator: Evaluator, timeout: float | None, reuses_children: bool = True
    ) -> None:
        super().__init__(timeout)
        self._evaluator = evaluator
        self._idle: list[_Child] = []
        self.reuses_children = reuses_children  # if not, each evaluation has a new process

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        if self._supervisor.stopping:
            return None
        child = self._idle_child() or self._new_child(tag)
        outcome: Outcome | None = None if child.ending else self._ask(child, tag, (tag, request))
        if outcome is not None and child.ending is None and self.reuses_children:
            self._idle.append(child)
            return outcome
        child.close()
        if outcome is not None or child.ending is Ending.CANCELLED:
            return outcome
        if child.ending is Ending.TIMED_OUT:
            detail = f"the function was ended after {self._supervisor.timeout:g} s"
            return Outcome.failed(TIMED_OUT, Kind.TIMEOUT, detail)
        detail = f"the process that ran the function ended with status {child.process.returncode}"
        return Outcome.failed(CALL_FAILED, Kind.CRASH, detail)

    def arguments(self, request: Request) -> list[Any]:
        return self._evaluator.arguments(request)

    def _idle_child(self) -> _Child | None:
        """A live idle child, if there is one. One that died while idle must not fail a point."""
        with suppress(IndexError):
            while (child := self._idle.pop()).process.poll() is not None:
                child.close()
            return child
        return None

    def _new_child(self, tag: int) -> _Child:
        """Start a child. Its imports can be cancelled, but do not count towards the timeout."""
        try:
            child = _Child()
        except OSError as error:
            raise RunError(f"cannot start a process for the function: {error.strerror}") from None
        self._ask(child, tag, (sys.path, pickle.dumps(self._evaluator)), timed=False)
        return child

    def _ask(self, child: _Child, tag: int, question: object, *, timed: bool = True) -> Any:
        """The child's answer, or None if it ended without one."""
        answer, status = None, 0
        with self._supervisor.watching(tag, child.process.pid, timed=timed) as watch:
            try:
                child.connection.send(question)
                answer = child.connection.recv()
            except (EOFError, OSError):
                status = child.process.wait()
        child.ending = watch.ending
        has_failed = answer is None or (isinstance(answer, Outcome) and not answer.is_whole)
        if has_failed and child.ending is None and watch.was_interrupted(status):
            answer, child.ending = None, Ending.CANCELLED
        return answer

    def close(self) -> None:
        for child in self._idle:
            child.connection.close()
        while self._idle:
            self._idle.pop().close()


def _serve(connection: Connection) -> None:
    os.set_inheritable(connection.fileno(), False)
    with suppress(EOFError, ConnectionError):
        sys.path[:], pickled = connection.recv()
        evaluator = pickle.loads(pickled)
        evaluator.prepare()
        connection.send("ready")
        while True:
            outcome = evaluator.evaluate(*connection.recv())
            sys.stdout.flush()
            connection.send(outcome.portable())


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
