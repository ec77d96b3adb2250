"""Runs a method on a Python function, with simulated workers and a virtual clock."""

import random
from collections.abc import Callable
from typing import Any

from hopspy.api.arguments import state_problem
from hopspy.citizens.base import CitizenSpec
from hopspy.citizens.registry import find_method, is_classic
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.criteria import Criterion
from hopspy.vectors import Array


def simulate(
    method: str,
    function: Callable[[Array], float],
    start: Array,
    workers: int,
    rules: Rules,
    bounds: Any = None,
    options: dict[str, Any] | None = None,
) -> Report:
    """An evaluation takes 1 s +- 50%."""
    problem, simulation = state_problem(
        function, start, bounds, (), None, None, is_classic(method), Criterion()
    )
    kind = find_method(method)
    settings = Settings(kind.all_parameters(), Diagnostics(), SourceLocation("benchmark"))
    settings.give_all(options or {}, settings.place)
    settings.diagnostics.refuse_if_wrong()
    luck = random.Random(rules.seed)
    evaluator = FunctionEvaluator(simulation)
    executor = SimulatedExecutor(evaluator, workers, lambda x: 0.5 + luck.random())
    return Mediator(problem, rules, executor).run([CitizenSpec(method, kind, settings)])
