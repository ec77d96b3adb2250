"""Trial points, and what an evaluator says about them."""

import math
import pickle
from enum import Enum
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]  # of floats
Vector = tuple[float, ...]
Responses = dict[str, float | Vector]
SUCCESS = "Success"


class Outcome(NamedTuple):
    """An evaluator's answer at one point. NaN stands for DNE; a failure has no values."""

    objectives: Vector = ()
    equalities: Vector = ()
    inequalities: Vector = ()
    message: str = SUCCESS
    crashed: bool = False  # no usable answer at all, as opposed to a message of the evaluator's own
    detail: str = ""  # for a failure, what was run and what came of it
    warning: str = ""  # something to tell the user, once
    error: BaseException | None = None  # what a Python function raised
    limits: Vector = ()  # those that the equalities and then the inequalities are margins from
    is_misshapen: bool = False  # the answer has a form that no other point would mend
    responses: Responses | None = None  # by name, as the simulator gave them
    folder: str = ""  # where a template evaluation has left its files
    seed: int = 0  # that a random simulation was run with

    @property
    def is_whole(self) -> bool:
        """Whether the evaluation has worked, and every value is a finite number."""
        values = self.objectives + self.equalities + self.inequalities
        return self.message == SUCCESS and all(map(math.isfinite, values))

    def portable(self) -> "Outcome":
        """The outcome in a form that can go to another process: not every exception can."""
        if self.error is None:
            return self
        try:
            pickle.loads(pickle.dumps(self.error))
        except Exception:
            return self._replace(error=None)
        return self


def with_seed(x: Vector, seed: int) -> Vector:
    """A run of a random simulation, as the cache and the evaluators have it: x, then the seed."""
    return (*x, float(seed)) if seed else x


class Known(NamedTuple):
    """A point from a cache file. The true x may be off by `blur`, through its printed digits."""

    x: Vector
    outcome: Outcome
    blur: Vector

    def as_run(self) -> "Known":
        """With any seed in x."""
        seed = self.outcome.seed
        return Known(with_seed(self.x, seed), self.outcome, (*self.blur, 0.0)) if seed else self


class Origin(Enum):
    """How a point got its values."""

    WAITING = "waiting"
    EVALUATED = "evaluated"
    CACHE = "cache"
    PENDING = "pending"  # from the same point, which was being evaluated for someone else
    CASES = "cases"  # from the runs of its setting on several cases
    RECALLED = "recalled"  # from an earlier run; nobody in this one asked for it


class Point:
    """A trial point. Once it is back from evaluation it also has its values.

    `f` is always to be minimized (it is negated for a maximization) and is infinite
    when there is no value. `violation` is that of the worst nonlinear constraint.
    """

    __slots__ = (
        "arrival",
        "checked",
        "f",
        "file_tag",
        "is_repeat",
        "note",
        "origin",
        "outcome",
        "owner",
        "seed",
        "tag",
        "violation",
        "x",
    )

    def __init__(self, tag: int, x: Vector, owner: Any = None, note: Any = None) -> None:
        self.tag = tag
        self.x = x
        self.owner = owner  # the citizen that proposed it
        self.note = note  # whatever that citizen wants to remember about it
        self.seed = 0  # for a random simulation; the same x with another seed is a replicate
        self.is_repeat = False  # it is to be evaluated again, although the cache has it
        self.origin = Origin.WAITING
        self.outcome = _NO_OUTCOME
        self.f = math.inf
        self.violation = math.inf
        self.file_tag = tag  # the tag that the evaluator saw; it differs only after a resume
        self.checked = False  # whether it has been looked for in the cache while it waits
        self.arrival = 0  # how many evaluations had finished when the values came

    @property
    def run(self) -> Vector:
        """What is evaluated and cached."""
        return with_seed(self.x, self.seed)

    @property
    def shown_outcome(self) -> Outcome:
        """The outcome by which feasibility is judged. An estimate allows for its errors in it."""
        return self.outcome

    @property
    def equalities(self) -> Vector:
        """The nonlinear equalities, which should be 0."""
        return self.outcome.equalities

    @property
    def inequalities(self) -> Vector:
        """The nonlinear inequalities, which should be at least 0."""
        return self.outcome.inequalities

    def __repr__(self) -> str:
        return f"Point(tag={self.tag}, x={self.x}, f={self.f})"


_NO_OUTCOME = Outcome(message="")
