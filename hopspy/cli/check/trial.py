"""Evaluates the start for `hopspy check --evaluate`, and prints the files and the values read."""

import math
import time
from collections.abc import Iterator

import numpy as np

from hopspy.cli.check.description import Section, laid_out, start_of
from hopspy.cli.check.design_description import describe_fit, describe_judgement, describe_responses
from hopspy.cli.check.study_description import study_of
from hopspy.cli.signals import on_stop_signals
from hopspy.cli.status import NO_RESULT
from hopspy.evaluators.base import Evaluator, Transcript
from hopspy.output import answer
from hopspy.output.console import say, tell
from hopspy.output.echo import shown
from hopspy.output.tables import Table
from hopspy.plan import Plan
from hopspy.problem.criteria import Guarded
from hopspy.problem.expression_source import Expressions, RunCheck, joined_outcome
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import SUCCESS, Outcome
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Case, Request
from hopspy.problem.responses import is_finite
from hopspy.problem.statement import of_runs
from hopspy.text import printable
from hopspy.vectors import Values, Vector

_MOST_LINES, _LONGEST_LINE = 40, 500  # of a file that is shown
# Arbitrary seeds. The last repeats the first, to show whether the simulation follows its seed.
_SEEDS = (104_729, 7_368_787, 49_979_687, 314_606_891, 715_225_739, 104_729)


class _StoppedError(Exception):
    """A signal has ended an evaluation."""


def try_evaluator(plan: Plan) -> int:
    """Evaluate the start, print the transcript, and return the exit status."""
    evaluator = plan.evaluator if plan.evaluator.timeout is None else plan.evaluator.endable()
    signals = []

    def stop(number: int) -> None:
        signals.append(number)
        evaluator.cancel_all()

    with on_stop_signals(stop):
        try:
            return _try(plan, evaluator)
        except _StoppedError:
            return 128 + signals[0]
        finally:
            evaluator.close()


def _evaluated(
    problem: Problem, evaluator: Evaluator, request: Request, tag: int
) -> tuple[Point, Transcript]:
    case = problem.goal.earlier_case(request.case._replace(seed=_SEEDS[tag % len(_SEEDS)]), tag)
    point = Point(tag, problem.space.as_simulated(request.x), case=case)
    outcome, transcript = evaluator.transcribe(point.tag, point.request)
    if outcome is None:
        raise _StoppedError
    problem.assign(point, outcome)
    problem.learn_from(point)
    return point, transcript


def _try(plan: Plan, evaluator: Evaluator) -> int:
    study, policy = study_of(plan), plan.rules.cases
    if plan.problem.goal.source.cases or plan.problem.goal.source.vocabulary.coarse:
        return _try_every_case(plan.problem, evaluator)
    problem = policy.of_runs if policy else plan.problem
    start = Request(start_of(problem), Case(study.training[0] if study else None))
    say("", "Evaluating the start:")
    if (point := _evaluate_and_print(problem, evaluator, start, 0)).f == math.inf:
        return NO_RESULT
    if problem.goal.is_random:
        say("", f"Evaluating it with {len(_SEEDS) - 2} other seeds, and with the first again:")
        more = [_evaluated(problem, evaluator, start, tag)[0] for tag in range(1, len(_SEEDS))]
        say(*laid_out([("spread", list(_describe_spread(problem.goal, [point, *more])))]))
    if study and study.has_program:
        say("", "Evaluating it by the surrogate:")
        cheap = Request(start.x, Case(study.surrogate[0]))
        if _evaluate_and_print(problem, evaluator, cheap, len(_SEEDS)).f == math.inf:
            return NO_RESULT
    return 0


def _try_every_case(problem: Problem, evaluator: Evaluator) -> int:
    """Evaluate the start in each case, and by any coarse model. Print the first, and failures."""
    source, x, of_one = problem.goal.source, start_of(problem), of_runs(problem)
    outcomes: dict[int, Outcome] = {}
    runs = [Case(k) for k in range(len(source.cases))] or [Case()]
    runs += [runs[0]._replace(is_coarse=True)] * bool(source.vocabulary.coarse)
    for number, case in enumerate(runs):
        which = [f"in {source.cases.names[case.scenario or 0]}"] if source.cases else []
        say(
            printable(
                " ".join(
                    ["Evaluating the start", *which, *["by the coarse model"] * case.is_coarse]
                )
            )
        )
        is_shown, tag = number == 0 or case.is_coarse, number * len(_SEEDS)
        point = _evaluate_and_print(of_one, evaluator, Request(x, case), tag, is_shown=is_shown)
        if point.score.failure:
            return NO_RESULT
        outcomes.setdefault(case.scenario or 0, point.outcome)
    if source.cases:
        problem.assign(point := Point(0, point.x), joined_outcome(source.cases, outcomes))
        say("", "In all cases:", *laid_out(_describe_outcome(problem, point)))
    return NO_RESULT if point.score.failure else 0


