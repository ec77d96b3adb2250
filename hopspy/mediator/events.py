"""What the Mediator tells the world. It formats nothing itself."""

from collections.abc import Callable, Sequence
from typing import Any

from hopspy.citizens.base import Citizen
from hopspy.errors import RunError
from hopspy.executors.base import Evaluation
from hopspy.history.history import Entry
from hopspy.mediator.ledger import Report
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.point import Point


class Listener:
    """Override the events of interest. RunError or StopIteration stops the run in good order."""

    def started(self) -> None:
        """The run begins."""

    def proposed(self, citizen: Citizen, points: list[Point]) -> None:
        """A citizen has queued these points."""

    def launching(self, tag: int) -> None:
        """A point is about to go to a worker."""

    def waiting_for_workers(self) -> None:
        """A cluster has no worker, or has lost its last, and the run waits for one."""

    def evaluated(self, evaluation: Evaluation) -> None:
        """An evaluation has an outcome and its score. Nothing has acted on it yet."""

    def abandoned(self, evaluation: Evaluation) -> None:
        """An evaluation has ended with no outcome: it was cancelled, or its worker was lost."""

    def stored(self, entry: Entry) -> None:
        """The history has taken a new evaluation."""

    def arrived(self, point: Point) -> None:
        """A point has its values, from wherever."""

    def best_changed(self, point: Point) -> None:
        """The run has a new best point."""

    def front_changed(self, front: Sequence[Point]) -> None:
        """The front of several objectives is now this."""

    def reviewed(self, batch: list[Point], best: Point | None) -> None:
        """These points have been compared with the run's best, which is now this one."""

    def constraints_sized(self, sizes: ConstraintSizes) -> None:
        """The sizes or tolerances of the nonlinear constraints have changed."""

    def improved(self, citizen: Citizen, point: Point) -> None:
        """A citizen has a new best point."""

    def remarked(self, citizen: Citizen, text: str) -> None:
        """A citizen has something to say."""

    def recorded(self, fields: dict[str, Any]) -> None:
        """A citizen has a conclusion for the record, as strict JSON."""

    def dismissed(self, citizen: Citizen) -> None:
        """A child citizen has finished or been ended."""

    def stopped(self, report: Report) -> None:
        """The run is over, and no evaluation is running."""


class Broadcast(Listener):
    """Passes each event on, in order, to the listeners that override it."""

    def __init__(
        self, listeners: Sequence[Listener], on_error: Callable[[Exception], None]
    ) -> None:
        self._on_error = on_error
        self.heard: set[str] = set()
        for event, ignore in vars(Listener).items():
            if not event.startswith("_"):
                keen = [each for each in listeners if getattr(type(each), event) is not ignore]
                if keen:
                    self.heard.add(event)
                    setattr(self, event, self._relay([getattr(each, event) for each in keen]))

    def _relay(self, handlers: list[Callable[..., None]]) -> Callable[..., None]:
        def relay(*arguments: Any) -> None:
            for handler in handlers:
                try:
                    handler(*arguments)
                except (RunError, StopIteration) as error:
                    self._on_error(error)

        return relay
