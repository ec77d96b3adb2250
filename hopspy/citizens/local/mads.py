"""Mesh adaptive direct search (MADS).

With n variables and d free directions, the poll points are centre +- frame.axes @ h, where
`frame.axes` is (n, d) and h runs over the columns of a random Householder matrix (d, d), rounded to
the mesh. The poll size `frame.radius` doubles at a success and contracts when a whole poll fails.
`Mads` has the sources.
"""

import math
from dataclasses import replace

import numpy as np

from hopspy.citizens.base import StandIns
from hopspy.citizens.classic.options import CONTRACTION
from hopspy.citizens.local.barrier import Barrier, PollResult
from hopspy.citizens.local.options import LOCAL_PARAMETERS
from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.reasons import CONVERGED, INFEASIBLE, Reason, stalled
from hopspy.citizens.supervised import Standing
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.geometry import random_direction
from hopspy.models.quadratic.interpolation import Hyperparameters
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import shortfalls
from hopspy.parameters import Parameter
from hopspy.problem.point import Point
from hopspy.vectors import Array

_LARGEST_STEP = 1e50  # keeps the poll size from overflowing where f is unbounded
_LAST_POLL = 0.5  # no contraction goes below this share of the tolerance
_LEAST_INSIDE = 3  # strictly feasible points that convergence needs; an equality leaves none
_NO_ROOM = stalled("The constraints leave no room for polls to show that the point is a minimum")


