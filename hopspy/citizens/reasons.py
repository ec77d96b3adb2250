"""Why a citizen has finished. Code looks at the status; the text is only for people."""

from enum import Enum, auto
from typing import NamedTuple


class Status(Enum):
    """The kinds of reason for which a citizen finishes."""

    CONVERGED = auto()  # a convergence test has passed
    DONE = auto()  # a user's citizen says so
    TARGET = auto()
    BUDGET = auto()  # the citizen's own budget is spent
    STALLED = auto()  # it can do no more, and no convergence test has passed
    INFEASIBLE = auto()
    FAILED = auto()  # the method broke down, or no point had a value
    DISMISSED = auto()  # its parent has no more use for it

    @property
    def is_success(self) -> bool:
        """Whether the best point may be called a solution."""
        return self in (Status.CONVERGED, Status.DONE, Status.TARGET)


class Reason(NamedTuple):
    """Why a citizen has finished: a status, and the text that is printed for it."""

    status: Status
    text: str
    is_for_user: bool = False  # the run's message repeats the text, also after convergence

    def __str__(self) -> str:
        return self.text


# These three are worded as in HOPSPACK.
CONVERGED = Reason(Status.CONVERGED, "Converged - step length smaller than tolerance")
BUDGET_SPENT = Reason(Status.BUDGET, "Reached the evaluation limit for this citizen")
INFEASIBLE = Reason(Status.INFEASIBLE, "Best point is infeasible, cannot be improved.")
NO_VALUE = Reason(Status.FAILED, "No point that it tried has a value")
CUT_SHORT = Reason(Status.STALLED, "The local search that found the best point did not converge")


def stalled(text: str) -> Reason:
    """The reason of a search that ends without having converged."""
    return Reason(Status.STALLED, text)


def dismissed(text: str) -> Reason:
    """The reason with which a parent ends a child."""
    return Reason(Status.DISMISSED, text)
