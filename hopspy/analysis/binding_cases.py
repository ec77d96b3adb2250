"""Which cases a design still needs, given its runs so far and predictions for the rest.

A case may be left to its prediction if no likely error of that would change the objective, or make
it the worst case of a broken constraint. All else that the search is told then stands on runs.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from hopspy.expressions.intervals import Scope, exactly
from hopspy.expressions.vocabulary import in_case, plain
from hopspy.problem.expression_source import Expressions, margin_in
from hopspy.problem.outcome import Responses
from hopspy.vectors import Array

_ALL_MATTER = 3  # cases in a row that change a sum, after which all are taken to
# The responses of some cases, by their places.
ByCase = Mapping[int, Responses]


class BindingTest:
    """Tests a goal with cases for how it depends on each."""

    def __init__(self, source: Expressions) -> None:
        self._source, self._names = source, source.cases.names
        places = {in_case("", name): k for k, name in enumerate(self._names)}
        self._own: list[int | None] = []  # the one case of each inequality, if it has just one
        for each in source.nonlinear:
            keys = each.margin.responses - source.data.keys()
            cases = {places[key.removeprefix(plain(key))] for key in keys}
            self._own.append(min(cases) if len(cases) == 1 and not each.is_equality else None)
        # The same comparison in different cases.
        self._families = [
            (frozenset(map(plain, c.margin.responses)), c.relation) for c in source.nonlinear
        ]

    def worst_cases(self, margins: Sequence[float]) -> dict[int, float]:
        """The case with the least margin of each comparison, with that margin."""
        least: dict[object, tuple[float, int]] = {}
        for family, k, margin in zip(self._families, self._own, margins):
            if k is not None:
                least[family] = min(least.get(family, (math.inf, k)), (margin, k))
        return {k: margin for margin, k in sorted(least.values(), reverse=True)}

    def needed(self, scope: Scope, unrun: Sequence[int], errors: Sequence[ByCase]) -> list[int]:
        """Those of the `unrun` cases that may bind.

        `scope` has the runs and the predictions. Each of `errors` has other likely responses.
        """
        changes = [{k: self._keyed(k, each) for k, each in e.items()} for e in errors]
        scopes = [self._with(scope, each, unrun) for each in changes]
        needed = set(self._by_own_margins(scope, scopes, set(unrun)))
        for test in self._joint_tests(scope):
            if any(map(test, scopes)):
                needed.update(self._culprits(test, scope, changes, unrun))
        return [k for k in unrun if k in needed]

    def _keyed(self, k: int, responses: Responses) -> Scope:
        return {in_case(name, self._names[k]): exactly(value) for name, value in responses.items()}

    @staticmethod
    def _with(scope: Scope, changes: Mapping[int, Scope], cases: Sequence[int]) -> Scope:
        return {**scope, **{key: value for k in cases for key, value in changes[k].items()}}

    def _by_own_margins(self, scope: Scope, scopes: list[Scope], unrun: set[int]) -> Iterator[int]:
        """The cases that may break an inequality of their own, and by more than a run has."""
        parts = list(zip(self._source.nonlinear, self._families, self._own))
        floors: dict[object, float] = defaultdict(float)
        for part, family, k in parts:
            if k is not None and k not in unrun:
                floors[family] = min(floors[family], margin_in(part, scope))
        for part, family, k in parts:
            if k in unrun and not all(
                margin_in(part, e) > floors[family] for e in [scope, *scopes]
            ):
                yield k

    def _joint_tests(self, scope: Scope) -> Iterator[Callable[[Scope], bool]]:
        """For each term that has several cases in it, whether it matters how a scope changes it."""
        source = self._source
        for formula in (*source.objectives, *source.residuals):
            yield partial(_differs, formula.at, formula.at(scope), math.inf)
        for part, k in zip(source.nonlinear, self._own):
            if k is None:
                margin = partial(margin_in, part)
                yield partial(
                    _differs, margin, margin(scope), math.inf if part.is_equality else 0.0
                )

    def _culprits(
        self,
        test: Callable[[Scope], bool],
        scope: Scope,
        changes: Sequence[Mapping[int, Scope]],
        unrun: Sequence[int],
    ) -> Sequence[int]:
        """The cases whose own errors matter to a term; all, if only their errors together do."""
        found = []
        for count, k in enumerate(unrun, 1):
            if any(test(self._with(scope, each, [k])) for each in changes):
                found.append(k)
            if len(found) == count == _ALL_MATTER:
                return unrun
        return found or unrun


def _differs(
    term: Callable[[Scope], Array | float], usual: Array | float, safe_above: float, scope: Scope
) -> bool:
    value = term(scope)
    is_safe = np.all(np.minimum(value, usual) > safe_above)
    return not (is_safe or np.array_equal(value, usual, equal_nan=True))