def _evaluate_and_print(
    problem: Problem, evaluator: Evaluator, request: Request, tag: int, *, is_shown: bool = True
) -> Point:
    """Evaluate a request, and print its transcript, its time and its outcome."""
    began = time.perf_counter()
    point, transcript = _evaluated(problem, evaluator, request, tag)
    seconds, outcome = time.perf_counter() - began, point.outcome
    sections: list[Section] = [(label, _excerpt(text)) for label, text in transcript]
    sections += [("time", [f"{seconds:.3g} s"]), *_describe_outcome(problem, point)]
    if is_shown or point.score.failure:
        say(*laid_out(sections))
    if outcome.warning:
        tell(f"hopspy: warning: {outcome.warning}")
    if point.score.failure:
        tell("hopspy: error: the evaluation gave no value", *_missing_responses(outcome))
    return point


def _missing_responses(outcome: Outcome) -> list[str]:
    """The lines of a failure's detail that name a missing response and its place in the deck."""
    lost = (name for name, value in outcome.named.items() if not is_finite(value))
    leads = tuple(f"{name} (" for name in lost)
    lines = (line.removeprefix("fault:").strip() for line in outcome.detail.splitlines())
    return [f"  {line}" for line in lines if line.startswith(leads)]


def _excerpt(text: str) -> list[str]:
    """The lines of a text, shortened: long lines are cut, and the middle of many is left out."""
    lines = [
        line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]} ..."
        for line in text.splitlines()
    ]
    if len(lines) > _MOST_LINES + 1:
        half = _MOST_LINES // 2
        lines[half:-half] = [f"... {len(lines) - _MOST_LINES} more lines ..."]
    return lines or ["(empty)"]


def _describe_outcome(problem: Problem, point: Point) -> list[Section]:
    """The section "read as": the failure, or the values and whether the point is feasible."""
    if (failure := point.score.failure) and failure.message != SUCCESS:
        whose = "a failure" if failure.is_crash else "the evaluator's own message, and no value"
        return [("read as", [f"{whose}: {failure.message}", *failure.detail.splitlines()])]
    if point.case.is_coarse or isinstance(problem.goal.source, RunCheck):
        return [("read as", list(describe_responses(point)))]
    if isinstance(source := problem.goal.source, Expressions):
        lines = [*describe_responses(point), *describe_judgement(problem, source, point)]
    else:
        lines = _describe_blocks(problem, point) or list(describe_responses(point))
    return [("read as", [*lines, _feasibility(problem, point)])]


def _describe_blocks(problem: Problem, point: Point) -> list[str]:
    values, equalities, inequalities, *_ = point.outcome.blocks
    guards = values[1:] * isinstance(problem.goal.criterion, Guarded)
    objectives = [f"objective = {shown(value)}" for value in values[: len(values) - len(guards)]]
    tolerances = problem.tolerances.of(len(point.score.margins))
    return [
        *(list(describe_fit(problem, point)) or objectives),
        *_describe_margins("hard constraint", tuple(guards), [0.0] * len(guards)),
        *_describe_margins("equality", equalities, tolerances[: len(equalities)]),
        *_describe_margins("inequality", inequalities, tolerances[len(equalities) :]),
    ]


def _describe_margins(noun: str, values: Vector, tolerances: list[float]) -> Iterator[str]:
    is_equality = noun == "equality"
    fault = f"is violated: it should be {'0' if is_equality else 'at least 0'}"
    for number, (value, tolerance) in enumerate(zip(values, tolerances), 1):
        holds = (abs(value) if is_equality else -value) <= tolerance
        yield f"{noun} {number} = {shown(value)}, which {'holds' if holds else fault}"


def _feasibility(problem: Problem, point: Point) -> str:
    if point.f == math.inf:
        also = problem.goal.criterion.other_lack
        return f"the point has no value: a number is DNE, NaN or infinite{also}"
    if problem.is_feasible(point):
        return "the point is feasible" + " in this run" * problem.goal.is_random
    return "the point is infeasible, which a start may be"


def _describe_spread(goal: Goal, runs: list[Point]) -> Iterator[str]:
    """A table of each value's statistics over the runs, and whether a seed repeats its result."""
    valued = [run for run in runs[:-1] if run.f < math.inf]
    if failed := len(runs) - 1 - len(valued):
        yield f"{failed} of the {len(runs) - 1} runs failed"
    if len(valued) < 2:
        return
    named = [_values(goal, run) for run in valued]
    rows = []
    for name in (name for name in named[0] if all(name in each for each in named)):
        values = np.array([each[name] for each in named])
        deviation = float((values - values[0]).std(ddof=1))
        figures = float(values.mean()), deviation, float(values.min()), float(values.max())
        rows.append([name, *(answer.shown(each, 5) for each in figures)])
    yield from Table("", ["", "mean", "standard deviation", "least", "greatest"], rows).lines()
    if all(each == named[0] for each in named):
        yield f"all {len(named)} runs agree: the simulation is not random, or has a fixed seed"
    elif runs[0].f < math.inf and _values(goal, runs[-1]) == named[0]:
        yield "a seed gives the same result twice, so points can be compared with less noise"
    else:
        yield "a seed gave two results; a simulation that follows its seed may need fewer runs"


def _values(goal: Goal, run: Point) -> dict[str, float]:
    values = dict(zip(["objective"], run.score.objectives))
    if responses := goal.source.responses(run):
        return values | {name: v for name, v in responses.items() if not isinstance(v, Values)}
    for noun, margins in (("equality", run.equalities), ("inequality", run.inequalities)):
        values |= {f"{noun} {number}": value for number, value in enumerate(margins, 1)}
    return values
