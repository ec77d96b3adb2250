"""The response surfaces round the centre of a noisy search: f, and each constraint."""

import math

import numpy as np

from hopspy.citizens.noisy.failures import avoidable_above
from hopspy.citizens.noisy.sites import Sites
from hopspy.models.gp.process import Observations, Regression, Shape, softened
from hopspy.models.gp.surrogate import SuccessModel
from hopspy.problem.embedding import Embedding
from hopspy.problem.points import Array

# All were found by experiment. A fit costs the cube of its number of points.
CAPACITY, _MOST_TEACHING = 500, 160
_WINDOW = 4.0  # radii, within which points count
_CLIFF = 300.0  # times the rise of the nearest points, above which they do not
_SOFT = 5.0  # times the usual margin, beyond which only its logarithm is modelled
_STEPS = 8
_LEAST_ODDS = 0.8  # of a success, beside the usual ones, where failures seem to come by chance
_AVOIDABLE_FAILURES = 0.04  # the share of the centre's runs, where they depend on the point
_CLEAR_OF_FAILURES = 0.2  # by which its odds are to exceed those of any point that has failed


class Surface:
    """Regressions on the points near a centre. Distances are in `units` of each coordinate."""

    def __init__(
        self,
        embedding: Embedding,
        units: Array,
        sites: Sites,
        centre: Array,
        radius: float,
        earlier: "Surface | None",
    ) -> None:
        self.embedding, self.units, self.radius = embedding, units, radius
        self.ordered = len(units)
        self._scales = np.ones(embedding.places(centre[None]).shape[1])
        self._scales[: self.ordered] = units
        self._scales[self.ordered :] = 0.5 / radius  # a category lies at the region's edge
        steps = (embedding.shares(sites.x) - embedding.shares(centre)) / units
        distances = np.linalg.norm(steps, axis=1) / radius
        rows = self._window(sites, distances)
        self.sites, self.is_full = sites.only(rows), len(rows) == CAPACITY
        self.unavoidable = avoidable_above(sites, self.places(sites.x), distances)
        self.success = self._success(sites, distances, earlier)
        failed = sites.only(np.flatnonzero((sites.counts < sites.tries) & (distances <= _WINDOW)))
        self.least_success = self._least_success(self.success, failed) if self.success else 0.0
        places = self.places(self.sites.x)
        self.models: list[Regression] = [
            self._fitted(places, j, earlier.models[j].shape if earlier else None)
            for j in range(sites.means.shape[1])
        ]
        self.lowest = float(self.models[0].mean(places).min())

    def places(self, x: Array) -> Array:
        """The regressions' coordinates of some points."""
        return np.asarray(self.embedding.places(x) / self._scales)

    def _least_success(self, success: SuccessModel, failed: Sites) -> float:
        """The share of successes that the model must give the centre.

        The model blurs a sharp edge, so it is enough to lie well clear of every failed run.
        """
        usual = _LEAST_ODDS * success.usual
        if self.unavoidable is None:
            return usual
        nearest = success.regression.mean(self.places(failed.x)).max() + _CLEAR_OF_FAILURES
        return max(usual, min(1 - self.unavoidable - _AVOIDABLE_FAILURES, float(nearest)))

    def _window(self, sites: Sites, distances: Array) -> Array:
        """The nearest points with values; at least enough for a quadratic, if there are so many."""
        size, valued = self.embedding.size, np.flatnonzero(sites.counts)
        valued = valued[np.argsort(distances[valued], kind="stable")]
        least = min((size + 1) * (size + 2) // 2 + 4 * (size + 1), CAPACITY // 2)
        heights = sites.means[valued, 0]
        rises, nearest = heights - heights[:least].min(), slice(max(least // 2, 4))
        is_low = rises <= _CLIFF * (np.quantile(rises[nearest], 0.75) or math.inf)
        is_near = (distances[valued] <= _WINDOW) | (np.arange(len(valued)) < least)
        return np.asarray(valued[is_near & is_low][:CAPACITY])

    def _success(
        self, sites: Sites, distances: Array, earlier: "Surface | None"
    ) -> SuccessModel | None:
        rows = np.argsort(distances, kind="stable")[: CAPACITY // 2]
        rows = rows[distances[rows] <= _WINDOW]
        shares = sites.counts[rows] / sites.tries[rows]
        if (shares == 1).all() or not shares.any():
            return None
        shape = earlier.success.regression.shape if earlier and earlier.success else None
        return SuccessModel(self.places(sites.x[rows]), shares, sites.tries[rows], shape)

    def _fitted(self, places: Array, j: int, earlier: Shape | None) -> Regression:
        """Noise may grow with f, or with a violation. A first fit smooths those for the second."""
        sites, count = self.sites, len(places)
        shared = sites.shared_seeds() if self.embedding.problem.takes_seed else None
        means, scatters = sites.means[:, j], sites.scatters[:, j]
        if j:
            reach = _SOFT * float(np.median(np.abs(means)))
            scatters = scatters * np.minimum(reach / np.abs(means), 1.0) ** 2 if reach else scatters
            means = softened(means, reach)
        rises = np.maximum(-means if j else means - np.quantile(means, 0.2), 0.0)
        seen = Observations(places, means, rises, sites.counts, np.nan_to_num(scatters), shared)
        smooth = Regression(seen, earlier, 0 if earlier else _STEPS).mean(places)
        seen = seen._replace(rises=np.maximum(-smooth, 0.0) if j else smooth - smooth.min())
        teaching = np.unique(np.linspace(0, count - 1, min(count, _MOST_TEACHING)).astype(int))
        return Regression(seen, earlier, _STEPS, teaching if count > _MOST_TEACHING else None)

    def onto_equalities(self, x: Array, count: int, misses: Array | None = None) -> Array:
        """A Gauss-Newton step from each point, for the equalities' true or modelled values."""
        places, models = self.places(x), self.models[1 : 1 + count]
        misses = np.transpose([each.mean(places) for each in models]) if misses is None else misses
        slopes = [each.gradient(places)[:, : self.ordered] / self.units for each in models]
        return self.embedding.corrected(x, np.stack(slopes, axis=1), misses)

    def rises(self, places: Array) -> Array:
        """How far f is expected to lie above its lowest at any site."""
        return np.asarray(np.maximum(self.models[0].mean(places) - self.lowest, 0.0))

    def odds(self, places: Array) -> Array:
        """Those of a success, from 0 to 1."""
        return self.success.odds(places) if self.success else np.ones(len(places))

    def noises(self, place: Array) -> Array:
        """The deviation of one run's f, and of each of its margins, at a place of shape (1, d)."""
        first, *others = self.models
        return np.array([first.noise(self.rises(place))[0], *(each.noise() for each in others)])
