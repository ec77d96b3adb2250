"""Runs another evaluator in child processes, where it can use every core and can be ended."""

import os
import pickle
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from hopspy.evaluators.base import TIMED_OUT, Evaluator
from hopspy.evaluators.processes import GRACE_SECONDS, Ending, Supervisor
from hopspy.problem.points import Outcome, Vector


class _Child:
    """A process that evaluates one point after another."""

    def __init__(self, evaluator: bytes) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                env=os.environ,
            )
        self.connection = Connection(ours.detach())
        self.connection.send((sys.path, evaluator))

    def close(self) -> None:
        self.connection.close()
        try:
            self.process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class Isolated(Evaluator):
    """Keeps one child process for each evaluation that runs at once."""

    def __init__(self, evaluator: Evaluator, timeout: float | None) -> None:
        self._evaluator = pickle.dumps(evaluator)
        self._supervisor = Supervisor(timeout)
        self._idle: list[_Child] = []

    def evaluate(self, tag: int, x: Vector) -> Outcome | None:
        if self._supervisor.stopping:
            return None
        try:
            child = self._idle.pop()
        except IndexError:
            child = _Child(self._evaluator)
        outcome: Outcome | None = None
        with self._supervisor.watching(tag, child.process.pid) as watch:
            try:
                child.connection.send((tag, x))
                outcome = child.connection.recv()
            except (EOFError, OSError):
                watch.await_own_signal(child.process.wait())
        if outcome is not None and watch.ending is None:
            self._idle.append(child)
            return outcome
        child.close()
        if outcome is not None or watch.ending is Ending.CANCELLED:
            return outcome
        if watch.ending is Ending.TIMED_OUT:
            detail = f"the function was ended after {self._supervisor.timeout:g} s"
            return Outcome(message=TIMED_OUT, crashed=True, detail=detail)
        detail = f"the process that ran the function ended with status {child.process.returncode}"
        return Outcome(message="Eval call failed.", crashed=True, detail=detail)

    def cancel(self, tag: int) -> None:
        self._supervisor.cancel(tag)

    def cancel_all(self) -> None:
        self._supervisor.cancel_all()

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
        while True:
            outcome = evaluator.evaluate(*connection.recv())
            sys.stdout.flush()
            connection.send(outcome.portable())


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
