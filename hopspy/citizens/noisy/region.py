"""The trust region of a noisy search, and one iteration in it."""

import math
from typing import NamedTuple

import numpy as np

from hopspy.citizens.noisy.centre import Subproblem
from hopspy.citizens.noisy.design import RunPlanner
from hopspy.citizens.noisy.sites import RunLog
from hopspy.citizens.noisy.spread import Spread
from hopspy.citizens.noisy.surface import Surface
from hopspy.problem.estimates import from_values
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array, Vector

# All were found by experiment.
_FIRST_RADIUS = 0.4  # in units, at most
_SIZES_IN_A_UNIT = 6.0  # a variable's unit is its range, or so many of its sizes if that is less
_BEYOND_RUNS, _BEYOND_STEP = 1.3, 2.0  # the radius that the last runs and the last step call for
_INERTIA = 0.6  # the weight of the old radius in the geometric mean with that
_FIRST_STEP = 0.4  # of the variables' sizes, at most
_SURPRISE = 2.5  # deviations of one run by which a centre may be worse than was expected
_SETBACK = 0.9  # of the expected change; a centre that is also worse by so much is given up
_SHRINKING, _GROWING = 0.5, 1.3  # of the radius, after a setback and after a promise that was kept
_CENTRAL, _CENTRAL_IF_YIELD = 0.25, 0.5  # the share of the runs that are made at the centre
_FAINT, _LEAP = 1.2, 2.0  # the radius leaps while f varies by less than so many deviations


class _Promise(NamedTuple):
    """What the surface expected of a step."""

    origin: Vector
    f: float  # at the step's end
    change: float
    noise: float
    radius: float


