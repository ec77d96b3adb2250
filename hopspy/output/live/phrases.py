"""Progress in plain words, which the panel and the progress line share."""

from hopspy.numerals import plural
from hopspy.output.live.progress import Progress


def clock(seconds: float) -> str:
    """A duration as 4:05, 3:04:05 or 2 days 3:04:05."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if not hours:
        return f"{minute}:{second:02}"
    return f"{plural(days, 'day')} " * bool(days) + f"{hour}:{minute:02}:{second:02}"


def times(progress: Progress) -> str:
    """The time so far and the time left, which a search that converges does not use up."""
    left = progress.seconds_left()
    return clock(progress.elapsed()) + ("" if left is None else f", up to {clock(left + 0.5)} left")


def count(progress: Progress) -> str:
    """The number of evaluations, as "12 of 100" if there is a budget."""
    return f"{progress.evaluations}" + ("" if progress.budget is None else f" of {progress.budget}")


def best_value(progress: Progress) -> str:
    """The best objective, with the user's sign."""
    best = progress.best
    if best and best.score.error > 0:
        return f"{progress.problem.goal.reported(best.f):.5g} +- {best.score.error:.2g}"
    return "none yet" if best is None else f"{progress.problem.goal.reported(best.f):.8g}"


def front(progress: Progress) -> str:
    """The size and the hypervolume of the front."""
    if not (size := len(progress.front)):
        return "none yet"
    return f"{plural(size, 'point')}, hypervolume {progress.hypervolume():.3f}"


def summary(progress: Progress) -> str:
    """The progress in one line: evaluations, best value, violation, failures and time."""
    problem, best = progress.problem, progress.best
    parts = [f"evaluations {count(progress)}"]
    if problem.goal.has_front:
        parts.append(f"front {front(progress)}")
    elif problem.goal.has_objective:
        parts.append(f"best {best_value(progress)}")
    if problem.goal.is_constrained and best is not None:
        parts.append(f"violation {best.violation:.3g}")
    if failed := sum(number for _, number in progress.failures()):
        parts.append(f"failed {failed}")
    return ", ".join([*parts, f"time {times(progress)}"])
