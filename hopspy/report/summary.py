"""What the terminal and the page both say of a run, as plain text."""

import time
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from hopspy.expressions.vocabulary import CASE
from hopspy.numerals import plural
from hopspy.output.answer import ConstraintState, shown
from hopspy.output.answer_tables import TERMINAL, Style, answer_tables, expression_of
from hopspy.output.endings import estimate_notes
from hopspy.output.failures import names_of_kinds
from hopspy.output.fits import quality_tables
from hopspy.output.fronts import front_table
from hopspy.output.importances import importance_table
from hopspy.output.prices import price_sentence
from hopspy.output.tables import BOUNDS, Table
from hopspy.output.verdicts import kept_files
from hopspy.problem.fronts import hypervolume
from hopspy.problem.outcome import SUCCESS
from hopspy.problem.point import Point
from hopspy.report.record import Record
from hopspy.report.tuning import RecordedComparison
from hopspy.report.wording import NO_VALUE, duration, number, shortened
from hopspy.variables import Variable

_COORDINATES_OF_A_MINIMUM = 8
_LONGEST_MESSAGE, _MOST_SENTENCES = 200, 5


class Fact(NamedTuple):
    """A figure of the headline."""

    label: str
    value: str
    remark: str = ""


def origin(record: Record) -> str:
    """A line with the journal's path, when the run began, and how often it was resumed."""
    parts = [record.path, time.strftime("begun %Y-%m-%d %H:%M %Z", record.began)]
    if resumptions := len(record.clock.resumptions):
        parts.append(f"resumed {plural(resumptions, 'time')}")
    return ", ".join(parts)


def facts(record: Record) -> list[Fact]:
    """The figures of the result, with all their digits, and those of what it cost."""
    return [*(tuning_facts(record) or _search_facts(record)), *costs(record)]


def costs(record: Record) -> list[Fact]:
    """The evaluations, the time, and the workers if there were several."""
    counts = {
        "failed": int(record.failed.sum()),
        "more of the coarse model": (coarse := sum(each.case.is_coarse for each in record.points)),
        "more broken off": len(record.breaks),
        "more from the cache": sum(record.notes.hits.values()),
    }
    besides = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    clock, workers = record.clock, len(record.workers)
    busy, offered = float((clock.ends - clock.starts).sum()), sum(record.presence.values())
    each = (clock.ends - clock.starts)[: len(record.points)]
    typical = f"median {record.unit} {duration(float(np.median(each)))}" if len(each) else ""
    return [
        Fact(f"{record.unit.title()}s", str(len(record.points) - coarse), besides),
        Fact("Time", duration(clock.seconds), typical),
        *[Fact("Workers", str(workers), f"{busy / offered:.0%} busy" if offered else "")]
        * (workers > 1),
    ]


def _search_facts(record: Record) -> list[Fact]:
    problem, best, course = record.problem, record.best, record.course
    if best is None:
        return [Fact("Best point", "none", "no point has a value")]
    spent = next((spent for spent, x in zip(course.spent, course.x) if x == best.x), 0)
    found = []
    if problem.goal.has_front:
        size, costs = len(record.front.points), record.front.costs
        volume = f"hypervolume {hypervolume(costs):.3f}" if size else "no point is feasible"
        found.append(Fact("Front", plural(size, "point"), volume))
    elif problem.goal.has_objective:
        label = "Highest objective" if problem.goal.maximize else "Lowest objective"
        when = f"after {plural(spent, 'evaluation')}" if spent else "known at the start"
        if record.estimates:
            when = f"expected, with standard error {number(record.estimates[-1].score.error, 2)}"
        found.append(Fact(label, number(best.f, 6 if record.estimates else 10), when))
        formulas = getattr(problem.goal.source, "objectives", ())
        found += [Fact("Objective", shortened(each.text, _LONGEST_MESSAGE)) for each in formulas]
    if not (record.is_feasible and problem.goal.has_objective):
        remark = f"{'' if record.is_feasible else 'not '}feasible {problem.tolerances}"
        found.append(Fact("Violation", number(best.violation, 3), remark))
    return found


