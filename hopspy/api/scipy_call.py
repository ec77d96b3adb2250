"""What the calls with SciPy's arguments share: `minimize`, `least_squares` and `pareto`."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hopspy.api.arguments import BoundFunctions
from hopspy.api.callback import Callback
from hopspy.api.inputs import inputs_of, parts_of
from hopspy.api.running import (
    is_true,
    journal_at,
    on_pool,
    refuse_or_warn,
    result_of_running,
)
from hopspy.api.searching import plan_search
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.journal.changes import RunFacts
from hopspy.journal.contents import Contents
from hopspy.journal.format import INPUTS
from hopspy.journal.header import annotate, describe
from hopspy.journal.recording import Recording
from hopspy.output.result import Result
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    import concurrent.futures


class Call(NamedTuple):
    """The arguments that say how to search, as the user gave them."""

    name: str
    method: Any
    max_evaluations: int | None
    step_tolerance: float
    seed: int | None
    workers: int
    executor: "concurrent.futures.Executor | None"
    callback: Callable[..., Any] | None
    journal: str | os.PathLike[str] | None
    options: Mapping[str, Any] | None
    tol: float | None
    noisy: bool
    accept_changes: bool

    def run(self, problem: Problem, simulation: BoundFunctions) -> Result:
        """Run the search and return its result. Warnings point at the public function's caller."""
        diagnostics, place = Diagnostics(), SourceLocation(self.name)
        if is_true("noisy", self.noisy):
            problem = problem.under_noise(simulation.takes_seed)
        names = "max_evaluations", "seed", "workers", "step_tolerance"
        numbers = {name: getattr(self, name) for name in names}
        evaluator = FunctionEvaluator(simulation)
        plan = plan_search(
            problem, evaluator, self.method, numbers, self.options, diagnostics, place, self.tol
        )
        if self.journal is not None:
            facts = _facts(plan.problem, simulation)
            plan.journal = journal_at(self.journal, facts, self.accept_changes, plan, diagnostics)
        if plan.journal and simulation.constraints:
            _warn_of_unrecorded_limits(plan.journal.recording, diagnostics)
        listeners = (
            [] if self.callback is None else [Callback(self.callback, plan.problem, np.array)]
        )
        refuse_or_warn(diagnostics, depth=1)
        return result_of_running(plan, on_pool(plan, self.executor), listeners, depth=1)


def _facts(problem: Problem, simulation: BoundFunctions) -> RunFacts:
    described = describe(problem, evaluator="a Python function")
    about = annotate(problem) | {INPUTS: inputs_of(simulation)}
    contents = Contents(partial(parts_of, simulation))
    return RunFacts(described, about, contents)


def _warn_of_unrecorded_limits(recording: Recording | None, diagnostics: Diagnostics) -> None:
    """Warn if a journal is too old to have recorded the limits of nonlinear constraints."""
    if recording and recording.evaluations and not recording.inputs:
        text = "this journal has no record of the limits of the nonlinear constraints"
        advice = "if they have changed, its values are wrong, so begin a new one"
        diagnostics.add(SourceLocation(recording.path), "warning", f"{text}; {advice}")
