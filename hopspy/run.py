"""Assembles a run from a plan. Both front doors come through here."""

from collections.abc import Sequence

from hopspy.executors.base import Executor
from hopspy.executors.local import LocalExecutor
from hopspy.executors.replay import ReplayExecutor
from hopspy.executors.serial import SerialExecutor
from hopspy.mediator.events import Listener
from hopspy.mediator.mediator import Mediator
from hopspy.plan import Plan


def assemble(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Mediator:
    """A Mediator that is ready to run the plan, by default on this machine."""
    executor = executor or _executor(plan)
    if plan.journal and (history := plan.journal.history):
        executor = ReplayExecutor(executor, history.to_replay, history.first_free_tag)
    in_order = [*_keepers(plan), *plan.writers, *listeners]
    return Mediator(plan.problem, plan.rules, executor, in_order, plan.loaded)


def _keepers(plan: Plan) -> list[Listener]:
    """What keeps the evaluations: first the journal, and then the folder of the best."""
    journal, design = plan.journal, plan.problem.design
    if journal and design:
        journal.coding = design.coding
    keepers: list[Listener] = [journal] if journal else []
    if plan.evaluator.leaves_folders:
        from hopspy.output.folders import FolderKeeper

        keepers.append(FolderKeeper(lambda: journal.path if journal else None))
    return keepers


def _executor(plan: Plan) -> Executor:
    evaluator, workers = plan.evaluator, plan.workers or 1
    if plan.dask_address:
        from hopspy.executors.dask import DaskExecutor

        return DaskExecutor(evaluator, plan.dask_address, plan.workers)
    if workers > 1:
        return LocalExecutor(evaluator.endable(), workers)
    has_time_limit = plan.rules.seconds is not None or evaluator.timeout is not None
    return SerialExecutor(evaluator.endable() if has_time_limit else evaluator)
