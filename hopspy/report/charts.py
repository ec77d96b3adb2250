"""The charts of a search: its convergence, and each variable against the objective."""

from typing import NamedTuple

import numpy as np

from hopspy.report import markup, scales
from hopspy.report.course import Axis, Course
from hopspy.report.plots import MOST_DOTS, Plot
from hopspy.report.record import Record
from hopspy.report.scales import Scale
from hopspy.report.wording import time_unit
from hopspy.vectors import Array

_MANY, _MOST_VARIABLES = 24, 500  # many charts scroll in a box of their own
_ERRORS_IN_A_BAND = 2
_DOTS_FOR_ALL_VARIABLES = 30_000
_FEWEST_GAINS, _VISIBLE = 6, 0.02  # the latter as a share of an axis


class _Height(NamedTuple):
    """A quantity on the vertical axis, with its value at each trial."""

    name: str
    values: Array
    scale: Scale


def _heights(record: Record) -> list[_Height]:
    course, heights = record.course, []
    goal = record.problem.goal
    has_name = record.front.points or (goal.has_objective and record.problem.labels.units)
    name = record.problem.labels.heading(goal.objectives[0].name) if has_name else "Objective"
    if (goal.has_objective or record.tuning) and np.isfinite(course.f).any():
        height = _height(name, course.f, course)
        if has_name and record.problem.labels.is_level(goal.objectives[0].name):
            height = height._replace(scale=scales.linear(course.f))
        heights.append(height)
    if (course.violation > 0).any():
        heights.append(_height("Violation", course.violation, course))
    return heights


def _height(name: str, values: Array, course: Course) -> _Height:
    """A vertical quantity whose axis covers every best point, but not the outliers among many."""
    known = values[np.isfinite(values)]
    if np.count_nonzero(known) > 50:
        usual = np.quantile(known[known != 0], [0.02, 0.98], method="nearest")
        known = np.concatenate([values[course.leaders], usual, known[known == 0][:1]])
    return _Height(name, values, scales.fitting(known))


