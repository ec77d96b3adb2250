"""An answer in words: how it compares with the start, and whether its constraints hold."""

import math
from collections.abc import Callable, Sequence

from hopspy.output.answer import ConstraintState, shown
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

_MOST_NAMED = 4  # constraints in one phrase


def gain(
    problem: Problem, best: Point, start: Point | None, digits: Callable[[float], str] = shown
) -> str:
    """A phrase that compares the objective with the start's; empty if that is not known."""
    if start is None or problem.goal.criterion.objective_count != 1:
        return ""
    if start.f == math.inf:
        return "the start had no value"
    before, after = problem.goal.reported(start.f), problem.goal.reported(best.f)
    which = "the start" if problem.may_be_feasible(start) else "the start, which was infeasible"
    if replicates := start.score.replicates:
        which += " (a single run)" if replicates == 1 else f" (the mean of {replicates} runs)"
    if before == after:
        return f"the same as at {which}"
    way, share = "lower" if after < before else "higher", abs(after - before) / (abs(before) or 1)
    name = problem.goal.objectives[0].name
    has_share = before * after > 0 and share < 10 and not problem.labels.is_level(name)
    amount = problem.labels.with_unit(shown(abs(after - before), 3), name)
    amount = _percent(share) if has_share else amount
    return f"{amount} {way} than {problem.labels.with_unit(digits(before), name)} at {which}"


def _percent(share: float) -> str:
    """Three digits; and more if those would say that all is gone, when something is left."""
    left = abs(1 - share)
    digits = 3 if share > 1 or left > 1e-3 else min(1 - math.floor(math.log10(left or 1e-9)), 9)
    return f"{100 * share:.{digits}g}%"


def kept_files(problem: Problem, folder: str) -> str:
    """The sentence that says where the files of the answer are."""
    which = "one run at this point" if problem.goal.is_random else "the best evaluation"
    which = "the best design's cases" if problem.goal.source.cases else which
    return f"The files of {which} are in {folder}"


def constraint_verdict(states: Sequence[ConstraintState]) -> str:
    """Which constraints are broken, or else that all hold and which are at their limits."""
    doubtful = [each.name for each in states if each.is_only_likely]
    broken = [each.name for each in states if not (each.holds or each.is_only_likely)]
    if broken or doubtful:
        phrases = [
            _said(broken, "is violated", "are violated"),
            _said(doubtful, "is not shown to hold", "are not shown to hold"),
        ]
    else:
        count = len(states)
        holds = {0: "", 1: "the constraint holds", 2: "both constraints hold"}
        phrases = [holds.get(count, f"all {count} constraints hold")]
        for at in ("at", "near"):
            names = [each.name for each in states if each.nearness == at and each.relation != "=="]
            phrases.append(_said(names, f"is {at} its limit", f"are {at} their limits"))
    return "; ".join(filter(None, phrases))


def _said(names: Sequence[str], of_one: str, of_several: str) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    if len(names) < 2:
        return "".join(f"{name} {of_one}" for name in names)
    return f"{', '.join(names[:-1])} and {names[-1]} {of_several}"
