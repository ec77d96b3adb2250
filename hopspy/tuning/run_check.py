"""Whether a single run of a tuned program has worked."""

from collections.abc import Sequence
from dataclasses import dataclass

from hopspy.problem.goal import Source
from hopspy.problem.outcome import Outcome, Terms
from hopspy.problem.request import Request
from hopspy.problem.responses import Response, measure_failure


@dataclass(frozen=True, kw_only=True)
class RunCheck(Source):
    """Fails a run with a measure that is no single number, or lies outside its bounds."""

    measures: Sequence[Response]

    def terms(self, request: Request, outcome: Outcome) -> Terms:
        return Terms(failure=outcome.failure or measure_failure(self.measures, outcome.responses))
