"""Checks a deck for the command line, and tries its evaluator once."""

import time
from typing import Any

from hopspy.cli.description import (
    Section,
    argument_of,
    describe_outcome,
    describe_plan,
    laid_out,
    start_of,
)
from hopspy.cli.planning import make_plan
from hopspy.cli.running import NO_RESULT, explain, on_stop_signals
from hopspy.errors import InputError, RunError
from hopspy.numerals import plural
from hopspy.output.console import say, tell
from hopspy.plan import Launcher, Plan
from hopspy.problem.points import Point

_MOST_LINES, _LONGEST_LINE = 40, 500  # of a file that is shown


def check_deck(evaluate: bool, deck: str, **options: Any) -> int:
    """Print the deck as it is understood, and return the exit status."""
    try:
        plan = make_plan(Launcher.THREADS, deck, **options)
        say(*laid_out(describe_plan(plan)), "", _verdict(deck, plan))
        return _try_evaluator(plan) if evaluate else 0
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)


def _verdict(deck: str, plan: Plan) -> str:
    warnings = sum(": warning: " in line for line in plan.remarks)
    return f"{deck} can be run" + (f", but has {plural(warnings, 'warning')}." if warnings else ".")


def _try_evaluator(plan: Plan) -> int:
    evaluator = plan.evaluator if plan.evaluator.timeout is None else plan.evaluator.endable()
    point, signals = Point(0, start_of(plan.problem)), []

    def stop(number: int) -> None:
        signals.append(number)
        evaluator.cancel_all()

    say("", "Evaluating the start:")
    began = time.perf_counter()
    with on_stop_signals(stop):
        try:
            outcome, transcript = evaluator.transcribe(point.tag, point.x)
            seconds = time.perf_counter() - began
        finally:
            evaluator.close()
    if outcome is None:
        return 128 + signals[0]
    plan.problem.assign(point, outcome)
    transcript = transcript or [("argument", argument_of(plan.problem, point.x))]  # of a function
    sections: list[Section] = [(label, _excerpt(text)) for label, text in transcript]
    sections += [("time", [f"{seconds:.3g} s"]), *describe_outcome(plan.problem, point)]
    say(*laid_out(sections))
    if outcome.warning:
        tell(f"hopspy: warning: {outcome.warning}")
    if point.f == float("inf"):
        tell("hopspy: error: the evaluation gave no value")
        return NO_RESULT
    return 0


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
