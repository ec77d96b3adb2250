"""GSS-MS: local searches from many starts."""

from collections.abc import Iterator, Sequence

from hopspy.citizens.base import MOST_SAMPLED, Abilities, Citizen, Context
from hopspy.citizens.classic.family import FAMILY_PARAMETERS
from hopspy.citizens.minima import is_downhill, way_down
from hopspy.citizens.reasons import BUDGET_SPENT
from hopspy.citizens.searches import SearchStarter, local_method
from hopspy.parameters import Parameter
from hopspy.problem.point import Point
from hopspy.space.sampling import Sampler
from hopspy.vectors import Vector

_DRAWN_AT_ONCE = 4096  # starts, so that a huge number of them takes little memory
_FINISHED = "Finished all start points"


class Multistart(SearchStarter):
    """Runs a local method from the given start and from points spread over the bounds."""

    title = "GSS-MS"
    abilities = Abilities(nonlinear=True, integers=True, most_variables=MOST_SAMPLED)
    parameters = (
        Parameter(
            "Point Generator",
            "string",
            "Sobol",
            'How the starts are spread; "TBD" is HOPSPACK\'s name for uniformly at random.',
            choices=("TBD", "Sobol", "Latin Hypercube"),
        ),
        Parameter(
            "Total Start Points",
            "int",
            None,
            "How many searches. Default: 5 for each variable, up to 100.",
            at_least=1,
        ),
        Parameter("Concurrent Subproblems", "int", 1, "How many run at once.", at_least=1),
        local_method("gss"),
        *FAMILY_PARAMETERS,
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        total = self.settings.get("Total Start Points", min(100, 5 * self.problem.size))
        self._starts = self._spread(total)
        self._ways: dict[Point, list[Point]] = {}  # from each minimum towards a better one
        self._unheard: set[Point] = set()
        self._start_searches()

    def _spread(self, total: int) -> Iterator[Point | Vector]:
        if self.context.start is not None:
            total -= 1
            yield self.context.start
        sampler = Sampler(self.problem.space, self.settings["Point Generator"], self.random)
        for drawn in range(0, total, _DRAWN_AT_ONCE):
            yield from map(self.nearest_allowed, sampler.draw(min(_DRAWN_AT_ONCE, total - drawn)))

    def _start_searches(self) -> None:
        while len(self.searches) < self.settings["Concurrent Subproblems"]:
            if (start := next(self._starts, None)) is None:
                break
            self.search_from(start, {})
        if not self.searches:
            self._ask_for_ways()

    def _ask_for_ways(self) -> None:
        for rank, end in enumerate(self.minima):
            way = way_down(self.problem, end, self.minima[:rank])
            self._ways[end] = [self.propose(x) for x in way]
            self._unheard.update(self._ways[end])
        if not self._unheard:
            self.finish(self.verdict(_FINISHED))

    def turn(self, points: Sequence[Point]) -> None:
        """After the last search, drop the ends from which the way to a better one is downhill."""
        super().turn(points)
        self._unheard.difference_update(points)
        if self._ways and not self._unheard:
            ways = self._ways.items()
            self.minima = [end for end, way in ways if not is_downhill(self.problem, end, way)]
            self.finish(self.verdict(_FINISHED))

    def search_ended(self, last: Citizen) -> None:
        """Record the minimum that a search has found, and start the next search."""
        self.note_minimum_of(last)
        if self.budget_left == 0:
            self.finish(BUDGET_SPENT)
        else:
            self._start_searches()
