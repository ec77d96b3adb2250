"""Assembles the Mediator for a plan, from a deck or a Python call alike."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.executors.base import Executor
from hopspy.executors.local import LocalExecutor
from hopspy.executors.replay import ReplayExecutor
from hopspy.executors.serial import SerialExecutor
from hopspy.journal.legs import latest_leg
from hopspy.mediator.events import Listener
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.plan import Plan


def assemble(
    plan: Plan, executor: Executor | None = None, listeners: Sequence[Listener] = ()
) -> Mediator:
    """A Mediator that is ready to run the plan, by default on this machine."""
    executor, rules = executor or _executor(plan), rules_to_run(plan)
    if plan.journal and (recording := plan.journal.recording):
        before, own = latest_leg(recording, plan.problem) if rules.searches else ([], [])
        rules = replace(rules, recalled=before, spent=[e for e in rules.spent if not e.errand])
        executor = ReplayExecutor(executor, own, recording.first_free_tag)
    in_order = [*_keepers(plan), *plan.writers, *listeners]
    return Mediator(plan.problem, rules, executor, in_order, plan.known)


def rules_to_run(plan: Plan) -> Rules:
    """The plan's rules, with a fresh policy if its goal has cases."""
    if not plan.problem.goal.source.cases:
        return plan.rules
    from hopspy.mediator.design_cases import DesignCases

    return replace(plan.rules, cases=DesignCases(plan.problem, searches=plan.rules.searches))


def _keepers(plan: Plan) -> list[Listener]:
    """The listeners that save evaluations: the journal, then the keeper of the best folder."""
    journal = plan.journal
    keepers: list[Listener] = [journal] if journal else []
    if plan.evaluator.leaves_folders:
        from hopspy.output.folders import FolderKeeper, FolderRemover

        kind = FolderKeeper if plan.rules.searches else FolderRemover
        keepers.append(kind(plan.problem, lambda: journal.path if journal else None))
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
