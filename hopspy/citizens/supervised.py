"""What a parent may know of a search that it supervises, and what it may tell that search."""

import math
from collections.abc import Container
from typing import NamedTuple

from hopspy.citizens.base import Citizen
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector


class Standing(NamedTuple):
    """A read-only snapshot of a running search. Each method fills in the fields that it knows."""

    takes_turns: bool = False  # it can be paused for other searches, and go on later
    can_give_way: bool = False  # its turn may end now
    is_ready: bool = False  # it is paused, and none of its points is still being evaluated
    since_gain: int = 0  # evaluations since it last found a better point
    radius: float = 0.0  # of its trust region or poll
    noise: float = 0.0  # the standard deviation of f, as measured or as left by the latest fits
    # Of the trust-region search:
    predicted_reduction: float = math.inf  # the most that its latest steps were expected to gain
    met_noise: bool = False  # its region has at some time been too small for the noise
    print_error: float = 0.0  # relative, of values that are printed with few digits
    met_hidden_constraint: bool = False  # failed points stood in the way of its latest step
    miss_rate: float = 0.0  # the share of its latest steps that had a value, and no gain
    is_settled: bool = False  # a least-squares fit has proved stationary, whatever the noise
    # Of CMA-ES:
    population_best: float = -math.inf  # the best f of its latest population
    spread: float = math.inf  # from there to the median f; the median of the last three
    expected_gain: float = 0.0  # credited to a turn, though the best point may not show it yet


class Supervised(Citizen):
    """A search that a parent steers. By default it runs to its end, and ignores what it is told."""

    # What the parent has told it:
    is_paused = False  # it is to ask for no points, but still hears results
    expects_noise = False  # another search has measured noise in f, so fits smooth from the start
    companions: Container[Citizen] = ()  # searches whose points it takes for its own; may grow

    @property
    def standing(self) -> Standing:
        """A snapshot of the search, which is cheap enough to take in every turn."""
        return Standing()

    @property
    def surveyed_problem(self) -> Problem:
        """The problem with the variables' sizes as this search has measured them."""
        return self.problem

    def are_apart(self, one: Vector, other: Vector, tolerances: float) -> bool:
        """Whether two points are known to differ by more than so many step tolerances."""
        return False

    def pause(self, is_paused: bool = True) -> None:
        """Stop asking for points while still hearing results; with False, go on."""
        self.is_paused = is_paused

    def follow(self, companions: Container[Citizen]) -> None:
        """Treat the points of these searches as this search's own."""
        self.companions = companions

    def expect_noise(self, is_noisy: bool) -> None:
        """Hear whether another search has measured noise in f."""
        self.expects_noise = is_noisy
