"""Tries the evaluator once for `hopspy check --evaluate`, and shows what came of it."""

import math
import time
from collections.abc import Iterator

from hopspy.cli.check.description import Section, laid_out, start_of
from hopspy.cli.check.design_description import describe_fit, describe_judgement, describe_responses
from hopspy.cli.check.spread import SEEDS, describe_spread
from hopspy.cli.check.study_description import describe_run, study_of
from hopspy.cli.signals import on_stop_signals
from hopspy.cli.status import NO_RESULT
from hopspy.evaluators.base import Evaluator, Transcript
from hopspy.output.console import say, tell
from hopspy.output.echo import shown
from hopspy.plan import Plan
from hopspy.problem.points import SUCCESS, Outcome, Point, Vector
from hopspy.problem.problem import Problem
from hopspy.problem.responses import is_finite
from hopspy.problem.variables import named_values

_MOST_LINES, _LONGEST_LINE = 40, 500  # of a file that is shown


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
    problem: Problem, evaluator: Evaluator, x: Vector, tag: int
) -> tuple[Point, Transcript]:
    point = Point(tag, problem.as_simulated(x))
    point.seed = SEEDS[tag % len(SEEDS)] if problem.is_noisy else 0
    outcome, transcript = evaluator.transcribe(point.tag, point.run)
    if outcome is None:
        raise _StoppedError
    problem.of_runs.assign(
        point, problem.design.judged(point.x, outcome) if problem.design else outcome
    )
    problem.of_runs.learn_from(point)
    return point, transcript


def _try(plan: Plan, evaluator: Evaluator) -> int:
    problem, start = plan.problem, start_of(plan.problem)
    say("", "Evaluating the start:")
    if (point := _shown(problem, evaluator, start, 0)).f == math.inf:
        return NO_RESULT
    if problem.is_noisy:
        say("", f"Evaluating it with {len(SEEDS) - 2} other seeds, and with the first again:")
        more = [_evaluated(problem, evaluator, start, tag)[0] for tag in range(1, len(SEEDS))]
        say(*laid_out([("spread", list(describe_spread(problem, [point, *more])))]))
    if (study := study_of(problem)) and study.has_program:
        say("", "Evaluating it by the surrogate:")
        cheap = (*study.goal.defaults, float(study.surrogate[0]))
        if _shown(problem, evaluator, cheap, len(SEEDS)).f == math.inf:
            return NO_RESULT
    return 0


def _shown(problem: Problem, evaluator: Evaluator, x: Vector, tag: int) -> Point:
    """Evaluate a point, and print all that happened."""
    began = time.perf_counter()
    point, transcript = _evaluated(problem, evaluator, x, tag)
    seconds, outcome = time.perf_counter() - began, point.outcome
    transcript = transcript or [("argument", _argument_of(problem, point.x))]  # of a function
    sections: list[Section] = [(label, _excerpt(text)) for label, text in transcript]
    sections += [("time", [f"{seconds:.3g} s"]), *_describe_outcome(problem, point)]
    say(*laid_out(sections))
    if outcome.warning:
        tell(f"hopspy: warning: {outcome.warning}")
    if point.f == math.inf:
        tell("hopspy: error: the evaluation gave no value", *_blamed(outcome))
    return point


def _blamed(outcome: Outcome) -> list[str]:
    """The lines about the responses that were not found, which name their places in the deck."""
    lost = (name for name, value in (outcome.responses or {}).items() if not is_finite(value))
    leads = tuple(f"{name} (" for name in lost)
    lines = (line.removeprefix("fault:").strip() for line in outcome.detail.splitlines())
    return [f"  {line}" for line in lines if line.startswith(leads)]


def _excerpt(text: str) -> list[str]:
    """The lines of a text; of a long one, the first and the last."""
    lines = [
        line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]} ..."
        for line in text.splitlines()
    ]
    if len(lines) > _MOST_LINES + 1:
        half = _MOST_LINES // 2
        lines[half:-half] = [f"... {len(lines) - _MOST_LINES} more lines ..."]
    return lines or ["(empty)"]


def _argument_of(problem: Problem, x: Vector) -> str:
    """What a Python function is called with."""
    if study := study_of(problem):
        return f"{named_values(study.goal.variables, x)}, {study.problems[int(x[-1])]!r}"
    return str(problem.design.coding.values(x) if problem.design else list(x))


def _describe_outcome(problem: Problem, point: Point) -> list[Section]:
    """How the evaluator's answer was read."""
    outcome = point.outcome
    if outcome.message != SUCCESS:
        whose = "a failure" if outcome.crashed else "the evaluator's own message, and no value"
        return [("read as", [f"{whose}: {outcome.message}", *outcome.detail.splitlines()])]
    if problem.design:
        lines = [*describe_responses(point), *describe_judgement(problem, problem.design, point)]
        return [("read as", [*lines, _standing(problem, point)])]
    if study := study_of(problem):
        return [("read as", list(describe_run(study, outcome)))]
    objectives, guards = outcome.objectives, Vector()
    if problem.guarded_objective:
        objectives, guards = objectives[:1], objectives[1:]
    lines = [f"objective = {shown(value)}" for value in objectives]
    lines = list(describe_fit(problem, point)) if problem.fit else lines
    count = len(outcome.equalities)
    tolerances = problem.tolerances(count + len(outcome.inequalities))
    lines += _judged("hard constraint", guards, [0.0] * len(guards))
    lines += _judged("equality", outcome.equalities, tolerances[:count])
    lines += _judged("inequality", outcome.inequalities, tolerances[count:])
    return [("read as", [*lines, _standing(problem, point)])]


def _judged(noun: str, values: Vector, tolerances: list[float]) -> Iterator[str]:
    is_equality = noun == "equality"
    fault = f"is violated: it should be {'0' if is_equality else 'at least 0'}"
    for number, (value, tolerance) in enumerate(zip(values, tolerances), 1):
        holds = (abs(value) if is_equality else -value) <= tolerance
        yield f"{noun} {number} = {shown(value)}, which {'holds' if holds else fault}"


def _standing(problem: Problem, point: Point) -> str:
    if point.f == math.inf:
        also = ", or a hard constraint is violated" if problem.guarded_objective else ""
        return f"the point has no value: a number is DNE, NaN or infinite{also}"
    if problem.is_feasible(point):
        return "the point is feasible"
    return "the point is infeasible, which a start may be"