class Mads(LocalSearch):
    """Polls in ever new orthogonal directions, so it gets along kinks and hidden constraints.

    Audet and Dennis, SIAM J. Optim. 17 (2006); the directions are those of Abramson, Audet, Dennis
    and Le Digabel, "OrthoMADS", SIAM J. Optim. 20 (2009). A poll is ordered by a quadratic model,
    and ends at its first success. Points outside the linear constraints are projected onto them.
    """

    title = "MADS"
    stand_ins = StandIns(categories=True)
    parameters = (
        *LOCAL_PARAMETERS,
        replace(CONTRACTION, help="Shrinks the step of a failed poll."),
        Parameter(
            "Barrier",
            "string",
            "Progressive",
            "Whether points that violate the nonlinear constraints are polled round under a "
            "shrinking limit, or only until a feasible one is known.",
            choices=("Progressive", "Extreme"),
        ),
    )

    def prepare(self) -> None:
        """Begin with the first step, and no points."""
        self.frame = Ellipsoid(self.coordinates.region, self.units)
        self.frame.radius = self.settings["Initial Step"]
        self._barrier = Barrier(self.problem, self.settings["Barrier"] == "Progressive")
        self._samples = Samples(self.coordinates, self.problem.tolerances.sizes)
        self._hyperparameters = Hyperparameters()
        self._poll: list[Array] = []  # the points still to ask for, the likeliest last
        self._polled: set[Point] = set()  # those of this poll that are out
        self._centre = self.origin
        self._begun = False
        self._inside = 0
        self._verdict = PollResult.FAILURE

    @property
    def standing(self) -> Standing:
        """A snapshot of the search, with the radius of its poll."""
        return super().standing._replace(radius=self.frame.radius)

    def search(self, points: list[Point]) -> None:
        """Move at a success; shrink when a whole poll has failed."""
        if not self._begun:
            self._begun = True
            first = self.ask_at(self.first_x)
            self._polled.update({first} & self.out)
            self._poll = self._poll_round(self._centre)
            points = points if first in self.out else [first, *points]
        self._samples.add(points, self.may_move_to)
        self._inside += sum(point.violation == 0 and not point.equalities for point in points)
        verdicts = [self._barrier.admit(point) for point in points if self.may_move_to(point)]
        self._verdict = max([self._verdict, *verdicts])
        self._polled.difference_update(points)
        if self._verdict is PollResult.SUCCESS:
            self._move()
        while self.is_searching:
            while self._poll and (not self._polled or self.idle_workers):
                self._polled.update(filter(None, [self.ask(self._poll.pop())]))
            if self._polled:
                return
            self._end_poll()

    def _move(self) -> None:
        latest = self.coordinates.encode(self._barrier.latest.x)
        if (moved := latest - self._centre).any():
            self.frame.radius = min(2 * self.frame.radius, _LARGEST_STEP)
        self._new_poll(self._barrier.centres())
        if moved.any():
            self._poll.append(latest + 2 * moved)  # go on the same way first

    def _end_poll(self) -> None:
        if self.best is None:
            self.look_for_a_value()
            return
        if self._barrier.is_behind:
            self._verdict = max(self._verdict, PollResult.LESS_INFEASIBLE)
        self._barrier.tighten(self._verdict)
        if self._verdict is PollResult.FAILURE:
            coarseness = np.max(self.frame.extents / self.resolution(self._centre))
            if coarseness <= 1:
                self.conclude(self._last_verdict(self.best))
                return
            self.frame.radius *= max(self.settings["Contraction Factor"], _LAST_POLL / coarseness)
        self._new_poll(self._barrier.centres())

    def _last_verdict(self, best: Point) -> Reason:
        if not self.problem.is_feasible(best):
            return INFEASIBLE
        is_continuous = self.frame.size > len(self.problem.space.free_integers)
        lacks_room = self._inside < _LEAST_INSIDE and self.problem.goal.is_constrained
        return _NO_ROOM if is_continuous and lacks_room else CONVERGED

    def _new_poll(self, centres: list[Point]) -> None:
        self.retract()
        self._polled.clear()
        self._verdict = PollResult.FAILURE
        self._centre = self.coordinates.encode(centres[0].x if centres else self.first_x)
        poll = self._poll_round(self._centre)
        for other in centres[1:]:
            poll += self._poll_round(self.coordinates.encode(other.x))[:2]
        self._poll = self._ordered(poll, self._centre)

    def _poll_round(self, centre: Array) -> list[Array]:
        """The poll points: both ways along each column of a reflection, and integer neighbours."""
        frame, poll = self.frame, []
        # Workers beyond one poll's points get further reflections.
        for _ in range(max(1, self.idle_workers // (2 * frame.size)) if frame.size else 0):
            normal = random_direction(frame.size, self.random)
            columns = np.eye(frame.size) - 2 * np.outer(normal, normal)
            cells = 2.0 ** math.ceil(math.log2(max(2.0, 1 / max(frame.radius, 1e-12))))
            steps = np.round(cells * columns / np.abs(columns).max(axis=0)) / cells
            poll += [centre + sign * move for move in (frame.axes @ steps).T for sign in (1, -1)]
        extents, wholes = frame.extents, self.coordinates.whole_steps(centre)
        for index in self.problem.space.free_integers:
            if extents[index] < 2 * wholes[index]:
                x, move = self.coordinates.decode(centre), np.arange(len(centre)) == index
                poll += [self.coordinates.encode(x + sign * move) for sign in (1, -1)]
        return poll

    def _ordered(self, poll: list[Array], centre: Array) -> list[Array]:
        """The poll sorted by a quadratic model's predictions, the most promising point last."""
        samples = self._samples
        rows = np.flatnonzero((samples.x == centre).all(axis=1))
        if not (poll and len(rows) and len(samples.x) > self.frame.size + 1):
            return poll
        view = LocalModel(samples, self.frame, int(rows[0]), self.known)
        samples.forget_far(self.frame, centre)
        if not view.fit(self._hyperparameters):
            return poll
        self._hyperparameters = view.hyperparameters
        steps = self.frame.coordinates(self.coordinates.region.clip(np.array(poll)) - centre)
        values = np.array([view.models.at(u) for u in steps])
        margins = values[:, 1:] / self.problem.tolerances.units(values.shape[1] - 1)
        violations = (shortfalls(margins, len(view.point.equalities)) ** 2).sum(axis=1)
        return [poll[row] for row in np.lexsort((values[:, 0], violations))[::-1]]
