"""Compiles the goal and the space of a tuning, for a deck and for `tune`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hopspy.expressions.formulas import Formula
from hopspy.expressions.names import GoalCompiler
from hopspy.problem.expression_source import Expressions
from hopspy.problem.responses import Response
from hopspy.problem.statement import Blame, blaming, space_of, switches_of
from hopspy.space.space import Space
from hopspy.tuning.resolution import by_ranges
from hopspy.tuning.scoring import Scorer
from hopspy.variables import Variable


def scorer_of(
    variables: Sequence[Variable],
    measures: Sequence[Response],
    objective: str | Formula,
    constraints: Mapping[str, str | Formula],
    maximize: bool,
    blame: Blame,
) -> Scorer | None:
    """The scorer of the goal; None if the objective is wrong. Wrong expressions go to `blame`."""
    compiler = GoalCompiler(variables, [each.name for each in measures], is_tuning=True)

    def compiled(kind: str, label: str, given: str | Formula) -> Formula | None:
        if isinstance(given, Formula):
            return given
        with blaming(blame, kind, label):
            return compiler.condition(given) if kind == "constraint" else compiler.quantity(given)
        return None

    aim = compiled("objective", "", objective)
    stated = {
        label: f for label, c in constraints.items() if (f := compiled("constraint", label, c))
    }
    switches = switches_of(variables, GoalCompiler(variables, [m.name for m in measures]), blame)
    if aim is None:
        return None
    way = "maximized" if maximize else "minimized"
    return Scorer(Expressions.of(switches, stated, **{way: (aim,)}), measures)


def parameter_space(scorer: Scorer, blame: Blame) -> Space:
    """The space of the settings. A constraint that the defaults break goes to `blame`."""
    source, variables = scorer.source, scorer.source.switches.variables
    for label, formula in source.constraints.items():
        alone = space_of(replace(source, constraints={label: formula}), variables)
        if not alone.allows(alone.start or ()):
            blame("constraint", label, "does not hold for the defaults")
    return by_ranges(space_of(source, variables))
