"""The warnings about a tuning's result, for the command line and for Python."""

from collections.abc import Iterator

from hopspy.mediator.ledger import Report
from hopspy.mediator.stopping import Cause
from hopspy.numerals import first_few, plural
from hopspy.tuning.comparison import PairedComparison
from hopspy.tuning.racing import Fate
from hopspy.tuning.result import TuningResult
from hopspy.tuning.study_cases import StudyCases

_MOST_NAMED = 5
_ENOUGH_SETTINGS = 8  # with fewer, that most have failed says little


def doubts(report: Report, cases: StudyCases, result: TuningResult) -> Iterator[str]:
    """A sentence for each reason to doubt the result."""
    for found, kind in ((result.tuning, "tuning"), (result.validation, "validation")):
        yield from _of_comparison(found, kind) if found else ()
    if (found := result.tuning) and found.default_failures != found.tuned_failures:
        names = [name for name in found.default_failures if name not in found.tuned_failures]
        yield (
            f"the defaults fail on {first_few(names, _MOST_NAMED)}, so a setting that "
            "does not was preferred at any cost; the totals leave such problems out"
        )
    if not cases.is_confirmed and result.parameters != result.defaults:
        yield "the result has not been replicated, so it may be luck; resume with a larger budget"
    yield from _of_search(report, cases, result)
    if result.validation and result.validation.gain < 0:
        yield "the defaults do better on the validation problems; tune on more, or on others"
    if cases.study.validation and not result.validation:
        budget = result.nfev + 2 * len(cases.study.validation)
        yield f"the result is not validated; to do so: --resume --max-evaluations {budget}"


def _of_search(report: Report, cases: StudyCases, result: TuningResult) -> Iterator[str]:
    tried, failed = sum(result.settings.values()), result.settings.get(Fate.FAILED.value, 0)
    if tried == 1 and result.status == "max_evaluations":
        runs = plural(cases.most_runs, "run")
        yield f"the budget allowed no setting but the defaults; another may take {runs}"
    if tried >= _ENOUGH_SETTINGS and 2 * failed > tried:
        yield (
            f"{failed} of {tried} settings were rejected for a failed run; "
            "if runs fail by chance, tune afresh with --retries"
        )
    if report.stop.cause is not Cause.FINISHED and cases.racer.favourite != cases.racer.best:
        yield "a setting that looks better has not yet run on all problems; --resume goes on"


def _of_comparison(found: PairedComparison, kind: str) -> Iterator[str]:
    if failures := found.tuned_failures:
        where = f"{plural(len(failures), f'{kind} problem')} ({first_few(failures, _MOST_NAMED)})"
        also = ", as the defaults do" * ({*failures} <= {*found.default_failures})
        yield f"the tuned setting fails on {where}{also}; the totals leave such out"
    for label in found.broken:
        yield f'the tuned setting breaks "{label}" on the {kind} problems'
