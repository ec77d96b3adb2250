"""What the commands have in common that run given designs, and go on in the deck's journal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from hopspy.citizens.base import Citizen, CitizenSpec, Context
from hopspy.deck.design_files import design_in, rows_in, stored_from
from hopspy.errors import InputError
from hopspy.executors.base import Evaluation
from hopspy.mediator.events import Listener
from hopspy.numerals import first_few
from hopspy.output.tables import Table
from hopspy.parameters import Diagnostics, Settings, SourceLocation, suggestion
from hopspy.plan import Plan
from hopspy.problem.estimates import from_replicates
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import MOST_SEED, Case, Request
from hopspy.space.space import Space
from hopspy.tables.faults import ReadingError
from hopspy.variables import array_of
from hopspy.vectors import Vector

_MOST_NAMED = 10
_STRIDE = 48_271  # spreads the seeds of neighbouring runs, as in Park and Miller's generator


@dataclass
class Errand(ABC):
    """A command that runs designs of its own. `words` are those that follow the deck."""

    command: ClassVar[str]
    words: Sequence[str]

    def error(self, text: str) -> InputError:
        """The error for a mistake in the command."""
        return InputError(f"hopspy {self.command}: error: {text}")

    @abstractmethod
    def requests(self, plan: Plan) -> list[Request]:
        """The designs, in their order, with their seeds if the simulation is random."""

    def facts(self) -> dict[str, Any]:
        """What the journal is to know of it, once it has made its requests."""
        return {"command": self.command}

    def listeners(self, plan: Plan) -> list[Listener]:
        """Any further listeners."""
        return []

    def reusable(self, plan: Plan, earlier: list[Evaluation]) -> list[Evaluation]:
        """Those of the earlier runs that need not be made again."""
        return earlier

    def conclusions(self, problem: Problem, designs: Sequence[Point]) -> dict[str, Any]:
        """What follows from all its designs, as strict JSON."""
        return {}

    @abstractmethod
    def tables(self, problem: Problem, designs: Sequence[Point]) -> list[Table]:
        """What is printed of the designs that have been run."""

    # For subclasses.

    def bases(self, plan: Plan, at: str, named: Sequence[int]) -> list[Vector]:
        """The designs that --at names. A file needs no column for the variables in `named`."""
        space = plan.problem.space
        if at == "start":
            return [space.start or space.nearest_allowed(space.middle()) or ()]
        if at == "best":
            return [self._best(plan)]
        wanted = [name for i, name in enumerate(space.shown_names) if i not in named]
        try:
            return [design_in(row, space) for row in rows_in(at, wanted)]
        except ReadingError as error:
            raise self.error(f"--at takes start, best or a table: {error}") from None

    def _best(self, plan: Plan) -> Vector:
        from hopspy.report.record import read_record

        recording = plan.journal.recording if plan.journal else None
        record = recording and read_record(recording.path, Diagnostics())
        if not (record and record.best and record.best.x):
            raise self.error("--at best needs a run with a value, and this deck's journal has none")
        if (x := plan.problem.space.point(record.problem.space.values(record.best.x))) is None:
            raise self.error("the best design has a value that the deck no longer lists")
        return x

    def variables_in(self, space: Space, word: str) -> list[int]:
        """The indices of the variable, or of the array's entries, that a word begins with."""
        name, names = word.partition("=")[0].strip(), space.shown_names
        if not (found := [i for i, each in enumerate(names) if name in (each, array_of(each))]):
            arrays = list(dict.fromkeys(map(array_of, names)))
            hint = suggestion(name, arrays) or f"; there are {first_few(arrays, _MOST_NAMED)}"
            raise self.error(f'"{name}" is no variable{hint}')
        return found

    def stored(self, space: Space, i: int, text: str) -> float:
        """A variable's entry in x, for a value on the command line."""
        try:
            return stored_from(space.variables[i], text.strip())
        except InputError as error:
            raise self.error(f'there is "{text.strip()}", {error}') from None


def case_of(plan: Plan, number: int) -> Case:
    """The case of a run, by its number. The same numbers always get the same seeds."""
    seed = 1 + (_STRIDE * (number + 1) + _STRIDE**2 * plan.rules.seed) % (MOST_SEED - 1)
    return Case(seed=seed * plan.problem.goal.is_random)


class Listed(Citizen):
    """Asks for an errand's designs, and finishes when they are all back."""

    errand: ClassVar[Errand]
    requests: ClassVar[Sequence[Request]]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._points = {
            each: self.enqueue(each.x, case=each.case) for each in dict.fromkeys(self.requests)
        }
        self._left = len(self._points)
        self.conclusions: dict[str, Any] = {}

    @property
    def designs(self) -> list[Point]:
        """The designs that are back, in their order; a random one as the mean of its runs."""
        runs: dict[Vector, list[Point]] = {}
        for point in self._points.values():
            if point.origin is not Origin.WAITING and (point.f < math.inf or point.score.failure):
                runs.setdefault(point.x, []).append(point)
        is_random = self.problem.goal.is_random
        means = {
            x: (is_random and from_replicates(self.problem, e)) or e[0] for x, e in runs.items()
        }
        asked = [each.x for each in self.requests]
        return [means[x] for x in (dict.fromkeys(asked) if is_random else asked) if x in means]

    def turn(self, points: Sequence[Point]) -> None:
        """Count what is back; at last draw the conclusions."""
        self._left -= sum(each.owner is self for each in points)
        if not self._left:
            for each in (designs := self.designs):
                self.consider(each)
            self.conclusions = self.errand.conclusions(self.problem, designs)
            if self.conclusions:
                self.context.host.recorded(self.conclusions)
            self.finish("All designs have been run")


def listing(errand: Errand, requests: Sequence[Request]) -> CitizenSpec:
    """The citizen that runs some requests."""
    title, place = errand.command.title(), SourceLocation(errand.command)
    kind: type[Citizen] = type(title, (Listed,), {"errand": errand, "requests": requests})
    return CitizenSpec(title, kind, Settings(kind.all_parameters(), Diagnostics(), place))
