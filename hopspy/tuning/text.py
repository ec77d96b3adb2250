"""What `hopspy tune` prints."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from hopspy.mediator.events import Listener
from hopspy.mediator.ledger import Report
from hopspy.numerals import plural
from hopspy.output.columns import column_widths, padded
from hopspy.output.console import say, tell
from hopspy.problem.points import SUCCESS
from hopspy.tuning.comparison import Comparison, gain
from hopspy.tuning.result import TuningResult, result_of
from hopspy.tuning.study import Study

_MOST_FAILURES = 5


class TuningText(Listener):
    """A line for each new best setting, and the result."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._lead = "Defaults"

    def started(self) -> None:
        study, goal = self._study, self._study.goal
        parameters = plural(len(goal.variables), "parameter")
        what = f"{parameters} on {plural(len(study.training), 'problem')}"
        aim = "maximize" if goal.maximize else "minimize"
        say(f"Tuning {what}, to {aim} {study.objective_text}")

    def recorded(self, fields: dict[str, Any]) -> None:
        if fields.get("best"):
            value = "no value" if fields["objective"] is None else _number(fields["objective"])
            value += " (infeasible)" if fields["violation"] else ""
            values = " ".join(f"{name}={_value(each)}" for name, each in fields["setting"].items())
            say(f"{self._lead:8} after {fields['runs']:4} runs: {value:11}  {values}")
            self._lead = "Better"

    def stopped(self, report: Report) -> None:
        if report.best is not None:
            result = result_of(report)
            say(*self._result(result, report.ledger.messages))
            tell(*(f"hopspy: warning: {text}" for text in self._doubts(result)))

    def _result(self, result: TuningResult, messages: Counter[str]) -> Iterator[str]:
        fates = ", ".join(f"{count} {fate}" for fate, count in sorted(result.settings.items()))
        yield from ("", result.message)
        yield f"{plural(sum(result.settings.values()), 'setting')} ({fates})"
        yield f"{plural(result.nfev, 'run')} ({result.failed} failed) in {result.seconds:.1f} s"
        failures = [each for each in messages.most_common() if each[0] != SUCCESS]
        yield from (f"  {count:5} {message}" for message, count in failures[:_MOST_FAILURES])
        for heading, found in (("Problem", result.tuning), ("Validation", result.validation)):
            if found and len(self._study.problems) > 1:
                yield from ("", *_table((heading, "Default", "Tuned", "Gain"), self._rows(found)))
        rows = [(k, _value(result.defaults[k]), _value(v)) for k, v in result.parameters.items()]
        yield from ("", *_table(("Parameter", "Default", "Tuned"), rows), "")
        totals = {"On the tuning problems": result.tuning, "On validation": result.validation}
        sums = [(label, *_totals(found)) for label, found in totals.items() if found]
        yield from _table((self._study.objective_text, "Default", "Tuned", "Gain"), sums)

    def _rows(self, found: Comparison) -> list[tuple[str, ...]]:
        return [
            (
                name,
                "failed" if name in found.default_failures else _number(default),
                "failed" if name in found.tuned_failures else _number(tuned),
                _percent(gain(default, tuned, self._study.goal.maximize)),
            )
            for name, (default, tuned) in found.by_problem.items()
        ]

    def _doubts(self, result: TuningResult) -> Iterator[str]:
        for found, kind in ((result.tuning, "tuning"), (result.validation, "validation")):
            if found and found.tuned_failures:
                where = f"{plural(len(found.tuned_failures), f'{kind} problem')}"
                as_before = {*found.tuned_failures} <= {*found.default_failures}
                also = ", as the defaults do" if as_before else ""
                yield f"the tuned setting fails on {where}{also}; the totals leave such out"
            for label in found.broken if found else ():
                yield f'the tuned setting breaks "{label}" on the {kind} problems'
        if (found := result.tuning) and found.default_failures != found.tuned_failures:
            names = [name for name in found.default_failures if name not in found.tuned_failures]
            yield (
                f"the defaults fail on {', '.join(names[:_MOST_FAILURES])}, so a setting that "
                "does not was preferred at any cost; the totals leave such problems out"
            )
        if result.validation and result.validation.gain < 0:
            yield "the defaults do better on the validation problems; tune on more, or on others"
        if self._study.validation and not result.validation:
            budget = result.nfev + 2 * len(self._study.validation)
            yield f"the result is not validated; to do so: --resume --max-evaluations {budget}"


def _totals(found: Comparison) -> tuple[str, str, str]:
    return _number(found.default), _number(found.tuned), _percent(found.gain)


def _number(value: float) -> str:
    return (
        "-" if math.isnan(value) else f"{value:.0f}" if 1e5 < abs(value) < 1e11 else f"{value:.6g}"
    )


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"


def _value(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = column_widths([heading, *rows])
    return ("   ".join(padded(row, widths)) for row in (heading, *rows))
