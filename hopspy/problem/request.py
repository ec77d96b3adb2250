"""What an executor carries to an evaluator, and what the cache and a replay look up."""

from typing import NamedTuple

from hopspy.vectors import Vector

MOST_SEED = 900_000_000  # the limit of the RANMAR generator, and below those of the others


class Case(NamedTuple):
    """Everything that a simulation depends on and that is no variable."""

    scenario: int | None = None  # its place in a list, of "Cases" or of test problems
    # Of a random simulation; 0 for none. A negative one marks an earlier run that was given none.
    seed: int = 0
    is_coarse: bool = False  # whether the cheap model is run


PLAIN = Case()


class Request(NamedTuple):
    """One simulation. The same x with another seed is a replicate."""

    x: Vector
    case: Case = PLAIN
