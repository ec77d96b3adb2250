"""The sentence with which a report opens, and the one on how the run has ended."""

from functools import partial

from hopspy.numerals import plural
from hopspy.output.digits import rounded
from hopspy.output.endings import BUDGET_SPENT
from hopspy.output.fits import fit_sentence
from hopspy.output.verdicts import constraint_verdict, gain
from hopspy.report.record import Record
from hopspy.report.tuning import Tuning
from hopspy.report.wording import number, shortened

_LONGEST_NAME = 60


def answer(record: Record) -> str:
    """The result in one sentence. If no point is feasible, that comes first."""
    if record.best is None:
        return "No point has a value."
    if record.tuning:
        warning = "" if record.is_feasible else "The tuned setting breaks a constraint. "
        return warning + _of_tuning(record.tuning)
    if record.front.points:
        return f"{_of_front(record)}."
    goal, verdict, result = record.problem.goal, _verdict(record), ""
    if goal.is_fit and record.quality:
        result = fit_sentence(record.quality).removesuffix(".")
    elif goal.has_objective and not goal.has_front:
        result = _of_objective(record)
    if not record.is_feasible:
        return f"No feasible point: {verdict}." + f" The nearest: {result}." * bool(result)
    return "; ".join(filter(None, [result, verdict])) + "." if result else f"Feasible: {verdict}."


def _verdict(record: Record) -> str:
    """Whether the constraints hold; by their names, if those tell the same as the run did."""
    problem, states = record.problem, record.constraints
    if states and all(each.holds for each in states) == record.is_feasible:
        return constraint_verdict(states)
    if record.is_feasible:
        return "the constraints hold" * (
            problem.goal.is_constrained or not problem.goal.has_objective
        )
    assert record.best is not None
    return f"the constraints are violated by {number(record.best.violation, 3)}"


def _of_objective(record: Record) -> str:
    problem, best, start = record.problem, record.best, record.start
    assert best is not None
    name, point = problem.goal.objectives[0].name, record.point_at(best.x)
    error = record.estimates[-1].score.error if record.estimates else 0.0
    before = problem.goal.reported(start.f) if start else None
    value = rounded(best.f, beside=before, error=error)
    value += f" \u00b1 {rounded(error, error=error)}" * (error > 0)
    words = f"{shortened(name, _LONGEST_NAME)} {problem.labels.with_unit(value, name)}"
    words = (
        f"Expected {words}" + " (one standard error)" * (error > 0) if record.estimates else words
    )
    change = point and gain(problem, point, start, partial(rounded, beside=best.f, error=error))
    return f"{words}, {change}" if change else words


def _of_front(record: Record) -> str:
    problem, front = record.problem, record.front
    assert front.knee is not None
    ranges, at_knee = [], []
    for j, (name, _) in enumerate(problem.goal.objectives):
        values = [each.score.objectives[j] for each in front.points]
        low, high, label = min(values), max(values), shortened(name, _LONGEST_NAME)
        span = f"{rounded(low, span=high - low)} to {rounded(high, span=high - low)}"
        knee = rounded(front.knee.score.objectives[j], span=high - low)
        ranges.append(f"{label} ({problem.labels.with_unit(span, name)})")
        at_knee.append(f"{label} {problem.labels.with_unit(knee, name)}")
    if len(front.points) == 1:
        return f"One design is best in every objective: {', '.join(at_knee)}"
    trade = f"{plural(len(front.points), 'design')} trade {' against '.join(ranges)}"
    return f"{trade}; the knee has {' and '.join(at_knee)}"


def _of_tuning(tuning: Tuning) -> str:
    phrases = [
        f"{rounded(tuned, beside=default)} against {rounded(default, beside=tuned)} "
        f"with the defaults, on the {each.purpose} problems"
        for each in tuning.comparisons
        for default, tuned in [each.overall]
    ]
    name = shortened(tuning.objective, _LONGEST_NAME)
    return f"Tuned {name}: {'; '.join(phrases)}." if phrases else "No setting has been judged yet."


def state(record: Record) -> str:
    """A sentence on why the run stopped, or that it is unfinished."""
    if ending := record.notes.ending:
        if ending.message == BUDGET_SPENT and record.front.points:
            return "The search has run to its end. A larger budget would fill the front in further."
        return ending.message
    if command := record.notes.sessions[-1].errand.get("command"):
        return f"No search has ended at this design. The latest command was hopspy {command}."
    if stop := record.notes.sessions[-1].stop:
        return f"The run has stopped: {stop['stopped']}."
    return "The run is unfinished: it is still going, or it was killed."
