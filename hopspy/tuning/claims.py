"""Whether the runs show that a tuned setting keeps its limits, and owes nothing to luck."""

from hopspy.problem.estimates import widening
from hopspy.problem.score import NO_SCORE, SURE_ERRORS, Score
from hopspy.tuning.comparison import compare, luck, noise_errors, repeated
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.scoring import worse_margins
from hopspy.tuning.study import Study
from hopspy.variables import Setting

_USE_NOISY = 'Tune with "Noisy" (--noisy, or noisy=True).'


def sure_score(study: Study, table: RunTable, setting: Setting) -> Score:
    """A setting's score on the tuning problems; under noise, with the margins that are 95% sure."""
    solved = table.solved(setting, study.training)
    score = study.scorer.try_score(setting, table.rows(setting, solved))
    if not (study.is_noisy and score.margins):
        return score
    freedom = sum(len(table.replicates(setting, each)) - 1 for each in solved)
    errors = noise_errors(study, table, setting, solved) * widening(freedom + 1)
    return score._replace(errors=tuple(errors.tolist())).assured()


def _validated_score(study: Study, table: RunTable, setting: Setting) -> Score:
    """The score on the validation problems; before the last has run, the best that it can be."""
    if not (solved := table.solved(setting, study.validation)):
        return NO_SCORE
    rows, missing = table.rows(setting, solved), len(table.missing(setting, study.validation))
    scorer = study.scorer
    return scorer.best_case(setting, rows, missing) if missing else scorer.try_score(setting, rows)


def shown_score(study: Study, table: RunTable, setting: Setting) -> Score:
    """The sure score, with each constraint's worse margin of the tuning and the validation."""
    return worse_margins(sure_score(study, table, setting), _validated_score(study, table, setting))


def _broken(study: Study, score: Score) -> str:
    return ", ".join(f'"{label}"' for label in study.scorer.broken(score))


def objection_to(study: Study, table: RunTable, setting: Setting) -> str:
    """The reason why a setting that is feasible in tuning is no sound answer; empty if none."""
    if labels := _broken(study, _validated_score(study, table, setting)):
        return (
            f"The reported setting breaks {labels} on the validation problems, so it is not "
            "feasible; tune on problems like those too."
        )
    if labels := _broken(study, sure_score(study, table, setting)):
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
    again = repeated(study, table)
    if not again or not (found := compare(study, table, setting, study.training)):
        return False
    first = study.scorer.try_score(study.defaults, table.rows(study.defaults, list(again)))
    second = study.scorer.try_score(study.defaults, table.rows_of(again.items()))
    slacks = zip(sure_score(study, table, setting).slacks, first.slacks, second.slacks)
    if any(slack < SURE_ERRORS * abs(one - other) for slack, one, other in slacks):
        return True
    solved = table.solved(study.defaults, study.training)
    has_other_gain = found.default_failures != found.tuned_failures or (
        study.scorer.try_score(study.defaults, table.rows(study.defaults, solved)).violation > 0
    )
    return not has_other_gain and 0 < found.gain <= luck(study, table, study.training)
