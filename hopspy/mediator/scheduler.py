"""The citizens of a run: whose turn it is, whose point goes next, and whose child has finished."""

import itertools
from collections import deque
from collections.abc import Callable, Container, Sequence
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol

from hopspy.citizens.base import Citizen, CitizenSpec, Context, Start
from hopspy.citizens.reasons import dismissed
from hopspy.citizens.registry import find_method, review
from hopspy.mediator.events import Broadcast
from hopspy.mediator.rules import Rules
from hopspy.parameters import Settings
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from numpy.random import Generator

_reason = attrgetter("reason")


class Supply(Protocol):
    """What evaluates the citizens' points, as they see it: the conveyor, or its cases."""

    new_tag: Callable[[], int]

    @property
    def workers(self) -> int: ...
    @property
    def free_workers(self) -> int: ...
    @property
    def evaluations_left(self) -> int | None: ...
    def known_points(self) -> list[Point]: ...
    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None: ...


class Scheduler:
    """Holds the citizens, and is the host that they call on."""

    def __init__(self, conveyor: Supply, events: Broadcast, rules: Rules) -> None:
        self._conveyor = conveyor
        self._events = events
        self._rules = rules
        self._priority = lru_cache(1000)(lambda citizen: citizen.settings["Citizen Priority"])
        self._streams = itertools.count()
        self.roots: list[Citizen] = []  # the top level; their queues outlive them
        self._citizens: list[Citizen] = []  # in order of creation
        self.newcomers: list[Citizen] = []  # those that have not had a turn

    def found(self, problem: Problem, specs: Sequence[CitizenSpec], start: Start) -> None:
        """Create the top-level citizens."""
        for name, kind, settings in specs:
            self.seat(kind(Context(self, problem, settings, name, start)))

    def seat(self, citizen: Citizen) -> None:
        """Add a top-level citizen."""
        self.roots.append(citizen)
        self._citizens.append(citizen)

    @property
    def finished(self) -> bool:
        """Whether every citizen has finished."""
        return None not in map(_reason, self.roots)

    def take_turns(self, batch: list[Point]) -> None:
        """Tell every citizen of the batch, then tell parents of their finished children."""
        self.tell(batch)
        while len(self._citizens) + len(self.newcomers) > len(self.roots) and self._dismiss():
            pass

    def tell(self, batch: list[Point]) -> None:
        """Give every unfinished citizen a turn with the batch."""
        if self.newcomers:
            self._citizens += self.newcomers
            self.newcomers = []
        for citizen in self._citizens:
            if citizen.reason is None:
                self._take_turn(citizen, batch)

    def _take_turn(self, citizen: Citizen, batch: list[Point]) -> None:
        if "proposed" not in self._events.heard:
            citizen.turn(batch)
            return
        before = set(citizen.queue)
        citizen.turn(batch)
        self._events.proposed(citizen, [point for point in citizen.queue if point not in before])

    def _dismiss(self) -> bool:
        """Remove one child that has finished or whose parent has; say whether there was one."""
        for group in (self._citizens, self.newcomers):
            for child in group:
                parent = child.context.parent
                if parent is not None and (child.reason is not None or parent.reason is not None):
                    group.remove(child)
                    self._events.dismissed(child)
                    if parent.reason is None:
                        parent.child_finished(child)
                    elif child.reason is None:
                        child.finish(dismissed("Its parent has finished"))
                    return True
        return False

    def close(self) -> None:
        """Let the citizens that are left release what they hold."""
        for citizen in self._citizens + self.newcomers:
            citizen.close()

    def waiting(self) -> list[deque[Point]]:
        """The queues that have points."""
        return [citizen.queue for citizen in self._citizens if citizen.queue]

    def take_next(self) -> Point | None:
        """The oldest point of the citizen with the best priority; ties are drawn at random."""
        asking = [citizen for citizen in self._citizens if citizen.queue]
        if len(asking) > 1:
            priorities = list(map(self._priority, asking))
            first = min(priorities)
            asking = [each for each, priority in zip(asking, priorities) if priority == first]
        if not asking:
            return None
        chosen = asking[int(self._lots.random() * len(asking))] if len(asking) > 1 else asking[0]
        return chosen.queue.popleft()

    @cached_property
    def _lots(self) -> "Generator":
        return self.new_generator()

    # What follows is the Host that citizens see.

    @property
    def workers(self) -> int:
        return self._conveyor.workers

    @property
    def idle_workers(self) -> int:
        queued = sum(len(citizen.queue) for citizen in self._citizens + self.newcomers)
        return max(0, self._conveyor.free_workers - queued)

    @property
    def evaluations_left(self) -> int | None:
        return self._conveyor.evaluations_left

    @property
    def target(self) -> float | None:
        return self._rules.target

    @property
    def cases(self) -> Any:
        return self._rules.cases

    def new_tag(self) -> int:
        return self._conveyor.new_tag()

    def new_generator(self) -> "Generator":
        from numpy.random import default_rng

        return default_rng([self._rules.seed, next(self._streams)])

    def known_points(self) -> list[Point]:
        return self._conveyor.known_points()

    def find_method(self, name: str) -> type[Citizen]:
        return find_method(name)

    def review(
        self, kind: type[Citizen], settings: Settings, problem: Problem
    ) -> tuple[type[Citizen], Settings]:
        _, kind, settings = review(CitizenSpec("", kind, settings), problem)
        settings.diagnostics.refuse_if_wrong()
        return kind, settings

    def admit(self, citizen: Citizen) -> None:
        self.newcomers.append(citizen)

    def break_running(self, citizen: Citizen, only: Container[Point] | None = None) -> None:
        self._conveyor.break_running(citizen, only)

    def improved(self, citizen: Citizen, point: Point) -> None:
        self._events.improved(citizen, point)

    def remarked(self, citizen: Citizen, text: str) -> None:
        self._events.remarked(citizen, text)

    def recorded(self, fields: dict[str, Any]) -> None:
        self._events.recorded(fields)
