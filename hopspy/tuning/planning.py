"""From a study to a plan, for both of its front doors."""

from hopspy.citizens.base import COMMON_PARAMETERS
from hopspy.citizens.registry import CitizenSpec
from hopspy.evaluators.base import Evaluator
from hopspy.mediator.rules import Rules
from hopspy.numerals import plural
from hopspy.parameters import Settings
from hopspy.plan import Plan
from hopspy.problem.region import Region
from hopspy.problem.responses import BUILT_IN
from hopspy.tuning import schema
from hopspy.tuning.command import PLACES
from hopspy.tuning.study import RunProblem, Study
from hopspy.tuning.tuner import Tuner

RESERVED = (*PLACES, *(measure.name for measure in BUILT_IN))
_FAILURES_TO_GIVE_UP = 20


def budget_fault(study: Study, budget: int | None) -> str | None:
    """Why a budget is too small, going on from its name."""
    least = len({*study.training, *study.surrogate}) + 2 * len(study.validation)
    if budget is None or budget >= least:
        return None
    needs = "the defaults and the validation need" if study.validation else "the defaults need"
    return f"counts runs, each on one problem, and {needs} {plural(least, 'run')}"


def plan_of(
    study: Study,
    strategy: Settings,
    evaluator: Evaluator,
    *,
    budget: int | None,
    seed: int,
    seconds: float | None = None,
    retries: int = 0,
) -> Plan:
    """The plan, still without its workers, journal and text."""
    size, goal = len(study.goal.variables) + 1, study.goal
    problem = RunProblem(
        Region.everywhere(size),
        study=study,
        maximize=goal.maximize,
        counts_known=not goal.constraints,
        nonlinear_tolerance=0.0,
    )
    rules = Rules(
        seed=seed,
        budget=budget,
        strict_budget=True,
        seconds=seconds,
        retries=retries,
        maximum_return=2**62,
        cache_tolerance=0.0,
        sweep_queues=False,
        evaluate_start=False,
        citizen_decides=True,
        citizen_scores=True,
        initial_failures=(retries + 1) * len(study.training) + _FAILURES_TO_GIVE_UP,
    )
    settings = strategy.derive((*COMMON_PARAMETERS, *schema.STRATEGY), {})
    specs = [CitizenSpec("Tuner", Tuner, settings)]
    return Plan(problem=problem, specs=specs, rules=rules, evaluator=evaluator)
