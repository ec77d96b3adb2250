"""The trust region of a noisy search, and one iteration in it."""

import math

import numpy as np

from hopspy.citizens.noisy.centre import Subproblem
from hopspy.citizens.noisy.design import RunPlanner
from hopspy.citizens.noisy.sites import RunLog
from hopspy.citizens.noisy.surface import Surface
from hopspy.problem.estimates import from_values
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array, Vector

# All were found by experiment.
FIRST_RADIUS = 0.4  # in units
_SIZES_IN_A_UNIT = 6.0  # a variable's unit is its range, or so many of its sizes if that is less
_BEYOND_RUNS, _BEYOND_STEP = 1.3, 2.0  # the radius that the last runs and the last step call for
_INERTIA = 0.6  # the weight of the old radius in the geometric mean with that


class TrustRegion:
    """A ball round the surfaces' best point, whose radius follows the most informative runs.

    So it does not shrink because a step was unlucky, as a region with a ratio test would.
    """

    def __init__(
        self, problem: Problem, embedding: Embedding, centre: Vector, random: np.random.Generator
    ) -> None:
        self._problem, self._embedding, self._random = problem, embedding, random
        self._units = np.minimum(1.0, _SIZES_IN_A_UNIT * embedding.sizes)
        self.centre, self.radius = centre, FIRST_RADIUS
        self.surface: Surface | None = None
        self.gain_left = math.inf  # in units of f
        self.noise = 0.0  # of one run's f at the centre
        self._rivals = np.zeros((0, len(centre)))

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
        centre = np.array(self.centre)
        self.surface = surface = Surface(
            self._embedding,
            self._units,
            log.sites(),
            centre,
            self.radius,
            self.surface,
            self._problem.goal.takes_seed,
        )
        subproblem = Subproblem(surface, centre, replicates)
        best = subproblem.best(log.equalities, self._rivals)
        self.centre = self._embedding.exactly(best) or self.centre
        self.noise = float(surface.noises(surface.inputs(best[None]))[0])
        return subproblem.multipliers(best), float(self.distances(centre[None])[0])

    def iterate(
        self, log: RunLog, replicates: int, count: int, running: list[Vector]
    ) -> list[Vector]:
        """Move, and choose about so many points to run. The first is the centre."""
        weights, step = self.move(log, replicates)
        assert self.surface is not None
        design = RunPlanner(self.surface, np.array(self.centre), weights, self._random)
        # The constraints' values at the centre decide how near their limits it may lie.
        central = [self.centre] * (1 + count // 4 * bool(weights[1:].any()))
        x, self.gain_left = design.choose(count - len(central), np.array([*central, *running]))
        self._rivals = design.rivals
        reach = float(np.quantile(self.distances(x), 0.75)) if len(x) else self.radius
        wanted = max(_BEYOND_RUNS * reach, _BEYOND_STEP * step, self.radius / 8)
        self.radius = min(self.radius**_INERTIA * wanted ** (1 - _INERTIA), self._widest)
        return central + self._exactly(x)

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
        return from_values(self._problem, runs, *self.expected_at(x))
