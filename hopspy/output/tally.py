"""The counts of messages that both classic texts print beside a new minimum."""

from collections import Counter

from hopspy.executors.base import Evaluation


class Tally:
    """Counts the evaluator's messages, so far or up to any earlier evaluation."""

    def __init__(self) -> None:
        self._messages: list[str] = []
        self._counts: Counter[str] = Counter()

    def add(self, evaluation: Evaluation) -> None:
        """Count an evaluation's message."""
        if evaluation.outcome is not None:
            self._messages.append(evaluation.score.message)
            self._counts[evaluation.score.message] += 1

    def after(self, evaluations: int) -> str:
        """' MESSAGE: k' for each message among the first `evaluations` evaluations."""
        counts = self._counts - Counter(self._messages[evaluations:])
        return "".join(f" {message}: {count}" for message, count in sorted(counts.items()))
