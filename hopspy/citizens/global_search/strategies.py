"""Shares a budget among global strategies, by stride scheduling.

Each evaluation adds cost / share to its strategy's pass, and the least pass goes next.
"""

import math
from enum import Enum


class Strategy(Enum):
    """A way to spend an evaluation."""

    KRIGING = "kriging"
    DIRECT = "direct"
    LINES = "lines"
    SAMPLE = "sample"
    CMA_ES = "cma-es"
    SEARCH = "search"
    REFINE = "refine"


# The relative shares of the evaluations.
_SHARES = {
    Strategy.KRIGING: 6.0,
    Strategy.DIRECT: 1.0,
    Strategy.LINES: 1.0,
    Strategy.SAMPLE: 0.3,
    Strategy.CMA_ES: 2.0,
    Strategy.SEARCH: 2.2,
    Strategy.REFINE: 8.0,
}

# Evaluations for each variable:
_OPENING = 4  # that kriging gets before the first search
_BURSTS = {Strategy.KRIGING: 2, Strategy.LINES: 2}  # that a new best basin gets at once
_TENURE = 2  # after each so many, the leader's share has grown by its first value
_TRUSTED = 5  # without a gain, after which a strategy has no more bursts
_TIRING = {Strategy.KRIGING: 10, Strategy.LINES: 40}  # without a gain, that halve its share


class StrideScheduler:
    """Gives the next evaluation to the strategy that is furthest behind its share."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._passes = dict.fromkeys(Strategy, 0.0) | {Strategy.KRIGING: math.inf}
        self._in_vain = dict.fromkeys(_TIRING, 0)
        self.is_opening = False
        self._refined = 0  # evaluations since the lead last changed

    def open_with_kriging(self) -> None:
        """Give kriging its share, and a head start that lasts while `is_opening`."""
        self._passes[Strategy.KRIGING] = -_OPENING * self._size / _SHARES[Strategy.KRIGING]
        self.is_opening = True

    def in_order(self) -> list[Strategy]:
        """The strategies, the most deserving first."""
        return sorted(self._passes, key=self._passes.__getitem__)

    def charge(self, strategy: Strategy, cost: float = 1.0) -> None:
        """Count an evaluation. A strategy that has not helped lately costs more."""
        if strategy in _TIRING and not self.is_opening:
            self._in_vain[strategy] += 1
            cost += self._in_vain[strategy] / (_TIRING[strategy] * self._size)
        if strategy is Strategy.REFINE:
            self._refined += 1
            cost /= 1 + self._refined / (_TENURE * self._size)
        self._passes[strategy] += cost / _SHARES[strategy]
        self.is_opening &= self._passes[Strategy.KRIGING] < 0

    def reward(self, strategy: Strategy) -> None:
        """Hear that a strategy has found a better basin."""
        if strategy in _TIRING:
            self._in_vain[strategy] = 0

    def new_leader(self) -> None:
        """Let kriging and the lines look round a new best basin, and then have it refined."""
        self._refined = 0
        now = min(self._passes[Strategy.SEARCH], self._passes[Strategy.SAMPLE])
        self._passes[Strategy.REFINE] = now - 2 * self._size / _SHARES[Strategy.REFINE]
        for strategy, burst in _BURSTS.items():
            is_trusted = self._in_vain[strategy] < _TRUSTED * self._size
            if is_trusted and self._passes[strategy] < math.inf:
                self._passes[strategy] = now - burst * self._size / _SHARES[strategy]
