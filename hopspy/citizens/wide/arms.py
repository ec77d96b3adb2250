"""Shares a budget among ways of searching."""

from enum import Enum


class Arm(Enum):
    """A way to spend an evaluation."""

    DIRECT = "direct"
    LINES = "lines"
    SAMPLE = "sample"
    HOP = "hop"
    SEARCH = "search"
    REFINE = "refine"


_SHARES = {
    Arm.DIRECT: 1.0,
    Arm.LINES: 1.0,
    Arm.SAMPLE: 0.3,
    Arm.HOP: 0.3,
    Arm.SEARCH: 2.2,
    Arm.REFINE: 8.0,
}
# Evaluations along the lines, for each variable:
_BURST = 4  # that a new best basin gets at once
_TRUSTED = 5  # in vain, after which there are no more bursts
_TIRING = 40  # in vain, that halve their share


class Shares:
    """The next evaluation goes to the arm that is furthest behind its share (stride scheduling)."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._passes = dict.fromkeys(Arm, 0.0)
        self._lines_in_vain = 0

    def in_order(self) -> list[Arm]:
        """The arms, the most deserving first."""
        return sorted(self._passes, key=self._passes.__getitem__)

    def charge(self, arm: Arm, cost: float = 1.0) -> None:
        """Count an evaluation. Lines help only some functions, and cost more while they do not."""
        if arm is Arm.LINES:
            self._lines_in_vain += 1
            cost += self._lines_in_vain / (_TIRING * self._size)
        self._passes[arm] += cost / _SHARES[arm]

    def reward(self, arm: Arm) -> None:
        """Hear that an arm has found a better basin."""
        if arm is Arm.LINES:
            self._lines_in_vain = 0

    def new_leader(self) -> None:
        """Let the lines look round a new best basin, and then have it refined."""
        now = min(self._passes[Arm.DIRECT], self._passes[Arm.SAMPLE])
        self._passes[Arm.REFINE] = now - 2 * self._size / _SHARES[Arm.REFINE]
        if self._lines_in_vain < _TRUSTED * self._size:
            self._passes[Arm.LINES] = now - _BURST * self._size / _SHARES[Arm.LINES]
