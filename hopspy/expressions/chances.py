"""`probability(...)`: the share of a random simulation's runs in which a condition holds."""

from dataclasses import replace
from typing import Any

from hopspy.errors import InputError
from hopspy.expressions import formulas
from hopspy.expressions.formulas import Chance, Formula

PROBABILITY = "probability"
_HIGHEST_YIELD = 0.9999


def probability_of(condition: Any) -> Formula:
    """The formula that is 1 in a run that keeps a condition, and else 0."""
    formulas.margin_of(condition, PROBABILITY)
    if not condition.is_simulated:
        raise InputError(f"has {PROBABILITY}() with no response in it, so nothing is random")
    every_entry = formulas.applied(formulas.least_entry(condition), condition)
    return replace(every_entry, varies="", data=(), event=condition, worst=None)


def chance_constraint(left: Any, relation: str, right: Any) -> Formula:
    """A comparison of a probability with a number.

    Its parts are those of the condition, so that a search can model their margins.
    """
    is_left = bool(getattr(left, "event", None))
    (chance, limit), is_upper = (
        (left, right) if is_left else (right, left),
        ("<" in relation) == is_left,
    )
    share = limit.constant if isinstance(limit, Formula) else None
    if share is None or relation in ("==", "!=") or chance.margin:
        raise InputError(formulas.CHANCE_ALONE)
    if not 0 < share < 1:
        advice = (
            f"write {share / 100:g} for {share:g}%" if 1 < share < 100 else "no runs can show that"
        )
        raise InputError(f"needs a probability between 0 and 1, not {share:g}; {advice}")
    event = _opposite(chance.event) if is_upper else chance.event
    needed = Chance(1 - share if is_upper else share, is_upper)
    if needed.least > _HIGHEST_YIELD:
        advice = f"to show that takes over {3 / (1 - _HIGHEST_YIELD):,.0f} runs of the answer"
        raise InputError(f"asks for a yield above {_HIGHEST_YIELD}; {advice}")
    parts = (formulas.as_logic(part) if part.is_equality else part for part in event.comparisons)
    comparisons = tuple(part._replace(chance=needed) for part in parts)
    return replace(event, varies="", event=event, comparisons=comparisons)


def _opposite(condition: Formula) -> Formula:
    """The opposite of a condition, with a part for each of its alternatives (De Morgan)."""
    if not condition.alternatives:
        return formulas.negated(condition)
    return formulas.joined("and", *map(_opposite, condition.alternatives))
