"""Assembles a run from a plan. Both front doors come through here."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.executors.base import Evaluation, Executor
from hopspy.executors.local import LocalExecutor
from hopspy.executors.replay import ReplayExecutor
from hopspy.executors.serial import SerialExecutor
from hopspy.mediator.events import Listener
from hopspy.mediator.mediator import Mediator
from hopspy.plan import Plan
from hopspy.problem.points import with_seed


def assemble(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Mediator:
    """A Mediator that is ready to run the plan, by default on this machine."""
    executor = executor or _executor(plan)
    if plan.journal and (history := plan.journal.history):
        earlier = [_as_submitted(each, plan.problem.is_noisy) for each in history.to_replay]
        executor = ReplayExecutor(executor, earlier, history.first_free_tag)
    in_order = [*_keepers(plan), *plan.writers, *listeners]
    return Mediator(plan.problem, plan.rules, executor, in_order, plan.loaded)


def _as_submitted(earlier: Evaluation, is_noisy: bool) -> Evaluation:
    """With its seed in x, if this run has seeds. One that had none is a replicate of its own."""
    if earlier.outcome is None or not is_noisy:
        return earlier
    return replace(earlier, x=with_seed(earlier.x, earlier.outcome.seed or -1 - earlier.tag))


def _keepers(plan: Plan) -> list[Listener]:
    """What keeps the evaluations: first the journal, and then the folder of the best."""
    journal, design = plan.journal, plan.problem.design
    if journal and design:
        journal.coding = design.coding
    keepers: list[Listener] = [journal] if journal else []
    if plan.evaluator.leaves_folders:
        from hopspy.output.folders import FolderKeeper

        keepers.append(FolderKeeper(plan.problem, lambda: journal.path if journal else None))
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
