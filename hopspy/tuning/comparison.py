"""Compares the tuned setting with the defaults on a set of problems, and tests the gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hopspy.tuning.run_table import RunTable
from hopspy.tuning.study import Study
from hopspy.variables import Setting
from hopspy.vectors import Array, Vector

_CONFIDENCE = 0.95  # of a one-sided test
FEWEST_FOR_SPREAD = 3  # problems
_MOST_LEFT_OUT = 200  # groups of the jackknife


@dataclass(frozen=True, kw_only=True)
class PairedComparison:
    """The objective of the defaults and the tuned setting, where both solve. NaN is no value."""

    default: float
    tuned: float
    gain: float  # as a share of the default; NaN if a problem fails that the defaults solve
    by_problem: dict[str, tuple[float, float]]  # default and tuned, on each problem alone
    default_failures: list[str]
    tuned_failures: list[str]
    broken: list[str]  # the constraints that the tuned setting breaks on these problems
    gain_error: float = math.nan  # its standard error, from the spread over the problems
    significant: bool | None = None  # whether it is beyond that and beyond luck; None if not known


@dataclass(frozen=True)
class Change:
    """The gain that is lost if one tuned parameter returns to its default."""

    worth: float  # the gain that is lost with the default; infinite if that fails or is infeasible
    problems: int  # on which that was measured


def compare(
    study: Study, table: RunTable, tuned: Setting, problems: Sequence[int]
) -> PairedComparison | None:
    """Compare a setting with the defaults; None unless both have run on all these problems."""
    pair = study.defaults, tuned
    if not problems or any(table.missing(setting, problems) for setting in pair):
        return None
    shared = table.solved(tuned, table.solved(study.defaults, problems))
    before, after = (objective_on(study, table, setting, shared) for setting in pair)
    failed_before, failed_after = (table.failed(setting, problems) for setting in pair)
    columns = [by_problem(study, table, setting, problems) for setting in pair]
    score = study.scorer.try_score(tuned, table.rows(tuned, table.solved(tuned, problems)))
    share = gain(before, after, study.maximize) if failed_after <= failed_before else math.nan
    error = _jackknife(study, table, tuned, shared)
    significant = None if math.isnan(error) else is_beyond(share, error, len(shared) - 1)
    if significant:
        most = luck(study, table, problems)
        significant = None if math.isnan(most) else share > most
    return PairedComparison(
        default=before,
        tuned=after,
        gain=share,
        by_problem={name: (value, columns[1][name]) for name, value in columns[0].items()},
        default_failures=[study.problem_names[each] for each in sorted(failed_before)],
        tuned_failures=[study.problem_names[each] for each in sorted(failed_after)],
        broken=study.scorer.broken(score),
        gain_error=error,
        significant=significant,
    )


def repeated(study: Study, table: RunTable) -> dict[int, Vector]:
    """The measures of the defaults' successful second runs, by problem."""
    runs = {each: table.repeats.get((study.defaults, each)) for each in study.training}
    return {problem: measures for problem, measures in runs.items() if measures}


def luck(study: Study, table: RunTable, problems: Sequence[int]) -> float:
    """The gain that chance alone may give on these problems; NaN if no runs have told of that.

    The defaults' second runs give the relative noise of a difference. On the tuning problems the
    answer is the best of many settings, so the level of Student's test is divided by their number.
    """
    from scipy.special import stdtrit

    is_chosen_here = problems == study.training
    if study.is_noisy:  # the runs that confirm a result have had no part in its choice
        return math.nan if is_chosen_here and not table.counts_only_some else 0.0
    if not (again := repeated(study, table)):
        return math.nan
    if not (noise := _relative_noise(study, table, again)):
        return 0.0
    solved = table.solved(study.defaults, problems)
    values = np.array(list(by_problem(study, table, study.defaults, solved).values()))
    with np.errstate(all="ignore"):
        averaging = np.nan_to_num(np.linalg.norm(values) / abs(values.sum()), nan=1.0)
    level = (1 - _CONFIDENCE) / (table.setting_count if is_chosen_here else 1)
    return float(stdtrit(len(again), 1 - level) * noise * averaging)


def _relative_noise(study: Study, table: RunTable, again: dict[int, Vector]) -> float:
    """The root mean square of the shares by which the objective differs in the second runs."""
    rows = table.rows_of(again.items())
    both = table.rows(study.defaults, list(again)), rows
    pairs = np.array(
        [[study.scorer.objective(study.defaults, row[None]) for row in each] for each in both]
    )
    if np.isnan(pairs).any():  # the objective needs several problems
        solved = table.solved(study.defaults, study.training)
        first = table.rows(study.defaults, solved)
        second = first.copy()
        second[[solved.index(each) for each in again]] = rows
        pairs = np.array(
            [[study.scorer.objective(study.defaults, each)] for each in (first, second)]
        )
    sizes = np.abs(pairs).max(axis=0)
    return float(np.sqrt(np.mean(((pairs[0] - pairs[1]) / np.where(sizes, sizes, 1.0)) ** 2)))


def is_beyond(difference: float, error: float, freedom: int) -> bool:
    """True if a difference is significant by Student's one-sided test."""
    from scipy.special import stdtrit

    return bool(difference > stdtrit(freedom, _CONFIDENCE) * error)


def _jackknife(study: Study, table: RunTable, tuned: Setting, shared: list[int]) -> float:
    """The standard error of the gain, from its values without each problem in turn."""
    if (count := min(len(shared), _MOST_LEFT_OUT)) < FEWEST_FOR_SPREAD:
        return math.nan
    groups = np.arange(len(shared)) % count
    pair = [(setting, table.rows(setting, shared)) for setting in (study.defaults, tuned)]
    gains = []
    for group in range(count):
        before, after = (study.scorer.objective(each, rows[groups != group]) for each, rows in pair)
        gains.append(gain(before, after, study.maximize))
    with np.errstate(all="ignore"):
        return float(np.std(gains) * math.sqrt(count - 1))


def noise_errors(study: Study, table: RunTable, setting: Setting, solved: list[int]) -> Array:
    """The standard errors of a setting's objective and margins, from how replicates change them."""
    rows, variances = table.rows(setting, solved), np.zeros(1 + len(study.scorer.labels))
    for row, problem in enumerate(solved):
        values = []
        for measures in table.replicates(setting, problem):
            changed = np.vstack([rows[:row], table.rows_of([(problem, measures)]), rows[row + 1 :]])
            score = study.scorer.try_score(setting, changed)
            values.append((score.f, *score.margins))
        if len(values) < 2 or max(values)[0] == math.inf:
            return variances * math.nan
        variances += np.var(np.subtract(values, values[0]), axis=0, ddof=1) / len(values)
    return np.sqrt(variances)


def gain(default: float, tuned: float, maximize: bool) -> float:
    """The improvement of the tuned value, as a share of the default."""
    if default == tuned:
        return 0.0
    return (tuned - default if maximize else default - tuned) / (abs(default) or math.nan)


def by_problem(
    study: Study, table: RunTable, setting: Setting, problems: Sequence[int]
) -> dict[str, float]:
    """A setting's objective on each problem alone."""
    return {
        study.problem_names[each]: objective_on(
            study, table, setting, table.solved(setting, [each])
        )
        for each in problems
    }


def objective_on(study: Study, table: RunTable, setting: Setting, solved: list[int]) -> float:
    """A setting's objective on some problems that it has solved; NaN if it has none."""
    return study.scorer.objective(setting, table.rows(setting, solved))
