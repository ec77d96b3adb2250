"""What `hopspy tune` prints."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.console import say, tell
from hopspy.output.tables import column_widths, padded
from hopspy.problem.outcome import SUCCESS
from hopspy.text import in_words
from hopspy.tuning.comparison import Change, PairedComparison, gain, luck
from hopspy.tuning.doubts import doubts
from hopspy.tuning.result import TuningResult, result_of
from hopspy.tuning.study_cases import StudyCases

_MOST_FAILURES = 5


class TuningText(Listener):
    """Prints a line for each new best setting, and then the result."""

    def __init__(self, cases: StudyCases) -> None:
        self._cases, self._study = cases, cases.study
        self._lead = "Defaults"

    def started(self) -> None:
        study = self._study
        parameters = plural(int((study.space.lower < study.space.upper).sum()), "parameter")
        what = f"{parameters} on {plural(len(study.training), 'problem')}"
        aim = "maximize" if study.maximize else "minimize"
        say(f"Tuning {what}, to {aim} {study.objective_text}")

    def recorded(self, fields: dict[str, Any]) -> None:
        if fields.get("best"):
            value = "no value" if fields["objective"] is None else _number(fields["objective"])
            value += " (infeasible)" if fields["violation"] else ""
            values = " ".join(
                f"{name}={in_words(each)}" for name, each in fields["setting"].items()
            )
            lead = "Chosen" if fields.get("chosen") else self._lead
            say(f"{lead:8} after {fields['runs']:4} runs: {value:11}  {values}")
            self._lead = "Better"

    def stopped(self, report: Report) -> None:
        if report.best is not None:
            result = result_of(report, cases := self._cases)
            is_random = luck(self._study, cases.table, self._study.training) > 0
            say(*self._result(result, report.ledger.messages, is_random))
            tell(*(f"hopspy: warning: {text}" for text in doubts(report, cases, result)))

    def _result(
        self, result: TuningResult, messages: Counter[str], is_random: bool
    ) -> Iterator[str]:
        fates = ", ".join(f"{count} {fate}" for fate, count in sorted(result.settings.items()))
        yield from ("", result.message)
        yield f"{plural(sum(result.settings.values()), 'setting')} ({fates})"
        yield f"{plural(result.nfev, 'run')} ({result.failed} failed) in {result.seconds:.1f} s"
        failures = [each for each in messages.most_common() if each[0] != SUCCESS]
        yield from (f"  {count:5} {message}" for message, count in failures[:_MOST_FAILURES])
        for heading, found in (("Problem", result.tuning), ("Validation", result.validation)):
            if found and len(self._study.problems) > 1:
                yield from ("", *_table((heading, "Default", "Tuned", "Gain"), self._rows(found)))
        count, changes = len(self._study.training), result.changes
        rows = [
            (
                name,
                in_words(result.defaults[name]),
                in_words(value),
                _worth(changes.get(name), count),
            )
            for name, value in result.parameters.items()
        ]
        yield from ("", *_table(("Parameter", "Default", "Tuned", "Worth"), rows), "")
        totals = {"On the tuning problems": result.tuning, "On validation": result.validation}
        sums = [(label, *_totals(found)) for label, found in totals.items() if found]
        yield from _table((self._study.objective_text, "Default", "Tuned", "Gain"), sums)
        for label, found in totals.items():
            if found and found.significant is not None and found.gain > 0:
                verdict = "beyond" if found.significant else "within"
                cause = "chance or " * is_random + "the spread over the problems"
                yield (
                    f"{label}, the gain is {verdict} what {cause} explains "
                    f"(standard error {found.gain_error:.1%})."
                )

    def _rows(self, found: PairedComparison) -> list[tuple[str, ...]]:
        return [
            (
                name,
                "failed" if name in found.default_failures else _number(default),
                "failed" if name in found.tuned_failures else _number(tuned),
                _percent(gain(default, tuned, self._study.maximize)),
            )
            for name, (default, tuned) in found.by_problem.items()
        ]


def _worth(change: Change | None, count: int) -> str:
    if change is None:
        return ""
    if change.worth == math.inf:
        return "needed"
    where = f" on {change.problems} of {count} problems" if change.problems < count else ""
    return _percent(change.worth) + where


def _totals(found: PairedComparison) -> tuple[str, str, str]:
    return _number(found.default), _number(found.tuned), _percent(found.gain)


def _number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 1e5 < abs(value) < 1e11 else f"{value:.6g}"


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"


def _table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = column_widths([heading, *rows])
    return ("   ".join(padded(row, widths)).rstrip() for row in (heading, *rows))
