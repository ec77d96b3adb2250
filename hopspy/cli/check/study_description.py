"""Describes a tuning study in words, for `hopspy check`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hopspy.cli.check.design_description import describe_range, describe_variable
from hopspy.numerals import first_few
from hopspy.output.echo import shown
from hopspy.plan import Plan
from hopspy.problem.responses import BUILT_IN, Response
from hopspy.variables import Variable

if TYPE_CHECKING:  # other decks are checked sooner without it
    from hopspy.tuning.study import Study

_MOST_SHOWN = 8


def study_of(plan: Plan) -> Study | None:
    """The study of a tuning plan; None for any other plan."""
    return getattr(plan.rules.cases, "study", None)


def describe_study(study: Study) -> list[tuple[str, list[str]]]:
    """The sections on a study's goal, parameters, measures, constraints and sets of problems."""
    constraints = [
        f'"{label}", on the {"measures" if each.responses else "parameters alone"}'
        for label, each in study.scorer.source.constraints.items()
    ]
    measures = map(_measure, study.scorer.measures[len(BUILT_IN) :])
    return [
        ("goal", [f"{'maximize' if study.maximize else 'minimize'} {study.objective_text}"]),
        ("parameters", list(map(_variable, study.space.variables))),
        ("measures", [*measures, "and the built-in ones"]),
        ("constraints", constraints or ["none"]),
        ("problems", _problems(study, study.training)),
        ("validation", _problems(study, study.validation)),
        ("surrogate", _problems(study, study.surrogate)),
    ]


def _variable(variable: Variable) -> str:
    return describe_variable(variable, f"by default {shown(variable.default)}", variable.log)


def _measure(measure: Response) -> str:
    found = f', by the pattern "{measure.pattern_text}"' if measure.pattern else ""
    return f"{measure.name}{describe_range(measure.lower, measure.upper)}{found}"


def _problems(study: Study, problems: Sequence[int]) -> list[str]:
    names = [study.problem_names[each] for each in problems]
    return [f"{len(problems)}: {first_few(names, _MOST_SHOWN)}"] if problems else []
