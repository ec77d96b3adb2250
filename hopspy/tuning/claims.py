"""Whether the runs show that a tuned setting keeps its limits, and owes nothing to luck."""

import numpy as np

from hopspy.problem.estimates import widening
from hopspy.problem.score import SURE_ERRORS, sure_margin
from hopspy.problem.variables import Setting
from hopspy.tuning.comparison import compare, luck, noise_errors, repeated
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.study import Study
from hopspy.vectors import Vector

_USE_NOISY = 'Tune with "Noisy" (--noisy, or noisy=True).'


def sure_slacks(study: Study, table: RunTable, setting: Setting) -> Vector:
    """Each constraint's slack on the tuning problems; under noise, what is 95% sure of it."""
    solved = table.solved(setting, study.training)
    slacks = study.goal.try_score(setting, table.rows(setting, solved)).slacks
    if not (study.is_noisy and slacks):
        return slacks
    freedom = sum(len(table.replicates(setting, each)) - 1 for each in solved)
    errors = noise_errors(study, table, setting, solved)[1:] * widening(freedom + 1)
    return tuple(map(sure_margin, slacks, errors.tolist()))


def _validated_slacks(study: Study, table: RunTable, setting: Setting) -> Vector:
    """The slacks on the validation problems; before the last has run, the most that they can be."""
    if not (solved := table.solved(setting, study.validation)):
        return ()
    rows, missing = table.rows(setting, solved), len(table.missing(setting, study.validation))
    goal = study.goal
    return (
        goal.best_case(setting, rows, missing) if missing else goal.try_score(setting, rows)
    ).slacks


def shown_slacks(study: Study, table: RunTable, setting: Setting) -> Vector:
    """Each constraint's least slack, on the tuning problems or in validation."""
    if not study.goal.constraints:
        return ()
    sure, validated = sure_slacks(study, table, setting), _validated_slacks(study, table, setting)
    return tuple(map(min, sure, validated)) if sure and validated else sure


def _broken(study: Study, slacks: Vector) -> str:
    pairs = zip(study.goal.constraints, slacks)
    return ", ".join(f'"{label}"' for label, slack in pairs if slack < 0)


def objection_to(study: Study, table: RunTable, setting: Setting) -> str:
    """Why a setting whose runs keep the limits in tuning is no sound answer; empty if it is one."""
    if labels := _broken(study, _validated_slacks(study, table, setting)):
        return (
            f"The reported setting breaks {labels} on the validation problems, so it is not "
            "feasible; tune on problems like those too."
        )
    if labels := _broken(study, sure_slacks(study, table, setting)):
        return (
            f"The reported setting keeps {labels} on average, but too narrowly to show that with "
            "a probability of 95%; a larger budget may show it."
        )
    if _may_be_lucky(study, table, setting):
        return (
            "The defaults gave other values when they were run again, so the reported setting may "
            f"be only the luckiest. {_USE_NOISY}"
        )
    return ""


def _may_be_lucky(study: Study, table: RunTable, setting: Setting) -> bool:
    """Whether the defaults' second runs differ by enough to explain its gain, or a kept limit."""
    goal, again = study.goal, repeated(study, table)
    if not again or not (found := compare(study, table, setting, study.training)):
        return False
    first = goal.try_score(goal.defaults, table.rows(goal.defaults, list(again)))
    second = goal.try_score(goal.defaults, np.array(list(again.values())))
    slacks = zip(sure_slacks(study, table, setting), first.slacks, second.slacks)
    if any(slack < SURE_ERRORS * abs(one - other) for slack, one, other in slacks):
        return True
    solved = table.solved(goal.defaults, study.training)
    has_other_merit = found.default_failures != found.tuned_failures or (
        goal.try_score(goal.defaults, table.rows(goal.defaults, solved)).violation > 0
    )
    return not has_other_merit and 0 < found.gain <= luck(study, table, study.training)
