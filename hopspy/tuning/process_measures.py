"""The measures that are those of a whole process, and so not always those of one function call."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from hopspy.errors import InputError
from hopspy.problem.formulas import Formula
from hopspy.tuning.goal import Composite, Function, TGoal
from hopspy.tuning.study import Study
from hopspy.vectors import Array

OF_THE_PROCESS = ("CPU_TIME", "PEAK_MEMORY")
_OWN_PROCESS = (
    'give a command, or name the function as the "Function" of a tuning deck, where each run has '
    "a process of its own; or let the function measure it, and return it under another name"
)
_REFUSALS = {
    "CPU_TIME": "CPU_TIME of a Python function would include the calls that run beside it; "
    f"use one worker and no executor, or {_OWN_PROCESS}",
    "PEAK_MEMORY": "PEAK_MEMORY of a Python function would be that of the whole process, with "
    f"all earlier calls; {_OWN_PROCESS}",
}


def names_measure(study: Study, name: str) -> bool:
    """Whether an expression of the study has a measure, or a function has its name as a string."""
    goals = filter(None, (study.goal, study.surrogate_goal))
    parts = (part for goal in goals for part in (goal.objective, *goal.constraints.values()))
    return any(name in _names_in(part) for part in parts)


def _names_in(part: Formula | Function) -> tuple[object, ...]:
    if isinstance(part, Formula):
        return tuple(part.responses)
    return getattr(getattr(part.call, "__code__", None), "co_consts", ())


def for_calls_in_this_process(study: Study, is_parallel: bool) -> Study:
    """The study without the measures that a call in the caller's process cannot have to itself.

    One that the goal names is refused. A function that gets its name elsewhere is refused when it
    first asks for it.
    """
    refusals = {name: text for name, text in _REFUSALS.items() if is_parallel or name != "CPU_TIME"}
    for name, text in refusals.items():
        if names_measure(study, name):
            raise InputError(text)
    cheap = study.surrogate_goal and _guarded(study.surrogate_goal, refusals)
    return replace(study, goal=_guarded(study.goal, refusals), surrogate_goal=cheap)


def _guarded(goal: TGoal, refusals: Mapping[str, str]) -> TGoal:
    def guarded(part: Formula | Function) -> Formula | Function:
        if isinstance(part, Formula):
            return part
        return part._replace(call=partial(_call_without, refusals, part.call))

    constraints = {label: guarded(part) for label, part in goal.constraints.items()}
    return replace(goal, objective=guarded(goal.objective), constraints=constraints)


class _Measures(dict[str, Array]):
    """The measures by name, of which some are refused."""

    def __init__(self, measures: Mapping[str, Array], refusals: Mapping[str, str]) -> None:
        super().__init__({name: each for name, each in measures.items() if name not in refusals})
        self._refusals = refusals

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(self._refusals[name]) if name in self._refusals else KeyError(name)


def _call_without(
    refusals: Mapping[str, str],
    call: Composite,
    parameters: dict[str, Any],
    measures: dict[str, Array],
) -> Any:
    return call(parameters, _Measures(measures, refusals))
