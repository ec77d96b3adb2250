"""The defaults beside the tuned setting, on a set of problems."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hopspy.problem.case_table import RunTable
from hopspy.problem.variables import Setting
from hopspy.tuning.study import Study


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The objective for both, over the problems that both solve. NaN is no value."""

    default: float
    tuned: float
    gain: float  # as a share of the default; NaN if a problem fails that the defaults solve
    by_problem: dict[str, tuple[float, float]]  # default and tuned, on each problem alone
    default_failures: list[str]
    tuned_failures: list[str]
    broken: list[str]  # the constraints that the tuned setting breaks on these problems


def compare(
    study: Study, table: RunTable, tuned: Setting, problems: Sequence[int]
) -> Comparison | None:
    """None unless both settings have been run on all these problems."""
    pair = study.goal.defaults, tuned
    if not problems or any(table.missing(setting, problems) for setting in pair):
        return None
    shared = table.solved(tuned, table.solved(study.goal.defaults, problems))
    before, after = (_objective(study, table, setting, shared) for setting in pair)
    failed_before, failed_after = (table.failed(setting, problems) for setting in pair)
    columns = [by_problem(study, table, setting, problems) for setting in pair]
    slacks = study.goal.try_score(tuned, table.rows(tuned, table.solved(tuned, problems))).slacks
    return Comparison(
        default=before,
        tuned=after,
        gain=gain(before, after, study.goal.maximize)
        if failed_after <= failed_before
        else math.nan,
        by_problem={name: (value, columns[1][name]) for name, value in columns[0].items()},
        default_failures=[study.problem_names[each] for each in sorted(failed_before)],
        tuned_failures=[study.problem_names[each] for each in sorted(failed_after)],
        broken=[label for label, slack in zip(study.goal.constraints, slacks) if slack < 0],
    )


def gain(default: float, tuned: float, maximize: bool) -> float:
    """By what share of the default the tuned value is better."""
    if default == tuned:
        return 0.0
    return (tuned - default if maximize else default - tuned) / (abs(default) or math.nan)


def by_problem(
    study: Study, table: RunTable, setting: Setting, problems: Sequence[int]
) -> dict[str, float]:
    """A setting's objective on each problem alone."""
    return {
        study.problem_names[each]: _objective(study, table, setting, table.solved(setting, [each]))
        for each in problems
    }


def _objective(study: Study, table: RunTable, setting: Setting, solved: list[int]) -> float:
    try:
        return study.goal.objective_on(setting, table.rows(setting, solved)) if solved else math.nan
    except Exception:  # the user's function may need all the problems
        return math.nan
