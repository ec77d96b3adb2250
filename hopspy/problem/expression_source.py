"""The terms of a goal that is stated by expressions of variables, responses and data."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.expressions.formulas import Chance, Comparison, Formula
from hopspy.expressions.intervals import Scope, exactly
from hopspy.expressions.measurements import Data, MismatchError
from hopspy.expressions.names import PI
from hopspy.expressions.pieces import largest_of, least_of
from hopspy.expressions.vocabulary import Cases, in_case, plain
from hopspy.parameters import suggestion
from hopspy.problem.goal import Source
from hopspy.problem.outcome import SUCCESS, Failure, Kind, Outcome, Responses, Terms
from hopspy.problem.point import Point
from hopspy.problem.request import Request
from hopspy.problem.responses import bounds_fault, lacking
from hopspy.space.switches import Switches
from hopspy.vectors import Array, Vector, packed

_MISMATCH = "The vectors do not match."


@dataclass(frozen=True, kw_only=True)
class Expressions(Source):
    """Evaluates the objectives, the residuals, and each comparison that has a response in it."""

    switches: Switches
    minimized: tuple[Formula, ...] = ()
    maximized: tuple[Formula, ...] = ()
    residuals: tuple[Formula, ...] = ()  # of a fit, in place of objectives
    validation: tuple[Formula, ...] = ()  # residuals that are only reported
    declared: tuple[str, ...] = ()  # the responses
    derived: Mapping[str, Formula] = field(default_factory=dict)  # the definitions that can vary
    fit: str = ""  # the text of the residuals
    # The least and the most of some responses; a run beyond them has failed.
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @staticmethod
    def of(switches: Switches, constraints: Mapping[str, Formula], **more: Any) -> "Expressions":
        """The source with these constraints, none of which binds an inactive variable."""
        constraints = {name: switches.waiving(each) for name, each in constraints.items()}
        kinds = [c.is_equality for c in comparisons_in(constraints) if c.margin.responses]
        return Expressions(
            switches=switches,
            constraints=constraints,
            equality_count=kinds.count(True),
            inequality_count=kinds.count(False),
            **more,
        )

    @property
    def data(self) -> Mapping[str, Data]:
        """The measured vectors."""
        return self.vocabulary.data

    @property
    def files(self) -> list[str]:
        """The files from which data, cases and catalogues have been read."""
        return sorted({*(each.file for each in self.data.values()), *self.vocabulary.files} - {""})

    @cached_property
    def objectives(self) -> tuple[Formula, ...]:
        """The objectives' formulas; those to be minimized come first."""
        return self.minimized + self.maximized

    @cached_property
    def formulas(self) -> list[Formula]:
        """The objectives, the residuals and the constraints."""
        return [*self.objectives, *self.residuals, *self.constraints.values()]

    @cached_property
    def nonlinear(self) -> list[Comparison]:
        """The comparisons that only an evaluation can decide, in the order of a score's margins."""
        return [each for each in comparisons_in(self.constraints) if each.margin.responses]

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The responses without which a point has no value."""
        names = {name for each in self.formulas for name in each.responses}
        return tuple(sorted(names - set(self.data)))

    @cached_property
    def needed_of_runs(self) -> tuple[str, ...]:
        """The responses that every run must yield, whatever its case."""
        counts = Counter(map(plain, self.needed))
        return tuple(name for name, count in counts.items() if count >= len(self.cases))

    @cached_property
    def plain_residuals(self) -> tuple[str, ...]:
        """The responses that meet no other vector, and serve only as residuals."""
        alone = [each for each in self.residuals if len(each.responses) == 1]
        others = (f for f in (*self.formulas, *self.validation) if not any(f is a for a in alone))
        names = {plain(name) for each in alone for name in each.responses}
        return tuple(sorted(names - {plain(name) for each in others for name in each.responses}))

    @cached_property
    def chances(self) -> dict[Chance, list[int]]:
        places: dict[Chance, list[int]] = {}
        for j, each in enumerate(self.nonlinear):
            if each.chance:
                places.setdefault(each.chance, []).append(j)
        return places

    def responses(self, point: Point) -> Responses:
        """A design's responses by name. With cases, each is a vector over them."""
        named, joined = point.outcome.named, dict[str, list[Array]]()
        if not (self.cases and point.case.scenario is None):
            return named
        for key, values in named.items():
            joined.setdefault(plain(key), []).append(np.ravel(values))
        return {name: packed(np.concatenate(parts)) for name, parts in joined.items()}

    def derived_values(self, point: Point) -> Responses:
        """The definitions' values at a point; without those that need a response which it lacks."""
        scope, values = self.scope(point.x, point.outcome.responses), {}
        for name, formula in self.derived.items():
            with suppress(MismatchError, LookupError, ValueError):
                value = formula.present(formula.at(scope))
                values[name] = packed(value) if value.ndim else float(value)
        return values

    @cached_property
    def has_pi(self) -> bool:
        """Whether an expression has the constant, and not something else of its name."""
        formulas = [*self.formulas, *self.validation]
        texts = [*(each.text for each in formulas), *self.vocabulary.definitions.values()]
        is_spelt = any(re.search(rf"(?<![\w']){PI}\b", text) for text in texts)
        names = {plain(name) for each in formulas for name in each.responses | each.variables}
        return is_spelt and PI not in names | self.vocabulary.definitions.keys()

    def uses(self, variable: str) -> bool:
        formulas = [*self.formulas, *self.switches.formulas.values()]
        return any(variable in each.variables for each in formulas)

    def scope(self, x: Array | Vector, responses: Responses) -> Scope:
        """The values for formulas, at a point or at each row."""
        return {name: exactly(value) for name, value in responses.items()} | self.switches.scope(x)

    def terms(self, request: Request, outcome: Outcome) -> Terms:
        if failure := self.lack(outcome):
            return Terms(failure=failure)
        try:
            self._refuse_clashes(outcome.responses)
            return self.terms_in(self.scope(request.x, outcome.responses))
        except (MismatchError, ValueError, IndexError) as error:
            text = (
                str(error)
                if isinstance(error, MismatchError)
                else self._lengths(outcome, self.formulas)
            )
            return Terms(failure=Failure(_MISMATCH, Kind.MISSHAPEN, text, InputError(text)))

    def lack(self, outcome: Outcome, needed: Sequence[str] | None = None) -> Failure | None:
        """The failure of an outcome that lacks a needed response, or has one out of its bounds.

        One that has failed only for want of a response that is no longer needed has worked.
        """
        needed = self.needed if needed is None else needed
        if message := lacking(outcome.responses, needed):
            return outcome.failure or Failure(message)
        for name in (name for name in needed if name in self.bounds):
            if fault := bounds_fault(name, outcome.responses[name], *self.bounds[name]):
                return Failure(f"No value for {name}.", detail=fault)
        return None if outcome.responses else outcome.failure

    def fault_of(self, formula: Formula, point: Point) -> str:
        """Why a formula that the goal does not need has no values at a point; empty if it has."""
        responses = point.outcome.responses
        for name in sorted(formula.responses.difference(self.data, responses)):
            return f"there is no response {name}{suggestion(name, responses)}"
        try:
            return _not_finite(formula, self.scope(point.x, responses))
        except MismatchError as error:
            return str(error)
        except (ValueError, IndexError):
            return self._lengths(point.outcome, [formula])

    def _refuse_clashes(self, responses: Responses) -> None:
        for name in self.data.keys() & responses.keys():
            raise MismatchError(
                f"{plain(name)} is the name of both a response and data; rename one"
            )
        if PI in responses and self.has_pi:
            raise MismatchError(f"{PI} is the name of both a response and 3.14...; rename it")

    def _lengths(self, outcome: Outcome, formulas: Sequence[Formula]) -> str:
        """The message for vectors that NumPy refuses to join, or one where a number is due."""
        used = {name for each in formulas for name in each.responses}
        counts = [f"{n} has {np.size(outcome.responses[n])}" for n in sorted(used - set(self.data))]
        counts += [f"{each} has {len(each.values)}" for n, each in self.data.items() if n in used]
        advice = "interp() takes a vector to other places, and max() or sum() to one number"
        return f"the numbers of values do not match: {', '.join(counts)}; {advice}"

    def terms_in(self, scope: Scope) -> Terms:
        """The terms, given the values of all variables and responses."""
        margins = tuple(margin_in(each, scope) for each in self.nonlinear)
        parts = [np.ravel(each.present(each.at(scope))) for each in self.residuals]
        parts += [each.at(scope).reshape(1) for each in self.objectives]
        gap = next(filter(None, (_not_finite(each, scope) for each in self.residuals)), "")
        return Terms(
            packed(np.concatenate(parts)) if parts else (),
            margins[: self.equality_count],
            margins[self.equality_count :],
            self.limits,
            Failure(SUCCESS, detail=gap) if gap else None,
        )

    @cached_property
    def limits(self) -> Vector:
        """For each margin, the constant that it is measured from; 0 if there is none."""
        return tuple(each.right.constant or 0.0 for each in self.nonlinear)

    def pieces(self, point: Point) -> list[Array]:
        scope, whole = self.scope(point.x, point.outcome.responses), np.zeros(1)
        with np.errstate(all="ignore"):
            if len(self.objectives) != 1 or self.knows_cost:
                first = whole
            elif self.minimized:
                first = largest_of(self.minimized[0], scope)
            else:
                first = -least_of(self.maximized[0], scope)
            is_whole = (each.is_equality or each.is_logical for each in self.nonlinear)
            pairs = zip(self.nonlinear, is_whole)
            return [first, *(whole if one else least_of(c.margin, scope) for c, one in pairs)]

    @property
    def knows_cost(self) -> bool:
        return len(self.objectives) == 1 and not self.objectives[0].responses

    def known_costs(self, x: Array) -> Array:
        values = np.broadcast_to(self.objectives[0].at(self.switches.scope(x)), len(x))
        return values if self.minimized else -values