def tuning_facts(record: Record) -> list[Fact]:
    """How the tuned setting compares with the defaults; nothing for a search."""
    if (tuning := record.tuning) is None:
        return []
    found = list(map(_compared, tuning.comparisons))
    if record.best and not record.is_feasible:
        found.append(Fact("Violation", number(record.tuned_violation, 3), "not feasible"))
    fates = ", ".join(f"{count} {fate}" for fate, count in Counter(tuning.fates).most_common())
    return [*found, Fact("Settings", str(len(tuning.fates)), fates)]


def _compared(comparison: RecordedComparison) -> Fact:
    label = "Tuned objective" if comparison.purpose == "tuning" else "On validation"
    (default, tuned), (before, after) = comparison.overall, comparison.solved
    remark = f"{number(default)} with the defaults"
    if before != after:
        remark += f", which solve {plural(before, 'problem')} against {after}"
    return Fact(label, number(tuned), remark)


def result_tables(record: Record, most: int, style: Style = TERMINAL) -> list[Table]:
    """The tables of the best point and the minima; or of the tuned setting and how it compares.

    Of a front, `most` points are listed.
    """
    best, tuning, variables = record.best, record.tuning, record.variables
    if best is None:
        return []
    if point := record.named_best:
        return _named_tables(record, point, most, style)
    if tuning is None:
        spans = (record.problem.upper - record.problem.lower).tolist()
        rows = [
            [each.name, style.digits(value, span=span) if style.is_handed_on else each.shown(value)]
            for each, value, span in zip(variables, best.x, spans)
        ]
        table = Table("Best point", ["Variable", "Value"], rows)
        return [_with_bounds(record, table), _minima(record, style)]
    worths = {k: "needed" if v == np.inf else f"{v:.1%}" for k, v in tuning.worths.items()}
    rows = [
        [v.name, v.shown(a), v.shown(b), worths.get(v.name, "") * (a != b)]
        for v, a, b in zip(variables, tuning.defaults, best.x)
    ]
    goal = f"{'Maximizing' if tuning.maximize else 'Minimizing'} {tuning.objective}"
    setting = Table("Tuned setting", ["Parameter", "Default", "Tuned", "Worth"], rows, note=goal)
    return [setting, *map(_by_problem, tuning.comparisons)]


def _named_tables(record: Record, best: Point, most: int, style: Style) -> list[Table]:
    problem = record.problem
    variables, *others, limits = answer_tables(
        problem, best, record.start, record.uncertainty, style
    )
    variables, names = _with_bounds(record, variables), [row[0] for row in limits.rows]
    texts = [text * (text != name) for name in names for text in [expression_of(problem, name)]]
    limits = limits.with_column("Expression", texts, after="Constraint")
    if front := record.front.points:
        return [
            variables._replace(title="Knee"),
            *(each._replace(title=f"{each.title} at the knee") for each in (limits, *others)),
            front_table(problem, front, most),
        ]
    variables = variables._replace(note=_about_best(record, best))
    return [variables, limits, *quality_tables(record.quality), *others, _minima(record, style)]


def _with_bounds(record: Record, table: Table) -> Table:
    """The variables' table with their bounds, and with where each value lies between those."""
    assert record.best is not None
    space, cells, places = record.problem.space, [], []
    for variable, lower, upper, x in zip(space.variables, space.lower, space.upper, record.best.x):
        has_order = not (variable.is_unordered or lower == upper)
        low, high = (variable.value(end) if abs(end) < np.inf else None for end in (lower, upper))
        cells.append(_bounds_text(variable, low, high) * has_order)
        with np.errstate(all="ignore"):
            ends = np.log([lower, x, upper]) if variable.log else np.array([lower, x, upper])
            place = (ends[1] - ends[0]) / (ends[2] - ends[0])
        places.append(float(place) if cells[-1] and " to " in cells[-1] else np.nan)
    after = table.headings[-1 - ("State" in table.headings)]
    return table.with_column(BOUNDS, cells, after=after)._replace(places=places)


def _bounds_text(variable: Variable, low: object, high: object) -> str:
    if variable.log:  # the search has far bounds of its own where the user has none
        low = low if variable.lower > -np.inf else None
        high = high if variable.upper < np.inf else None
    if low is None or high is None:
        return f"from {shown(low)}" * (low is not None) + f"at most {shown(high)}" * (
            high is not None
        )
    return f"{shown(low)} to {shown(high)}"


