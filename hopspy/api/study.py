"""`hopspy.Study`: the search of `optimize`, for a caller who makes the runs."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hopspy.api.optimize import Arguments, planned
from hopspy.asking.book import Book
from hopspy.asking.desk import Desk
from hopspy.citizens.base import Citizen
from hopspy.deck.design_files import stored_from
from hopspy.deck.schema import MOST_WORKERS
from hopspy.errors import InputError
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.evaluators.response_function import ResponseFunction
from hopspy.expressions.vocabulary import CASE
from hopspy.output.result import Result, summarize
from hopspy.parameters import plain_value
from hopspy.problem.outcome import Kind
from hopspy.problem.request import Case, Request
from hopspy.space.sampling import allowed_sample
from hopspy.variables import Variable, array_of


class Study:
    """Hands out designs by `ask`, and learns their results by `tell`.

    The arguments are those of `optimize`, without the function and what concerns running it. With a
    `journal`, a later study goes on from this one, and hands out none of its designs again.
    """

    def __init__(
        self,
        variables: Sequence[Variable | Sequence[Variable]],
        minimize: str | Sequence[str] | None = None,
        *,
        maximize: str | Sequence[str] | None = None,
        fit: str | Sequence[str] | None = None,
        validate: str | Sequence[str] | None = None,
        data: Mapping[str, ArrayLike | Mapping[str, ArrayLike]] | None = None,
        define: Mapping[str, Any] | None = None,
        cases: Mapping[str, Mapping[str, Any]]
        | Sequence[str]
        | str
        | os.PathLike[str]
        | None = None,
        coarse: Mapping[str, Any] | None = None,
        loss: str = "squares",
        errors: str | None = None,
        noisy: bool = False,
        constraints: str | Sequence[str] | Mapping[str, str] = (),
        method: str | type[Citizen] | None = "auto",
        max_evaluations: int | None = None,
        step_tolerance: float | None = None,
        accuracy: float | None = None,
        seed: int | None = None,
        journal: str | os.PathLike[str] | None = None,
        options: Mapping[str, Any] | None = None,
        accept_changes: bool = False,
        title: str = "",
        units: Mapping[str, str] | None = None,
    ) -> None:
        given = locals()
        self._plan, self._signature = planned(None, Arguments(*map(given.get, Arguments._fields)))
        for text in self._plan.warnings:
            warnings.warn(text, stacklevel=2)
        self._book = Book(self._plan, "ask")
        # Designs that an earlier study has left out are most likely lost, so none is waited for.
        self._desk = Desk(self._plan, self._book, -1 if self._book.outstanding else np.inf)

    @property
    def finished(self) -> bool:
        """Whether the search has ended."""
        return self._desk.report is not None

    def ask(self, count: int = 1) -> list[dict[str, Any]]:
        """Up to so many new designs, each a dict as the function of `optimize` gets it.

        There are fewer, or none, while the search waits for results, and once it has finished.
        """
        if not (isinstance(count, int | np.integer) and 1 <= count <= MOST_WORKERS):
            raise InputError(
                f"count must be a whole number from 1 to {MOST_WORKERS}, not {count!r}"
            )
        return [self._signature.arguments(each)[0] for each in self._desk.ask(int(count))]

    def tell(self, design: Mapping[str, Any], responses: Mapping[str, Any] | str | None) -> None:
        """Add a run of any design, asked for or not. None or a text is a failure."""
        request = self._request(design)
        answer = ResponseFunction(lambda _: responses, self._signature._replace(measured=()))
        outcome = FunctionEvaluator(answer).evaluate(0, request)
        assert outcome is not None
        if outcome.failure and (outcome.failure.kind is Kind.MISSHAPEN or outcome.failure.error):
            text = str(outcome.failure.error or outcome.detail)
            raise InputError(text.replace("the function returned", "tell was given"))
        try:
            evaluation = self._book.entered(request, outcome, is_one_of_many=False)
        except InputError as error:
            raise InputError(f"this run {error}") from None
        self._desk.tell([evaluation] if evaluation else [])

    def result(self) -> Result:
        """The result so far. Its status is "interrupted" until the study has finished."""
        return summarize(self._desk.report_so_far())

    def _request(self, design: Mapping[str, Any]) -> Request:
        if not isinstance(design, Mapping):
            raise InputError(f"a design must be a dict by the variables' names, not {design!r:.80}")
        space, known = self._plan.problem.space, self._plan.problem.goal.source.vocabulary
        x = space.canonical(tuple(_stored(each, design) for each in space.variables))
        if known.cases and design.get(CASE) not in known.cases.names:
            raise InputError(f'the design needs "{CASE}", one of {", ".join(known.cases.names)}')
        scenario = known.cases.names.index(design[CASE]) if known.cases else None
        cheap = Request(x, Case(scenario, is_coarse=True))
        given = self._signature.arguments(cheap)[0] if known.coarse else {}
        is_coarse = all(np.array_equal(design.get(name, ()), given[name]) for name in known.coarse)
        return cheap if known.coarse and is_coarse else Request(x, Case(scenario))


def _stored(variable: Variable, design: Mapping[str, Any]) -> float:
    """A variable's entry in x."""
    name, array = variable.name, array_of(variable.name)
    try:
        value = (
            design[name] if name in design else design[array][int(name[len(array) + 1 : -1]) - 1]
        )
    except (LookupError, TypeError, ValueError):
        raise InputError(f"the design has no value for {name}") from None
    try:
        return stored_from(variable, str(value if variable.values else plain_value(value)))
    except InputError as error:
        raise InputError(f"the design has {value!r}, {error}") from None


def spare_designs(study: Study) -> Iterator[dict[str, Any]]:
    """Designs from all over a study's space, for a caller who needs more than it hands out."""
    space, seed = study._plan.problem.space, study._plan.rules.seed
    return map(space.gathered, allowed_sample(space, seed))
