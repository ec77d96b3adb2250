"""The record of the designs that have been handed out, and of the runs that have been told."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hopspy.asking.typing_digits import Digits, fewest, may_be_chance, rounded_from
from hopspy.errors import InputError
from hopspy.executors.base import TOLD, Evaluation
from hopspy.journal.designs import anywhere_in, request_in
from hopspy.journal.recording import has_values
from hopspy.output.result import strict
from hopspy.plan import Plan
from hopspy.problem.inputs import Inputs
from hopspy.problem.outcome import Kind, Outcome
from hopspy.problem.request import Case, Request
from hopspy.problem.statement import of_runs

ASKED = "ask"  # the errand of a run that has been handed out
_CLOSE_DIGITS = 6  # with so many, a design is as good as the one that was handed out
_HABIT = 3  # asks whose designs have come back rounded
_LEAST_DIGITS = 3  # of a result that stands for a known one with more


class Ask(NamedTuple):
    """One ask. Its designs are numbered on from `first`; None is one that is no longer allowed."""

    count: int  # type: ignore[assignment]
    before: int  # the tag of the first run that was told after it
    first: int
    requests: list[Request | None]
    begins_leg: bool
    digits: Digits  # to which a leg that it begins rounds its designs


class Book:
    """Keeps all that in the plan's journal, if it has one. It runs no search."""

    def __init__(self, plan: Plan, command: str) -> None:
        self._space, self._goal = plan.problem.space, of_runs(plan.problem).goal
        self._inputs, self.journal = plan.inputs or Inputs(), plan.journal
        recording = self.journal.recording if self.journal else None
        self.evaluations = recording.to_replay if recording else []  # those that are allowed
        self.asks = list(map(self._ask_in, recording.asks)) if recording else []
        self.digits: Digits = dict(recording.digits) if recording else {}
        self._written_digits = self.digits
        self.next_tag = recording.first_free_tag if recording else 0
        answered = recording.answered if recording else set()
        numbered = (pair for ask in self.asks for pair in enumerate(ask.requests, ask.first))
        self.outstanding = {k: each for k, each in numbered if each and k not in answered}
        self._known: dict[Request, list[Evaluation]] = {}
        for each in [*self.evaluations, *anywhere_in(plan.problem, plan.rules.spent)]:
            self._known.setdefault(_unseeded(each.request), []).append(each)
        self._repeats: Counter[int] = Counter()  # the tags of runs that have been told again
        self._command, self._is_open = command, False

    def _ask_in(self, line: dict[str, Any]) -> Ask:
        requests = list(map(self._request_in, line["handed_out"]))
        numbers = line["count"], line["before"], line["first"]
        return Ask(*numbers, requests, line["begins_leg"], line["digits"])

    def _request_in(self, fields: dict[str, Any]) -> Request | None:
        case = Case(None, fields.get("seed", 0), bool(fields.get("coarse")))
        blank = Evaluation(0, Request((), case), None, 1, 0.0, 0.0)
        named = replace(blank, variables=fields.get("variables"), given=fields.get("given"))
        return request_in(self._space, self._inputs, named)

    @property
    def next_number(self) -> int:
        """The number of the next design that is handed out."""
        return self.asks[-1].first + len(self.asks[-1].requests) if self.asks else 0

    # Writing.

    def open(self) -> None:
        """Begin this command's part of the journal, unless that has been done."""
        if self.journal and not self._is_open:
            self.journal.errand, self._is_open = {"command": self._command}, True
            self.journal.started()

    def write(self, fields: dict[str, Any]) -> None:
        """Add a line to the journal."""
        self.open()
        if self.journal:
            self.journal.recorded(fields)

    def sync(self) -> None:
        """Wait until all that has been written is on the disk."""
        if self.journal:
            self.journal.sync()

    def hand_out(self, count: int, requests: Sequence[Request], *, begins_leg: bool) -> None:
        """Record an ask."""
        first = self.next_number
        self.asks.append(Ask(count, self.next_tag, first, list(requests), begins_leg, self.digits))
        self.outstanding |= dict(enumerate(requests, first))
        line = {"handed_out": list(map(self._fields, requests)), "count": count, "first": first}
        self.write(line | {"before": self.next_tag, "begins_leg": begins_leg})
        self.sync()

    def _fields(self, request: Request) -> dict[str, Any]:
        case, given = request.case, self._inputs.given(request)
        further = {"given": given, "seed": case.seed, "coarse": case.is_coarse}
        named = {"variables": self._space.values(request.x)}
        return dict(strict(named | {name: each for name, each in further.items() if each}))

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        """Record some runs that `entered` has returned."""
        self.open()
        if self.journal:
            for each in evaluations:
                self.journal.evaluated(each)
            if voided := [tag for each in evaluations for tag in self._superseded(each)]:
                self.write({"outage": voided})
            if self.digits != self._written_digits:
                self.write({"digits": self.digits})
                self._written_digits = self.digits
        self.sync()

    def _superseded(self, evaluation: Evaluation) -> list[int]:
        """The tags of the failures that a run with values takes the place of."""
        if self._goal.is_random or not has_values(evaluation):
            return []
        alike = self._known[_unseeded(evaluation.request)]
        return [each.tag for each in alike if not has_values(each)]

    # Taking in a run.

    def entered(
        self, request: Request, outcome: Outcome, *, is_one_of_many: bool = True
    ) -> Evaluation | None:
        """The evaluation for a run that is told; None if it is known already.

        It is not in the journal until it is added. An InputError is to follow the word "it". Only a
        file's row, which `is_one_of_many`, can be a random simulation's run that is told again.
        """
        failure = outcome.failure and outcome.failure._replace(kind=Kind.REPORTED)
        outcome = outcome._replace(failure=failure)
        number, asked, digits = self._handed_out_as(request)
        may_be_known = is_one_of_many or not self._goal.is_random
        is_new = number is not None and (asked.x == request.x or not is_one_of_many)
        if (
            may_be_known
            and (self._goal.is_random or not is_new)
            and self._is_known(request, outcome)
        ):
            return None
        is_as_typed = self._counts_as_typed(request, digits)
        request = asked._replace(x=request.x) if is_as_typed else asked
        now, errand = time.time(), TOLD if number is None else ASKED
        evaluation = Evaluation(self.next_tag, request, outcome, 1, now, now, errand.title())
        evaluation.errand, evaluation.asked = errand, number
        evaluation.score = self._goal.score(request, outcome)
        if (failure := evaluation.score.failure) and failure.kind is Kind.MISSHAPEN:
            raise InputError(f"cannot be used: {failure.detail}")
        self._enter(evaluation)
        if is_as_typed and not self._has_equalities:
            self._learn(digits)
        return evaluation

    def _enter(self, evaluation: Evaluation) -> None:
        self.next_tag += 1
        self.outstanding.pop(-1 if evaluation.asked is None else evaluation.asked, None)
        self._known.setdefault(_unseeded(evaluation.request), []).append(evaluation)
        self._repeats[evaluation.tag] = 1
        if self._space.allows(evaluation.request.x):
            voided = self._superseded(evaluation)
            self.evaluations = (
                [e for e in self.evaluations if e.tag not in voided] if voided else self.evaluations
            )
            self.evaluations.append(evaluation)

    @property
    def _has_equalities(self) -> bool:
        return len(self._space.region.equalities.matrix) > 0

    def _counts_as_typed(self, request: Request, digits: Digits) -> bool:
        """Whether a rounded design is taken as typed. Few digits can hardly keep an equality."""
        is_allowed = self._space.allows(request.x)
        is_close = all(kept >= _CLOSE_DIGITS for kept, _ in digits.values())
        if is_close and not (digits and is_allowed and not self._has_equalities):
            return False
        if self._has_equalities and not is_allowed:
            advice = f"run it as it was given, and write at least {_CLOSE_DIGITS} digits"
            raise InputError(
                f"is rounded so that it breaks a constraint on the variables; {advice}"
            )
        return True

    def _learn(self, digits: Digits) -> None:
        """Round later designs so, unless that may be chance and has happened for few asks."""
        told = {each.asked: each.request for runs in self._known.values() for each in runs}
        pairs = ((ask, k, r) for ask in self.asks for k, r in enumerate(ask.requests, ask.first))
        rounded = {ask.first for ask, k, request in pairs if told.get(k, request) != request}
        if not may_be_chance(digits) or len(rounded) >= _HABIT:
            self.digits = fewest(self.digits, digits)

    def _handed_out_as(self, request: Request) -> tuple[int | None, Request, Digits]:
        """The number of the outstanding design that a run is, that design, and any digits lost."""
        x, case = request
        alike = {
            number: each
            for number, each in self.outstanding.items()
            if each.case._replace(seed=case.seed and each.case.seed) == case
        }
        lengths = self._space.sizes.lengths
        for number in sorted(
            alike, key=lambda k: math.hypot(*np.subtract(alike[k].x, x) / lengths)
        ):
            if (digits := rounded_from(self._space, x, alike[number].x)) is not None:
                return number, alike[number], digits
        return None, request, {}

    def _is_known(self, request: Request, outcome: Outcome) -> bool:
        """Whether a run has been told or made before. Other values at its design are an error.

        Of a random simulation, each known run stands for one row.
        """
        alike = self._known.get(_unseeded(request), [])
        same = [each for each in alike if each.outcome and _agree(each.outcome, outcome)]
        if self._goal.is_random:
            seeds = (e for e in same if request.case.seed in (0, e.request.case.seed))
            twin = next((each for each in seeds if not self._repeats[each.tag]), None)
            self._repeats.update([twin.tag] if twin else [])
            return twin is not None
        if not same and outcome.failure is None and any(map(has_values, alike)):
            advice = 'leave one out; or if the runs scatter, say "Noisy"'
            raise InputError(f"has a design that is known with other results; {advice}")
        return bool(same or (alike and outcome.failure))


def _unseeded(request: Request) -> Request:
    return request._replace(case=request.case._replace(seed=0))


def _agree(known: Outcome, told: Outcome) -> bool:
    """Whether two outcomes are the same, as far as both have values."""
    if known.failure or told.failure:
        return bool(known.failure and told.failure)
    pairs = (
        (known.responses[n], told.responses[n]) for n in told.responses if n in known.responses
    )
    return all(
        np.shape(a) == np.shape(b) and all(map(_is_same, np.ravel(a), np.ravel(b)))
        for a, b in pairs
    )


def _is_same(a: float, b: float) -> bool:
    """Whether two numbers are equal, or one is the other with fewer digits."""
    if math.isclose(a, b, rel_tol=1e-14) or (math.isnan(a) and math.isnan(b)):
        return True
    styles = [f".{digits}g" for digits in range(_LEAST_DIGITS, 15)]
    return any(float(format(a, each)) == b or float(format(b, each)) == a for each in styles)
