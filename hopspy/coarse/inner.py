"""A whole search inside a citizen, which turns the search's requests into points of its own.

The inner search has a Mediator and a history to itself. So any method can run on corrected values,
and none is misled by values that another correction has given.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace

from hopspy.citizens.base import Citizen, CitizenSpec
from hopspy.executors.base import Evaluation, Executor
from hopspy.history.history import Known
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules, failures_to_search_out
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Case, Request


class _ThroughCitizen(Executor):
    """Evaluates by asking for the citizen's points. It never blocks: the search yields instead."""

    def __init__(
        self, citizen: Citizen, case: Case, outcome_of: Callable[[Point], Outcome]
    ) -> None:
        self._citizen, self._case, self._outcome_of = citizen, case, outcome_of
        self._out: dict[int, tuple[Request, Point]] = {}

    @property
    def workers(self) -> int:  # type: ignore[override]
        return max(1, self._citizen.context.host.workers)

    def submit(self, tag: int, request: Request) -> None:
        self._out[tag] = request, self._citizen.enqueue(request.x, case=self._case)

    def collect(self, wait: bool) -> list[Evaluation]:
        back = [tag for tag, (_, point) in self._out.items() if point.origin is not Origin.WAITING]
        pairs = ((tag, *self._out.pop(tag)) for tag in back)
        return [Evaluation(tag, asked, self._outcome_of(p), 1, 0.0, 0.0) for tag, asked, p in pairs]

    def cancel(self, tag: int) -> None:
        """Let it finish, as another search may use its values."""

    def interrupt(self) -> None:
        """Nothing waits here."""

    def close(self) -> list[Evaluation]:
        return self.collect(wait=False)

    def now(self) -> float:
        return 0.0


def inner_search(
    citizen: Citizen,
    problem: Problem,
    specs: Sequence[CitizenSpec],
    case: Case,
    outcome_of: Callable[[Point], Outcome],
    earlier: Iterable[Point],
    limits: Rules,
) -> Generator[None, None, Report]:
    """Search a problem, on what `outcome_of` makes of the citizen's points in a case."""
    rules = replace(
        limits,
        strict_budget=True,
        begins_from_history=True,
        follows_up=False,
        initial_failures=failures_to_search_out(problem.size),
    )
    exact = (0.0,) * problem.size
    known = [Known(Request(point.x), outcome_of(point), exact) for point in earlier]
    mediator = Mediator(problem, rules, _ThroughCitizen(citizen, case, outcome_of), (), known)
    report = yield from mediator.steps(specs)
    if mediator.errors:
        raise mediator.errors[0]
    return report
