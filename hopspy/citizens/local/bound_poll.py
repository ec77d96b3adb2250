"""One wide poll along the axes, which reaches the bounds."""

from collections.abc import Generator

import numpy as np

from hopspy.citizens.local.search import GeneratorSearch
from hopspy.citizens.reasons import Reason, dismissed
from hopspy.vectors import Vector

_FARTHEST_BOUND = 20.0  # in first steps; a farther bound is a formality, and is not tried
_ENDED = dismissed("Its poll has ended")


class BoundPoll(GeneratorSearch):
    """Polls each variable at each of its bounds, or one first step towards a far or missing one.

    A design often gains by leaving a part out, or by the largest that is allowed. No model of the
    neighbourhood can foresee that.
    """

    title = "Sweep"

    def course(self) -> Generator[None, None, Reason]:
        """Poll in random order, always from the best point so far, so that gains add up."""
        first = self.ask_at(self.first_x)
        free = np.flatnonzero(self.problem.lower < self.problem.upper)
        moves = [(i, way) for i in self.random.permutation(free).tolist() for way in (-1, 1)]
        while moves or self.out:
            while moves and first not in self.out and (self.idle_workers or not self.out):
                if x := self._moved(*moves.pop()):
                    self.ask_at(x)
            if self.out:
                yield
        return _ENDED

    def _moved(self, i: int, way: int) -> Vector | None:
        z = self.coordinates.encode(self.best.x if self.best else self.first_x)
        region = self.coordinates.region
        bound = (region.upper if way > 0 else region.lower)[i]
        step = self.settings["Initial Step"] * self.units[i]
        is_near = abs(bound - z[i]) <= _FARTHEST_BOUND * step
        return self.holding(z, i, bound if is_near else z[i] + way * step)
