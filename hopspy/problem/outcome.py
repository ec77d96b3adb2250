"""An evaluator's raw answer to a request: responses by name, or a failure."""

import math
import pickle
from enum import Enum
from itertools import chain
from typing import Any, NamedTuple

from hopspy.vectors import Values, Vector

Responses = dict[str, float | Values]

SUCCESS, TIMED_OUT = "Success", "Timed out."
# The classic protocols and SciPy's forms have no names. Their blocks of numbers are the responses
# under these keys, which no expression can spell.
BLOCKS = VALUES, EQUALITIES, INEQUALITIES, LIMITS = (
    "<values>",
    "<equalities>",
    "<inequalities>",
    "<limits>",
)


class Kind(Enum):
    """How an evaluation has failed."""

    REPORTED = "reported"  # the simulator has answered, but with no usable value
    CRASH = "crash"  # it has given no answer, and may give one if it is run again
    TIMEOUT = "timeout"
    MISSHAPEN = "misshapen"  # its answer has a form that no other point would mend


class Failure(NamedTuple):
    """Why an evaluation has no value. For a value that is not finite, the message is SUCCESS."""

    message: str  # under which it is tallied
    kind: Kind = Kind.REPORTED
    detail: str = ""  # what was run, and what came of it
    error: BaseException | None = None  # what a Python function raised

    @property
    def is_crash(self) -> bool:
        """Whether there was no usable answer at all, not even a message of the simulator's own."""
        return self.kind is not Kind.REPORTED

    @property
    def may_pass(self) -> bool:
        """Whether another attempt may succeed: it is a crash, and not for lack of time."""
        return self.is_crash and self.kind is not Kind.TIMEOUT


class Terms(NamedTuple):
    """The numbers of one evaluation that a goal compares. NaN stands for DNE."""

    values: Values = ()  # what the goal's criterion makes f of
    equalities: Vector = ()  # margins, which should be 0
    inequalities: Vector = ()  # margins, which should be at least 0
    limits: Vector = ()  # that the margins are measured from, if they are known
    failure: Failure | None = None


class Outcome(NamedTuple):
    """What an evaluator has answered. No goal has judged it, and none ever changes it."""

    responses: Responses
    failure: Failure | None = None
    warning: str = ""  # something to tell the user, once
    folder: str = ""  # where a template evaluation has left its files

    @staticmethod
    def numbered(
        values: Values, equalities: Vector = (), inequalities: Vector = (), limits: Vector = ()
    ) -> "Outcome":
        """The outcome of an evaluator that answers in blocks of numbers."""
        if not (equalities or inequalities):
            return Outcome({VALUES: values})
        return Outcome(dict(zip(BLOCKS, (values, equalities, inequalities, limits))))

    @staticmethod
    def failed(
        message: str,
        kind: Kind = Kind.REPORTED,
        detail: str = "",
        error: BaseException | None = None,
    ) -> "Outcome":
        """The outcome of an evaluation that has given no responses."""
        return Outcome({}, Failure(message, kind, detail, error))

    @property
    def blocks(self) -> Terms:
        """The blocks of numbers; all are empty if the responses have names."""
        get: Any = self.responses.get
        return Terms(
            get(VALUES, ()),
            get(EQUALITIES, ()),
            get(INEQUALITIES, ()),
            get(LIMITS, ()),
            self.failure,
        )

    @property
    def named(self) -> Responses:
        """The responses without the blocks of numbers."""
        return {name: value for name, value in self.responses.items() if name not in BLOCKS}

    @property
    def message(self) -> str:
        """The failure's message, or SUCCESS."""
        return self.failure.message if self.failure else SUCCESS

    @property
    def detail(self) -> str:
        """The failure's detail, if there is one."""
        return self.failure.detail if self.failure else ""

    @property
    def is_crash(self) -> bool:
        """Whether the simulator has given no usable answer at all."""
        return self.failure is not None and self.failure.is_crash

    @property
    def is_whole(self) -> bool:
        """Whether the evaluation has worked, and every number of its blocks is finite."""
        values, equalities, inequalities, _, failure = self.blocks
        return failure is None and all(map(math.isfinite, chain(values, equalities, inequalities)))

    def explained(self, **texts: Any) -> "Outcome":
        """A copy whose failure has another `message` or `detail`, for the evaluator to return."""
        return self._replace(failure=self.failure and self.failure._replace(**texts))

    def portable(self) -> "Outcome":
        """The outcome in a form that can go to another process: not every exception can."""
        if self.failure is None or self.failure.error is None:
            return self
        try:
            pickle.loads(pickle.dumps(self.failure.error))
        except Exception:
            return self.explained(error=None)
        return self
