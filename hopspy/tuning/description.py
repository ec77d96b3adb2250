"""A study, and the outcome of one run, in words for `hopspy check`."""

import math
from collections.abc import Iterator, Sequence

from hopspy.output.echo import shown
from hopspy.problem.points import Outcome
from hopspy.tuning.knobs import Knob
from hopspy.tuning.measures import BUILT_IN, Measure
from hopspy.tuning.study import Study

_MOST_SHOWN = 8


def describe_study(study: Study) -> list[tuple[str, list[str]]]:
    """Labelled lines on what is tuned, on what, and to what end."""
    goal = study.goal
    constraints = [f'"{label}", on the parameters alone' for label in goal.conditions]
    constraints += [f'"{label}", on the measures' for label in goal.constraints]
    return [
        ("goal", [f"{'maximize' if goal.maximize else 'minimize'} {study.objective_text}"]),
        ("parameters", list(map(_knob, goal.knobs))),
        ("measures", [*map(_measure, goal.measures[len(BUILT_IN) :]), "and the built-in ones"]),
        ("constraints", constraints or ["none"]),
        ("problems", _problems(study, study.training)),
        ("validation", _problems(study, study.validation)),
        ("surrogate", _problems(study, study.surrogate)),
    ]


def describe_run(study: Study, outcome: Outcome) -> Iterator[str]:
    """The measures of a run that has succeeded."""
    for measure, value in zip(study.goal.measures, outcome.objectives):
        yield f"{measure.name} = {value:.10g}"


def _range(lower: float, upper: float) -> str:
    ends = (("from", lower), ("up to", upper))
    return "".join(f" {word} {end:g}" for word, end in ends if math.isfinite(end))


def _knob(knob: Knob) -> str:
    domain = _range(knob.lower, knob.upper) + " on a log scale" * knob.log
    domain += f" ({', '.join(map(str, knob.values))})" * bool(knob.values)
    return f"{knob.name}: {knob.kind}{domain}, by default {shown(knob.default)}"


def _measure(measure: Measure) -> str:
    found = f', by the pattern "{measure.pattern_text}"' if measure.pattern else ""
    return f"{measure.name}{_range(measure.lower, measure.upper)}{found}"


def _problems(study: Study, problems: Sequence[int]) -> list[str]:
    names = [study.problem_names[each] for each in problems[:_MOST_SHOWN]]
    more = ", ..." * (len(problems) > _MOST_SHOWN)
    return [f"{len(problems)}: {', '.join(names)}{more}"] if problems else []
