"""`hopspy.optimize`: a deck by names, as a call."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hopspy.api.callback import Callback
from hopspy.api.running import journal_at, on_pool, refuse_or_warn, run_quietly
from hopspy.api.searching import STEP_TOLERANCE, has_classic_search, plan_search
from hopspy.citizens.base import Citizen
from hopspy.errors import InputError
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.placeholders import name_faults
from hopspy.evaluators.response_function import ResponseFunction
from hopspy.journal import designs
from hopspy.output.result import Result, summarize
from hopspy.parameters import Diagnostics, SourceLocation
from hopspy.problem.design import Design
from hopspy.problem.design_statement import (
    DesignStatement,
    design_fault,
    design_of,
    settled,
    stated_problem,
)
from hopspy.problem.variables import Variable

if TYPE_CHECKING:
    import concurrent.futures

_PLACE = SourceLocation("optimize")


def optimize(
    function: Callable[[dict[str, Any]], Any],
    variables: Sequence[Variable],
    minimize: str | None = None,
    *,
    maximize: str | None = None,
    constraints: str | Sequence[str] | Mapping[str, str] = (),
    method: str | type[Citizen] | None = "auto",
    max_evaluations: int | None = None,
    step_tolerance: float = STEP_TOLERANCE,
    seed: int | None = None,
    workers: int = 1,
    executor: "concurrent.futures.Executor | None" = None,
    callback: Callable[..., Any] | None = None,
    journal: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Find the best values of named `variables`, which `real`, `integer` and the like declare.

    `function` gets them in a dict, and returns its responses in another. `minimize` or `maximize`
    is an expression of both, and each of the `constraints` a comparison; a dict gives them names.
    A constraint with no response in it holds at every point that is evaluated. With a `journal`,
    a later call goes on from all its evaluations, even under another goal or other bounds.
    The rest is as in `hopspy.minimize`.
    """
    if not callable(function):
        raise InputError(f"function must be a function, not {function!r}")
    diagnostics = Diagnostics()
    design = _design(_checked(variables), minimize, maximize, _by_name(constraints), diagnostics)
    stated = stated_problem(design, is_classic=has_classic_search(method, options), tolerance=None)
    problem = settled(
        stated,
        lambda _, text: diagnostics.add(_PLACE, "error", f"the constraints {text}"),
        lambda _, text: diagnostics.add(_PLACE, "warning", f"the start {text}"),
    )
    diagnostics.refuse_if_wrong()
    assert problem is not None
    given = {"max_evaluations": max_evaluations, "seed": seed, "workers": workers}
    given_all = given | {"step_tolerance": step_tolerance}
    evaluator = FunctionEvaluator(ResponseFunction(function, design.coding, design.needed))
    plan = plan_search(problem, evaluator, method, given_all, options, diagnostics, _PLACE)
    identity = designs.identity(plan.problem, "a Python function")
    plan.journal = journal_at(journal, identity, designs.about(plan.problem), diagnostics)
    if plan.journal and plan.journal.history and not diagnostics.error_count:
        spent = designs.restate(plan.journal.history, plan.problem, diagnostics)
        plan.rules = replace(plan.rules, spent=spent)
    listeners = [] if callback is None else [Callback(callback, plan.problem)]
    refuse_or_warn(diagnostics)
    return summarize(run_quietly(plan, on_pool(plan, executor), listeners))


def _checked(variables: Any) -> list[Variable]:
    is_list = isinstance(variables, Sequence) and len(variables) > 0
    if not (is_list and all(isinstance(each, Variable) for each in variables)):
        kinds = "real(), integer(), binary(), discrete() and categorical()"
        raise InputError(f"variables must be a list of {kinds}")
    for _, text in name_faults(each.name for each in variables):
        raise InputError(text)
    for each in variables:
        if fault := design_fault(each):
            raise InputError(f'variable "{each.name}": {fault[0].lower()} {fault[1]}')
    return list(variables)


def _by_name(constraints: Any) -> dict[str, str]:
    if isinstance(constraints, Mapping):
        named = [(str(name), text) for name, text in constraints.items()]
    else:
        is_list = isinstance(constraints, Sequence) and not isinstance(constraints, str)
        named = [(text, text) for text in (constraints if is_list else [constraints])]
    for _, text in named:
        if not isinstance(text, str):
            raise InputError(f'a constraint must be text such as "stress <= 250", not {text!r}')
    return dict(named)


def _design(
    variables: list[Variable],
    minimize: Any,
    maximize: Any,
    constraints: dict[str, str],
    diagnostics: Diagnostics,
) -> Design:
    aim, text = ("minimize", minimize) if maximize is None else ("maximize", maximize)
    if (minimize is not None and maximize is not None) or (isinstance(text, str) and ";" in text):
        raise InputError(
            "there are several objectives; weigh them in one, or constrain all but one"
        )
    if not isinstance(text, str) and not (text is None and constraints):
        raise InputError(f'{aim} must be an expression such as "mass", not {text!r}')

    def blame(kind: str, name: str, fault: str) -> None:
        what = {"objective": aim, "switch": f'only_if of "{name}"'}.get(
            kind, f'constraint "{name}"'
        )
        diagnostics.add(_PLACE, "error", f"{what} {fault}")

    design = design_of(
        DesignStatement(variables, None, text, aim == "maximize", constraints), blame
    )
    diagnostics.refuse_if_wrong()
    return design
