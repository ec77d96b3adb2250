"""What the standard outputs of HOPSPACK and APPSPACK have in common."""

from collections import Counter

from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.output.console import say
from hopspy.output.layout import Layout
from hopspy.problem.point import Point


class ClassicText(Listener):
    """Prints the preamble, and counts the evaluator's messages, which stand beside each point."""

    def __init__(self, layout: Layout, preamble: list[str]) -> None:
        self._layout = layout
        self._preamble = preamble
        self._messages: list[str] = []
        self._message_counts: Counter[str] = Counter()

    def started(self) -> None:
        if self._preamble:
            say(*self._preamble, "")

    def evaluated(self, evaluation: Evaluation) -> None:
        if evaluation.outcome is not None:
            self._messages.append(evaluation.score.message)
            self._message_counts[evaluation.score.message] += 1

    def _tally(self, point: Point) -> str:
        """' MESSAGE: k' for each message of the evaluations up to a point's arrival."""
        counts = self._message_counts - Counter(self._messages[point.arrival :])
        return "".join(f" {message}: {count}" for message, count in sorted(counts.items()))


def worker_times(report: Report) -> list[str]:
    """How many evaluations each worker made, and how long it was busy and idle."""
    lines = ["Evaluation executions grouped by worker:"]
    for number, account in report.worker_accounts():
        busy = account.busy_seconds
        lines.append(
            f"  Worker #{number}: {account.messages.total():4d} executed, "
            f"busy {busy:.2f} s, idle {max(0.0, report.seconds - busy):.2f} s"
        )
    return lines
