"""Makes the plan of a study, for a tuning deck and for `tune`."""

from hopspy.citizens.base import COMMON_PARAMETERS, CitizenSpec
from hopspy.deck.simulator.command_words import PLACES
from hopspy.evaluators.base import Evaluator
from hopspy.journal.writer import Journal
from hopspy.mediator.rules import Rules
from hopspy.numerals import plural
from hopspy.parameters import Settings
from hopspy.plan import Plan
from hopspy.problem.responses import BUILT_IN
from hopspy.tuning import records, schema
from hopspy.tuning.study import Study
from hopspy.tuning.study_cases import StudyCases
from hopspy.tuning.tuner import Tuner

RESERVED = (*PLACES, *(measure.name for measure in BUILT_IN))
_FAILURES_TO_GIVE_UP = 20


def budget_fault(study: Study, budget: int | None) -> str | None:
    """The complaint about a budget that is too small, to follow its name; else None."""
    least = len({*study.training, *study.surrogate}) + 2 * len(study.validation)
    if budget is None or budget >= least:
        return None
    needs = "the defaults and the validation need" if study.validation else "the defaults need"
    return f"counts runs, each on one problem, and {needs} {plural(least, 'run')}"


def heed_journal(cases: StudyCases, journal: Journal | None) -> None:
    """Allow second runs of the defaults only if the resumed journal's header allows them."""
    if journal and journal.recording:
        cases.may_repeat = records.SECOND_RUNS in journal.recording.header


def plan_of(
    cases: StudyCases,
    strategy: Settings,
    evaluator: Evaluator,
    *,
    budget: int | None,
    seed: int,
    seconds: float | None = None,
    retries: int = 0,
) -> Plan:
    """The plan, still without its workers, journal and text."""
    settings = strategy.derive((*COMMON_PARAMETERS, *schema.STRATEGY), {})
    cases.screening.is_asked_for |= settings["Surrogate Use"] == "Start"
    rules = Rules(
        cases=cases,
        seed=seed,
        budget=budget,
        strict_budget=True,
        seconds=seconds,
        retries=retries,
        maximum_return=2**62,
        cache_tolerance=0.0,
        sweep_queues=False,
        evaluate_start=False,
        initial_failures=(retries + 1) * len(cases.study.training) + _FAILURES_TO_GIVE_UP,
    )
    specs = [CitizenSpec("Tuner", Tuner, settings)]
    return Plan(problem=cases.problem, specs=specs, rules=rules, evaluator=evaluator)
