"""Checks of arrays, cases and coarse models that hold for every door."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hopspy.errors import InputError
from hopspy.expressions.vocabulary import CASE, Cases
from hopspy.numerals import plural
from hopspy.parameters import suggestion
from hopspy.problem.inputs import Inputs
from hopspy.problem.problem import Problem
from hopspy.problem.yields import replicates_to_show
from hopspy.variables import Fault, Variable, entry_name

_PARTS = {"Default": "default", "Lower": "lower", "Upper": "upper"}


class PartError(InputError):
    """A fault in one part of a variable's declaration."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(" ".join(fault))
        self.fault = fault


def entries_of(variable: Variable, count: int) -> list[Variable]:
    """An array's entries. Its start and bounds may each be a tuple, of one value or of all."""
    parts = {}
    for part, field in _PARTS.items():
        given = getattr(variable, field)
        values = given if isinstance(given, tuple) else (given,)
        if len(values) not in (1, count):
            text = f"has {plural(len(values), 'value')}, but the count is {count}; give one, or all"
            raise PartError((part, text))
        parts[field] = values * (count // len(values))
    return [
        replace(
            variable, name=entry_name(variable.name, k + 1), **{f: v[k] for f, v in parts.items()}
        )
        for k in range(count)
    ]


def within_bounds(variable: Variable) -> Variable:
    """A variable from a catalogue, with only the sizes that lie within its bounds."""
    rows = [k for k, size in enumerate(variable.values) if variable.lower <= size <= variable.upper]
    if not rows:
        raise PartError(("Upper", "and the lower bound leave no size of the catalogue"))
    return variable.in_order(rows)


def case_faults(cases: Cases, taken: Mapping[str, str]) -> Iterator[str]:
    """The clashes of the cases' columns with other names. `taken` says what each of those is."""
    for name in (name for name in (CASE, *cases.columns) if name in taken):
        what = "gives each case's name as" if name == CASE else "has the column"
        yield f'{what} "{name}", which is also the name of {taken[name]}; rename one'
    if CASE in cases.columns:
        yield f'has the column "{CASE}", but that is the name in column 1; rename it'


def unknown_definitions(
    coarse: Collection[str], defined: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Each name of the coarse model that replaces no definition, with the complaint."""
    for name in (name for name in coarse if name not in defined):
        yield name, f"replaces no definition{suggestion(name, defined)}"


def coarse_fault(problem: Problem, inputs: Inputs) -> str:
    """Why a coarse model cannot serve this problem and this simulator; empty if it can."""
    goal, known = problem.goal, inputs.vocabulary
    if goal.is_random or goal.has_front:
        return 'is for one objective or a fit, and not under "Noisy"'
    differing = {name for name, text in known.coarse.items() if text != known.definitions[name]}
    if idle := sorted(set(known.coarse) - inputs.in_use(is_coarse=True)):
        return f"has {idle[0]}, which never reaches the simulator, and so cannot make it cheaper"
    return "" if differing else "has only the fine model's definitions"


def budget_fault(budget: int | None, cases: Cases) -> str:
    """The complaint about a budget that covers no design in all its cases; else nothing."""
    text = f"is {budget}, but each of the {len(cases)} cases counts as an evaluation"
    return text if budget is not None and 0 <= budget < len(cases) else ""


def yield_doubt(budget: int | None, problem: Problem) -> str:
    """The warning for a budget of which half cannot show a yield that is due; else nothing."""
    share = max((each.least for each in problem.goal.source.chances), default=0.0)
    runs = 2 * replicates_to_show(share) * max(1, len(problem.goal.source.vocabulary.cases))
    text = f"is {budget}, too few to show a yield of {share:g}; that takes at least {runs:,}"
    return text if share and budget is not None and 0 <= budget < runs else ""


def definition_text(value: Any) -> str:
    """A definition as an expression, though it be given as a number, a truth or a list."""
    if isinstance(value, str):
        return value
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(definition_text, value))}]"
    return repr(int(value) if isinstance(value, bool) else value)
