"""The prices of the limits at an answer, in words."""

import math
from collections.abc import Mapping

from hopspy.output.answer import ConstraintState, shown
from hopspy.output.answer_tables import expression_of
from hopspy.problem.problem import Problem

_STEP = 0.01  # of a limit, or else of the objective: about the change that a sentence speaks of
_LONGEST_NAME = 30


def price_sentence(problem: Problem, f: float, state: ConstraintState, price: float) -> str:
    """What a round change of one limit, in the direction that gains, would do to the objective."""
    name, is_maximum = problem.goal.objectives[0]
    size = abs(state.limit) or abs(f / price) or 1.0
    step = 10.0 ** math.floor(math.log10(_STEP * size) + 1e-9)
    move = "Raising" if (price > 0) == is_maximum else "Lowering"
    effect = f"{'raise' if is_maximum else 'lower'} {name if len(name) <= _LONGEST_NAME else 'f'}"
    change = problem.labels.with_unit(shown(float(f"{abs(price) * step:.2g}")), name)
    amount = problem.labels.with_unit(shown(step), expression_of(problem, state.name))
    return f"{move} the limit of {state.name} by {amount} would {effect} by about {change}."


def price_sentences(
    problem: Problem, f: float, states: list[ConstraintState], prices: Mapping[str, float]
) -> list[str]:
    """A sentence for each active limit whose price is known."""
    known = ((each, prices.get(each.name, math.nan)) for each in states if each.active)
    return [price_sentence(problem, f, each, price) for each, price in known if abs(price) > 0]
