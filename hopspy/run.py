"""Assembles a run from a plan. Both front doors come through here."""

from collections.abc import Sequence

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.base import Executor
from hopspy.executors.local import LocalExecutor
from hopspy.executors.serial import SerialExecutor
from hopspy.mediator.events import Listener
from hopspy.mediator.mediator import Mediator
from hopspy.plan import Plan


def assemble(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Mediator:
    """A Mediator that is ready to run the plan, by default on this machine."""
    executor = executor or _local_executor(plan)
    return Mediator(plan.problem, plan.rules, executor, [*plan.writers, *listeners], plan.loaded)


def _local_executor(plan: Plan) -> Executor:
    if (plan.workers or 1) == 1:
        return SerialExecutor(plan.evaluator)
    return LocalExecutor(endable(plan.evaluator), plan.workers or 1)


def endable(evaluator: Evaluator) -> Evaluator:
    """A deck's Python function is moved to child processes; any other evaluator stays as it is."""
    if isinstance(evaluator, FunctionEvaluator) and evaluator.is_named:
        from hopspy.evaluators.isolated import Isolated

        return Isolated(evaluator, None)
    return evaluator
