"""Assembles the Mediator for a plan, from a deck or a Python call alike."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.executors.base import Evaluation, Executor
from hopspy.executors.local import LocalExecutor
from hopspy.executors.replay import ReplayExecutor
from hopspy.executors.serial import SerialExecutor
from hopspy.mediator.events import Listener
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.plan import Plan
from hopspy.problem.goal import Goal
from hopspy.problem.request import Request


def assemble(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Mediator:
    """A Mediator that is ready to run the plan, by default on this machine."""
    executor = executor or _executor(plan)
    if plan.journal and (recording := plan.journal.recording):
        earlier = [_as_requested(each, plan.problem.goal) for each in recording.to_replay]
        executor = ReplayExecutor(executor, earlier, recording.first_free_tag)
    in_order = [*_keepers(plan), *plan.writers, *listeners]
    return Mediator(plan.problem, rules_to_run(plan), executor, in_order, plan.known)


def rules_to_run(plan: Plan) -> Rules:
    """The plan's rules, with a fresh policy if its goal has cases."""
    if not plan.problem.goal.source.cases:
        return plan.rules
    from hopspy.mediator.design_cases import DesignCases

    return replace(plan.rules, cases=DesignCases(plan.problem))


def _as_requested(earlier: Evaluation, goal: Goal) -> Evaluation:
    """An earlier run's evaluation, with the case under which it counts in this one."""
    x, case = earlier.request
    return replace(earlier, request=Request(x, goal.earlier_case(case, earlier.tag + 1)))


def _keepers(plan: Plan) -> list[Listener]:
    """The listeners that save evaluations: the journal, then the keeper of the best folder."""
    journal = plan.journal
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