class TrustRegion:
    """A ball round the surfaces' best point, whose radius follows the most informative runs.

    It starts small, and grows only while the runs bear the surface out. A step is taken back if it
    fails by more than noise explains, so bad luck alone seldom shrinks the region.
    """

    def __init__(
        self, problem: Problem, embedding: Embedding, centre: Vector, random: np.random.Generator
    ) -> None:
        self._problem, self._embedding, self._random = problem, embedding, random
        self._units = np.minimum(1.0, _SIZES_IN_A_UNIT * embedding.sizes)
        self.first_radius = min(_FIRST_RADIUS, _FIRST_STEP * self._usual_size(np.array(centre)))
        self.centre, self.radius = centre, self.first_radius
        self._trusted = 0.0  # the radius to which the region may grow
        self._promises: dict[Vector, _Promise] = {}  # by the centres whose runs are awaited
        self.surface: Surface | None = None
        self.gain_left = math.inf  # in units of f
        self.noise = 0.0  # of one run's f at the centre
        self._rivals = np.zeros((0, len(centre)))

    def _usual_size(self, x: Array) -> float:
        """The mean size of the variables, in units. On a log scale, a size is a decade."""
        embedding, is_log = self._embedding, self._embedding.space.is_log
        decades = embedding.shares(x * np.where(is_log, 10.0, 1.0)) - embedding.shares(x)
        sizes = np.where(is_log[embedding.ordered], decades, embedding.sizes)
        return float(np.mean(np.minimum(sizes, 1.0) / self._units)) if len(sizes) else math.inf

    def sample(self, count: int) -> list[Vector]:
        """Points in pairs of opposite steps from the centre, for a first surface."""
        embedding, size = self._embedding, len(self._units)
        centre, random, frames = np.array(self.centre), self._random, 1 + count // (size or count)
        ways = np.linalg.qr(random.normal(size=(frames, size, size)))[0]
        ways = np.stack([ways, -ways], axis=2).reshape(-1, size) if size else np.zeros((count, 0))
        steps = ways[:count] * self.radius * random.uniform(0.6, 1.4, (count, 1)) * self._units
        wholes = embedding.whole_steps(centre) * random.random(steps.shape)
        x = embedding.moved(centre, np.copysign(np.maximum(np.abs(steps), wholes), steps))
        x = embedding.with_other_categories(x, 0.7, random)
        return self._exactly(embedding.allowed(x))

    def _exactly(self, x: Array) -> list[Vector]:
        return list(filter(None, map(self._embedding.exactly, x)))

    def distances(self, x: Array) -> Array:
        """The distances from the centre to some points, in units."""
        steps = self._embedding.shares(x) - self._embedding.shares(self.centre)
        return np.asarray(np.linalg.norm(steps / self._units, axis=1))

    def move(self, log: RunLog, replicates: int) -> tuple[Array, float]:
        """Go to the best point of new surfaces. Returns the Lagrangian's weights, and the step."""
        self.judge(log)
        origin, centre = self.centre, np.array(self.centre)
        log.focus(origin, self.radius * self._units)
        self.surface = surface = Surface(
            self._embedding,
            self._units,
            log.sites(),
            centre,
            self.radius,
            self.surface,
            self._problem.goal.shares_seeds,
        )
        self._spread = Spread(surface, log, centre, self._problem.goal.source.chances)
        subproblem = Subproblem(surface, self._spread, centre, replicates)
        best = subproblem.best(log.equalities, self._rivals)
        self.centre = self._embedding.exactly(best) or self.centre
        self.noise = float(surface.noises(surface.inputs(best[None]))[0])
        before, after = surface.models[0].mean(surface.inputs(np.array([origin, self.centre])))
        self._promises[self.centre] = _Promise(
            origin, after, after - before, self.noise, self.radius
        )
        return subproblem.multipliers(best), float(self.distances(centre[None])[0])

    def judge(self, log: RunLog) -> None:
        """Compare the centres' runs with what was promised, and take back a step that failed."""
        for x in [x for x in self._promises if x in log.runs]:
            promise, runs = self._promises.pop(x), log.valued_at(x)
            excess = np.mean(list(map(log.cost, runs))) - promise.f if runs else 0.0
            if excess <= _SURPRISE * promise.noise:
                self._trusted = max(self._trusted, _GROWING * promise.radius)
            elif excess > _SETBACK * abs(promise.change):
                self._trusted = self.radius = min(self.radius, _SHRINKING * promise.radius)
                self.centre = promise.origin if x == self.centre else self.centre

    def vouches_for(self, estimate: Point, rival: Vector) -> bool:
        """Whether the surface agrees with an estimate, and is sure that a rival is worse."""
        if self.surface is None:
            return False
        changes, errors = self.surface.changes(self.surface.inputs(np.array([estimate.x, rival])))
        f, error = (each[0] for each in self.expected_at(estimate.x))
        agrees = estimate.f - f <= _SURPRISE * math.hypot(error, estimate.score.error)
        return bool(agrees and changes[1] > _SURPRISE * errors[1])

    def iterate(
        self, log: RunLog, replicates: int, count: int, running: list[Vector]
    ) -> list[Vector]:
        """Move, and choose about so many points to run. The first is the centre."""
        weights, step = self.move(log, replicates)
        assert self.surface is not None
        design = RunPlanner(self.surface, np.array(self.centre), weights, self._random)
        # The constraints' values at the centre decide how near their limits it may lie.
        share = _CENTRAL_IF_YIELD if self._problem.goal.source.chances else _CENTRAL
        central = [self.centre] * (1 + int(share * count) * bool(weights[1:].any()))
        x, self.gain_left = design.choose(count - len(central), np.array([*central, *running]))
        self._rivals = design.rivals
        reach = float(np.quantile(self.distances(x), 0.75)) if len(x) else self.radius
        wanted = max(_BEYOND_RUNS * reach, _BEYOND_STEP * step, self.radius / 8)
        radius = self.radius**_INERTIA * wanted ** (1 - _INERTIA)
        if self.radius < self._trusted and self._is_faint(self.surface):
            self._trusted = radius = _LEAP * self.radius
        self.radius = min(radius, max(self._trusted, self.radius), self._widest)
        return central + self._exactly(x)

    def _is_faint(self, surface: Surface) -> bool:
        """Whether noise hides how f varies in the region, from the eye and from the surface."""
        f = surface.sites.means[:, 0]
        changes, errors = surface.changes(surface.inputs(np.vstack([self.centre, self._rivals])))
        is_seen = (np.abs(changes) > _SURPRISE * errors).mean() > 0.1
        return bool(f.std() <= _FAINT * self.noise and not is_seen)

    def correct(self, misses: Vector) -> None:
        """Move the centre by a Newton step on the equalities' true values; no surface is exact."""
        if self.surface is not None:
            x, equalities = np.array([self.centre]), slice(1, 1 + len(misses))
            x = self.surface.onto_equalities(x, equalities, np.array([misses]))
            self.centre = next(iter(self._exactly(x)), self.centre)

    @property
    def _widest(self) -> float:
        spans = (self._embedding.upper - self._embedding.lower) / self._units
        return min(float(np.linalg.norm(spans)) / 2, 1e100) or 1.0

    def expected_at(self, x: Vector) -> tuple[Array, Array]:
        """The surfaces' values of f and of the margins, and their standard errors."""
        assert self.surface is not None
        place = self.surface.inputs(np.array([x]))
        values, errors = np.array([model.predict(place) for model in self.surface.models])[..., 0].T
        return values, errors

    def estimate(self, log: RunLog, x: Vector) -> Point | None:
        """The surfaces' estimate at a point that has been run."""
        if not (runs := log.valued_at(x)):
            return None
        return from_values(
            self._problem, runs, *self.expected_at(x), self._spread.yields_at(np.array(x))
        )
