"""The result of a tuning run, for Python callers and as JSON."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

from hopspy.mediator.ledger import Report
from hopspy.output.result import JsonWriter, strict, summarize
from hopspy.tuning.comparison import Change, PairedComparison, compare
from hopspy.tuning.study_cases import StudyCases
from hopspy.variables import named_values

_ABOUT_ONE_EVALUATION = ("responses", "constraints", "folder", "f_error")


@dataclass(frozen=True, kw_only=True)
class TuningResult:
    """What tuning found. If nothing better was found, the parameters are the defaults."""

    parameters: dict[str, Any]
    defaults: dict[str, Any]
    fun: float  # the objective, over the problems that the tuned setting solves
    feasible: bool
    status: str
    message: str
    tuning: PairedComparison | None  # None if the run ended before the defaults were through
    validation: PairedComparison | None  # None without such problems, or if it ended before them
    settings: dict[str, int]  # how many came to each end
    nfev: int  # runs, each of one setting on one problem
    failed: int
    seconds: float
    changes: dict[str, Change] = field(default_factory=dict)  # what each changed parameter is worth


def result_of(report: Report, cases: StudyCases) -> TuningResult:
    """The tuning result of a finished run."""
    plain, study, best = summarize(report), cases.study, cases.racer.best
    return TuningResult(
        parameters=named_values(study.space.variables, best),
        defaults=named_values(study.space.variables, study.defaults),
        fun=plain.fun,
        feasible=plain.feasible,
        status=plain.status,
        message=plain.message,
        tuning=compare(study, cases.table, best, study.training),
        validation=compare(study, cases.table, best, study.validation),
        settings=dict(Counter(each.fate.value for each in cases.decisions.values())),
        nfev=plain.nfev,
        failed=plain.failed,
        seconds=plain.seconds,
        changes=_current(cases),
    )


def _current(cases: StudyCases) -> dict[str, Change]:
    study = cases.study
    changed = {study.space.variables[i].name for i in study.changed(cases.racer.best)}
    return {name: change for name, change in cases.changes.items() if name in changed}


class TuningJson(JsonWriter):
    """Writes the JSON result: the fields of any run, and then those of tuning."""

    def __init__(self, path: str, cases: StudyCases) -> None:
        super().__init__(path)
        self._cases = cases

    def fields(self, report: Report) -> dict[str, Any]:
        result = result_of(report, self._cases)
        more = {
            "parameters": result.parameters if report.best else None,
            "variables": result.parameters if report.best else None,
            "defaults": result.defaults,
            "tuning": result.tuning and asdict(result.tuning),
            "validation": result.validation and asdict(result.validation),
            "settings": result.settings,
            "changes": {name: asdict(each) for name, each in result.changes.items()},
        }
        fields = super().fields(report) | dict(strict(more))
        return {name: each for name, each in fields.items() if name not in _ABOUT_ONE_EVALUATION}