def prices(record: Record) -> list[tuple[ConstraintState, float]]:
    """The limits at the answer whose prices are known."""
    known = record.notes.ending.prices if record.notes.ending else {}
    return [(each, known[each.name]) for each in record.constraints if known.get(each.name)]


def price_table(record: Record) -> Table:
    """The change of the objective for a unit rise of each such limit, and the same in words."""
    priced, f = prices(record), record.best.f if record.best else 0.0
    labels, rows = record.problem.labels, []
    for each, price in priced:
        limited = expression_of(record.problem, each.name)
        top, bottom = map(labels.unit_of, (record.problem.goal.objectives[0].name, limited))
        limit = labels.with_unit(f"{each.relation} {number(each.limit)}", limited)
        rows.append(
            [each.name, limit, number(price, 3) + f" {top} per {bottom}" * bool(top and bottom)]
        )
    words = (price_sentence(record.problem, f, *each) for each in priced[:_MOST_SENTENCES])
    return Table("Prices", ["Constraint", "Limit", "Price"], rows, note=" ".join(words))


def importance(record: Record) -> Table:
    """The table of which variables matter; it has no rows unless a sample has been drawn."""
    found = record.notes.importance
    return importance_table(*found) if found.shares else Table("Importance", [], [])


def _about_best(record: Record, best: Point) -> str:
    sentences: list[str] = []
    sentences += record.uncertainty.notes if record.uncertainty else []
    sentences += record.curves.faults if record.curves else []
    sentences += estimate_notes(best.score)
    sentences += [kept_files(record.problem, record.best_folder)] * bool(record.best_folder)
    return " ".join(sentences)


def _minima(record: Record, style: Style) -> Table:
    axes = record.variables[:_COORDINATES_OF_A_MINIMUM]
    minima = record.notes.ending.minima if record.notes.ending else []
    value = partial(number, digits=6 if style.is_handed_on else 10)
    places = [record.problem.space.point_of_numbers(each.x) or () for each in minima]
    rows = [
        [str(rank), value(each.f), *(axis.shown(v, 6) for axis, v in zip(axes, x))]
        for rank, (each, x) in enumerate(zip(minima, places), 1)
    ]
    title = "Maxima found" if record.problem.goal.maximize else "Minima found"
    note = f"The first {len(axes)} of {len(record.variables)} variables; the journal has all."
    headings = ["Rank", "f", *(each.name for each in axes)]
    return Table(title, headings, rows, note=note if axes != record.variables else "")


def _by_problem(comparison: RecordedComparison) -> Table:
    rows = [[name, *map(number, pair)] for name, pair in comparison.by_problem.items()]
    has_gaps = min(comparison.solved) < len(rows)
    return Table(
        f"{comparison.purpose.title()} problems",
        ["Problem", "Default", "Tuned"],
        rows,
        [["Objective", *map(number, comparison.overall)]],
        f'"{NO_VALUE}" is no value, as after a failed run.' * has_gaps,
    )


def failures(record: Record) -> dict[str, list[int]]:
    """The indices of the failed evaluations, by their cause; the commonest comes first."""
    causes = defaultdict(list)
    silent = f"No finite value{record.problem.goal.criterion.other_lack}"
    messages = {i: record.points[i].score.message for i in np.flatnonzero(record.failed).tolist()}
    names = names_of_kinds(messages.values())
    for index, own in messages.items():
        message = names[own]
        cause = silent if message == SUCCESS else shortened(message, _LONGEST_MESSAGE)
        job = record.evaluations[index]
        where = [(job.given or {}).get(CASE), "coarse" * job.request.case.is_coarse]
        causes[": ".join([*map(str, filter(None, where)), cause])].append(index)
    return dict(sorted(causes.items(), key=lambda cause: -len(cause[1])))


def failure_table(record: Record) -> Table:
    """The table of each cause of failure, with its count and the tags that lead to its files."""
    points = record.points
    rows = [
        [cause, str(len(indices)), str(points[indices[0]].tag), str(points[indices[-1]].tag)]
        for cause, indices in failures(record).items()
    ]
    return Table("Failures", ["Message", "Count", "First tag", "Last tag"], rows)