@dataclass(frozen=True, kw_only=True)
class RunCheck(Source):
    """Says only whether the run of one case has given all that the `whole` goal needs of it."""

    whole: Expressions

    @cached_property
    def needed(self) -> list[tuple[str, ...]]:
        """The responses that each case must yield."""
        by_case: dict[str, list[str]] = defaultdict(list)
        for key in self.whole.needed:
            by_case[key.removeprefix(plain(key))].append(plain(key))
        return [tuple(by_case[in_case("", case)]) for case in self.whole.cases.names]

    def terms(self, request: Request, outcome: Outcome) -> Terms:
        return Terms(failure=self.whole.lack(outcome, self.needed[request.case.scenario or 0]))

    def lack(self, outcome: Outcome) -> Failure | None:
        return self.whole.lack(outcome, self.whole.needed_of_runs)


def joined_outcome(cases: Cases, runs: Mapping[int, Outcome]) -> Outcome:
    """A design's outcome, from those of some of its cases by their places."""
    return Outcome(
        {
            in_case(name, cases.names[k]): value
            for k in sorted(runs)
            for name, value in runs[k].responses.items()
        }
    )


def comparisons_in(constraints: Mapping[str, Formula]) -> list[Comparison]:
    """The parts of some constraints, the equalities first."""
    parts = [part for each in constraints.values() for part in each.comparisons]
    return sorted(parts, key=lambda part: not part.is_equality)


def _not_finite(formula: Formula, scope: Scope) -> str:
    """Where a residual has no value, if anywhere."""
    values = np.ravel(formula.at(scope))
    rows = formula.present(np.arange(len(values)))
    if not len(lost := rows[~np.isfinite(values[rows])]):
        return ""
    where = formula.data[0].place(lost[0]) if formula.data else f"value {lost[0] + 1}"
    return f"{formula.label} is {values[lost[0]]} at {where}"


def margin_in(comparison: Comparison, scope: Scope) -> float:
    """The least margin of a comparison's entries, as a finite number whose sign tells its truth.

    A comparison of categories is true or false by any margin, and a < b fails by none at a == b.
    """
    margins = comparison.margin.present(comparison.margin.at(scope))
    if comparison.is_equality and margins.size > 1:
        raise MismatchError(
            "an equality compares vectors; write one for each number that must hold"
        )
    margin = float(margins.min())
    if margin == 0 and not comparison.truth.present(comparison.truth.at(scope)).all():
        return comparison.narrow_miss
    return math.copysign(1.0, margin) if comparison.is_logical and math.isinf(margin) else margin
