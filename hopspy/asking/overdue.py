"""Decides when a search is to stop waiting for a design's result. It has no clock.

A design is *overtaken* by each result of its own ask or of a later one.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

# The constants, found by experiment.
_PATIENCE = 2  # times the designs that are out: the results by which one may be overtaken
_EMPTY_ASKS = 2  # in a row, after which the user evidently has no result to give


class Overdue:
    """Follows the asks and the tells. Designs are known by their numbers."""

    def __init__(self, size: int, orphans: Iterable[int]) -> None:
        self._size = size
        self._asked_with = dict.fromkeys(orphans, -1)  # the first number of each design's ask
        self._overtaken = Counter(dict.fromkeys(self._asked_with, 1))
        self._burst = self._capacity = 0  # designs handed out since the last result; and the most
        self._empty_asks = 0
        self._come_late = False  # whether any result has come after it was given up

    def handed_out(self, numbers: range) -> None:
        """Hear of an ask."""
        self._asked_with |= dict.fromkeys(numbers, numbers.start)
        self._burst += len(numbers)
        self._capacity = max(self._capacity, self._burst)
        self._empty_asks = 0 if numbers else self._empty_asks + 1

    def told(self, number: int, out: Sequence[int]) -> None:
        """Hear of a result, while the search waits for those that are `out`."""
        ask = self._asked_with.get(number, -1)
        self._overtaken.update(each for each in out if self._asked_with[each] <= ask)
        self._come_late |= ask >= 0 and number not in out
        self._burst = self._empty_asks = 0

    def before_ask(self, out: Sequence[int], count: int) -> list[int]:
        """Those to give up now. One who asks for a whole batch again runs nothing else any more."""
        is_free = count >= self._capacity and not self._come_late
        patience = 1 if is_free else max(self._size + 1, _PATIENCE * (len(out) + count))
        return [each for each in out if self._overtaken[each] >= patience]

    def if_stuck(self, out: Sequence[int], count: int) -> list[int]:
        """Those to give up if the search has nothing else to hand out."""
        return [each for each in out if self._overtaken[each] or self._empty_asks >= _EMPTY_ASKS]