def _trials(plot: Plot, course: Course, x: Array, y: Array, most: int) -> None:
    infeasible = ~course.feasible & ~np.isnan(y)
    share = infeasible.mean()
    plot.dots("infeasible", x[infeasible], y[infeasible], max(int(most * share), most // 4))
    plot.dots("valued", x[course.feasible], y[course.feasible], int(most * max(1 - share, 0.25)))
    plot.rug("broken", x[course.given_up], most // 4)
    plot.rug("failed", x[course.failed], most // 4)


def _legend(record: Record, best: str) -> str:
    course = record.course
    has_infeasible = (~course.feasible & ~np.isnan(course.f)).any()
    trial = "setting, run on every problem" if record.tuning else "evaluation"
    entries = {"best": best, "valued": "feasible" if has_infeasible else trial}
    if has_infeasible:
        entries["infeasible"] = "infeasible"
    if course.given_up.any():
        entries["broken"] = "given up early (along the top)"
    if course.failed.any():
        entries["failed"] = "failed (along the top)"
    return markup.legend(entries)


def convergence(record: Record, *, by_time: bool = False) -> str:
    """The charts of every trial and the best so far, against evaluations or against time."""
    course, figures, heights = record.course, [], _heights(record)
    name, x, scale, end = _times(record) if by_time else _counts(record)
    for height in heights[:1] + _close_up(record, heights) + heights[1:]:
        plot = Plot(scale, height.scale)
        _trials(plot, course, x, height.values, MOST_DOTS)
        _best_so_far(plot, course, x, height.values, end)
        figures.append(plot.figure(height.name, name))
    best = "estimate of the best" if record.estimates else "best so far"
    return markup.side_by_side("halves", figures) + _legend(record, best) * bool(figures)


def _counts(record: Record) -> tuple[str, Array, Scale, float]:
    """The name of the axis of evaluations, each trial's place on it, its scale and its end."""
    count = len(record.points)
    scale = scales.linear(np.array([0, count]), whole=True)
    return f"{record.unit}s", record.course.spent, scale, count


def _times(record: Record) -> tuple[str, Array, Scale, float]:
    """The name of the axis of time, each trial's place on it, its scale and its end."""
    count, (unit, length) = len(record.points), time_unit(record.clock.seconds)
    known_by = np.append(0.0, np.maximum.accumulate(record.clock.ends[:count])) / length
    times, last = known_by[record.course.spent.clip(0, count)], record.clock.seconds / length
    return unit, times, scales.linear(np.array([0, last])), last


def estimates(record: Record) -> str:
    """The chart of a noisy run: the expected objective at the best design so far, with its band."""
    goal, found = record.problem.goal, [each for each in record.estimates if each.f < np.inf]
    if not (found and goal.has_objective):
        return ""
    name, _, across, end = _counts(record)
    x = np.array([each.arrival for each in found], dtype=float)
    y = np.array([goal.reported(each.f) for each in found])
    reach = _ERRORS_IN_A_BAND * np.nan_to_num([each.score.error for each in found])
    plot = Plot(across, scales.linear(np.concatenate([y - reach, y + reach])))
    width = end / 100  # of the last estimate's box, which would else have none
    left, right = np.minimum(x, end - width), np.append(x[1:], end)
    plot.boxes("best shade1", left, right, y - reach, y + reach)
    plot.steps("best", np.append(left, end), np.append(y, y[-1]))
    plot.dots("best", np.array([end]), y[-1:])
    legend = markup.legend({"best": "estimate", "best shade1": "two standard errors either way"})
    title = f"Expected {record.problem.labels.heading(goal.objectives[0].name)}"
    return markup.side_by_side("halves", [plot.figure(title, name, legend)])


def _close_up(record: Record, heights: list[_Height]) -> list[_Height]:
    """The gap to the last best value, if most gains are too small for the objective's axis."""
    course = record.course
    leaders = [index for index in course.leaders if course.feasible[index]]
    leaders *= not (record.estimates or record.front.points)
    if len(leaders) < _FEWEST_GAINS or not heights or heights[0].values is not course.f:
        return []
    places = heights[0].scale.places(course.f[leaders])
    if np.median(abs(places - places[-1])) > _VISIBLE:
        return []
    with np.errstate(over="ignore"):
        gaps = np.where(course.feasible, abs(course.f - course.f[leaders[-1]]), np.nan)
    if not gaps[leaders].any():
        return []
    return [_Height("Gap to the best objective", gaps, scales.logarithmic(gaps[leaders]))]


def _best_so_far(plot: Plot, course: Course, x: Array, y: Array, end: float) -> None:
    """Draw the step line of the best value, dashed for as long as no point is feasible."""
    x, y = np.append(x[course.leaders], end), y[course.leaders]
    turn = int((~course.feasible[course.leaders]).sum())
    for style, first, last in (("best unsettled", 0, turn), ("best", turn, len(y))):
        if first < last:
            plot.steps(style, x[first : last + 1], np.append(y[first:last], y[last - 1]))


def variables(record: Record) -> str:
    """A small chart for each variable. They share one allowance of dots."""
    course, best, shown = record.course, record.best, record.variables[:_MOST_VARIABLES]
    heights = _heights(record)
    if not (heights and shown):
        return ""
    height, figures = heights[0], []
    most = min(MOST_DOTS, _DOTS_FOR_ALL_VARIABLES // len(shown))
    columns = np.array([x[: len(shown)] for x in course.x]).T
    for index, (variable, x) in enumerate(zip(shown, columns)):
        x = np.ascontiguousarray(x)
        plot = Plot(scale_of(variable, x), height.scale)
        _trials(plot, course, x, height.values, most)
        if best is not None:
            y = best.f if height.values is course.f else best.violation
            plot.dots("best", np.array(best.x[index : index + 1]), np.array([y]))
        figures.append(plot.figure(height.name, record.problem.labels.heading(variable.name)))
    left_out = f"The first {len(shown)} of {len(record.variables)} are shown; the CSV has all."
    below = _legend(record, "best") + markup.note(left_out * (shown != record.variables))
    return markup.side_by_side("small" + " many" * (len(shown) > _MANY), figures) + below


def scale_of(variable: Axis, x: Array) -> Scale:
    """The axis for some values of a variable."""
    if variable.categories:
        return scales.categorical(variable.categories)
    if variable.log:
        return scales.logarithmic(x)
    return scales.fitting(x, whole=bool((x == x.round()).all()))
