"""`hopspy sample`: designs that fill the space, and which variables matter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from hopspy.errands.errand import Errand, case_of
from hopspy.errands.findings import design_table
from hopspy.output.answer import shown
from hopspy.output.console import remark
from hopspy.output.importances import importance_table
from hopspy.output.result import strict
from hopspy.output.tables import Table
from hopspy.plan import Plan
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.space.sampling import allowed_sample
from hopspy.space.space import Space
from hopspy.variables import by_arrays

_BEST_SHOWN = 5


@dataclass
class Sample(Errand):
    """The first so many designs of one endless sample, so that asking for more extends it."""

    command = "sample"
    points: int
    _tables: list[Table] = field(default_factory=list, init=False)

    def requests(self, plan: Plan) -> list[Request]:
        if self.words:
            raise self.error(f"nothing may follow the deck; did you mean --points {self.words[0]}?")
        space = plan.problem.space
        remark(*_open_ranges(space))
        designs = list(islice(allowed_sample(space, plan.rules.seed), self.points))
        if not designs:
            raise self.error("no design was found that keeps the constraints on the variables")
        if len(designs) < self.points:
            remark(f"hopspy: note: only {len(designs)} different designs were found")
        return [Request(x, case_of(plan, k)) for k, x in enumerate(designs)]

    def conclusions(self, problem: Problem, designs: Sequence[Point]) -> dict[str, Any]:
        from hopspy.analysis.importance import importance_in

        shares, qualities, obstacle = importance_in(problem, designs)
        self._tables = [importance_table(shares, strict(qualities), obstacle)]
        gathered = {name: each and by_arrays(each) for name, each in shares.items()}
        fields = {"importance": gathered, "importance_quality": strict(qualities)}
        return fields | {"importance_note": obstacle} if obstacle else fields

    def tables(self, problem: Problem, designs: Sequence[Point]) -> list[Table]:
        best = sorted((each for each in designs if each.f < math.inf), key=problem.rank)
        feasible = sum(map(problem.is_feasible, designs))
        counts = f"Of {len(designs)} designs, {feasible} are feasible."
        table = design_table(problem, best[:_BEST_SHOWN], range(problem.size))
        return [Table("", [], [], note=counts + " The best:" * bool(best)), table, *self._tables]


def _open_ranges(space: Space) -> Iterator[str]:
    """A note on the range that is sampled of each of the first variables that lack a bound."""
    sizes, (low, high) = space.sizes, space.finite_bounds()
    unbounded = (i for i in range(space.size) if sizes.upper[i] - sizes.lower[i] == math.inf)
    for i in islice(unbounded, _BEST_SHOWN):
        ends = f"from {shown(float(low[i]))} to {shown(float(high[i]))}"
        yield f"hopspy: warning: {space.shown_names[i]} lacks a bound, and is sampled {ends}"
