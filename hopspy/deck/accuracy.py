"""Whether a run stops by "Accuracy", for decks by names and for `optimize`."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.citizens.base import CitizenSpec
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem

_USUAL = 1e-4
_OF_A_FIT = 1e-7  # with m residuals, it leaves the variables sqrt(1e-7 m) standard errors off


def with_accuracy(
    problem: Problem, specs: Sequence[CitizenSpec], stated: Settings, name: str, has_other_end: bool
) -> Problem:
    """The problem with the accuracy that is stated under a name, or else the default one.

    There is no default if the run `has_other_end`: a step tolerance or a target.
    """
    fault = _fault(problem, specs)
    if fault and stated.given(name):
        stated.error(name, fault)
    usual = 0.0 if has_other_end else _OF_A_FIT if problem.goal.is_fit else _USUAL
    accuracy = stated[name] if stated.given(name) else usual
    return replace(problem, tolerances=replace(problem.tolerances, accuracy=accuracy * (not fault)))


def _fault(problem: Problem, specs: Sequence[CitizenSpec]) -> str:
    """Why an accuracy would have no effect; empty if it would."""
    goal = problem.goal
    if goal.is_random or goal.criterion.objective_count != 1:
        return 'is for one objective, and not under "Noisy"; give a budget instead'
    if not any(spec.kind.heeds_accuracy for spec in specs):
        return 'is for the methods auto, model and global; give this one a "Step Tolerance"'
    return ""
