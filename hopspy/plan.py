"""The plan: everything that a run is made from, whether a deck or a Python call stated it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from hopspy.citizens.base import CitizenSpec
from hopspy.evaluators.base import Evaluator
from hopspy.history.history import Known
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.mediator.rules import Rules
from hopspy.problem.problem import Problem

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.problem.inputs import Inputs


class Launcher(Enum):
    """Which kind of program was started; each reads its own worker count from a deck."""

    SERIAL = "serial"
    THREADS = "threads"
    MPI = "mpi"


class Outline(NamedTuple):
    """A deck's dialect, evaluator and output files, as text for the user."""

    dialect: str = ""
    evaluator: Sequence[str] = ()
    files: Sequence[str] = ()


@dataclass(kw_only=True)
class Plan:
    """A checked run that has not touched anything yet."""

    problem: Problem
    specs: list[CitizenSpec]
    rules: Rules
    evaluator: Evaluator
    inputs: "Inputs | None" = None  # of a problem by names: what a run gets beside the variables
    workers: int | None = None  # None if nothing says how many
    dask_address: str | None = None
    journal: Journal | None = None
    known: list[Known] = field(default_factory=list)
    writers: list[Listener] = field(default_factory=list)  # of the files that were asked for
    text: list[Listener] = field(default_factory=list)  # the classic text, for the command line
    remarks: list[str] = field(default_factory=list)  # warnings and notes on the input
    outline: Outline = field(default_factory=Outline)

    @property
    def citizens(self) -> list[CitizenSpec]:
        """The citizens to seat: those of `specs`, or one that runs them on a coarse model."""
        if not (self.problem.goal.source.vocabulary.coarse and self.rules.searches):
            return self.specs
        from hopspy.coarse.corrector import on_coarse_model

        return [on_coarse_model(self.specs, self.rules.seed)]

    @property
    def warnings(self) -> list[str]:
        """The remarks without the notes."""
        return [remark for remark in self.remarks if ": warning: " in remark]
