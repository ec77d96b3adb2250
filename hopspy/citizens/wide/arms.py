"""Shares a budget among ways of searching."""

import math
from enum import Enum


class Arm(Enum):
    """A way to spend an evaluation."""

    KRIGING = "kriging"
    DIRECT = "direct"
    LINES = "lines"
    SAMPLE = "sample"
    HOP = "hop"
    SEARCH = "search"
    REFINE = "refine"


_SHARES = {
    Arm.KRIGING: 6.0,
    Arm.DIRECT: 1.0,
    Arm.LINES: 1.0,
    Arm.SAMPLE: 0.3,
    Arm.HOP: 0.3,
    Arm.SEARCH: 2.2,
    Arm.REFINE: 8.0,
}
# Evaluations for each variable:
_OPENING = 4  # that kriging gets before the first search
_BURSTS = {Arm.KRIGING: 2, Arm.LINES: 2}  # that a new best basin gets at once
_TRUSTED = 5  # in vain, after which an arm has no more bursts
_TIRING = {Arm.KRIGING: 10, Arm.LINES: 40}  # in vain, that halve its share


class Shares:
    """The next evaluation goes to the arm that is furthest behind its share (stride scheduling)."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._passes = dict.fromkeys(Arm, 0.0) | {Arm.KRIGING: math.inf}
        self._in_vain = dict.fromkeys(_TIRING, 0)
        self.is_opening = False

    def open_with_kriging(self) -> None:
        """Give kriging its share, and a head start that lasts while `is_opening`."""
        self._passes[Arm.KRIGING] = -_OPENING * self._size / _SHARES[Arm.KRIGING]
        self.is_opening = True

    def in_order(self) -> list[Arm]:
        """The arms, the most deserving first."""
        return sorted(self._passes, key=self._passes.__getitem__)

    def charge(self, arm: Arm, cost: float = 1.0) -> None:
        """Count an evaluation. Some arms help only some functions, and cost more while not."""
        if arm in _TIRING and not self.is_opening:
            self._in_vain[arm] += 1
            cost += self._in_vain[arm] / (_TIRING[arm] * self._size)
        self._passes[arm] += cost / _SHARES[arm]
        self.is_opening &= self._passes[Arm.KRIGING] < 0

    def reward(self, arm: Arm) -> None:
        """Hear that an arm has found a better basin."""
        if arm in _TIRING:
            self._in_vain[arm] = 0

    def new_leader(self) -> None:
        """Let kriging and the lines look round a new best basin, and then have it refined."""
        now = min(self._passes[Arm.DIRECT], self._passes[Arm.SAMPLE])
        self._passes[Arm.REFINE] = now - 2 * self._size / _SHARES[Arm.REFINE]
        for arm, burst in _BURSTS.items():
            if self._in_vain[arm] < _TRUSTED * self._size and self._passes[arm] < math.inf:
                self._passes[arm] = now - burst * self._size / _SHARES[arm]
