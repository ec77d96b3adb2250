"""The response surfaces round the centre of a noisy search: f, and each constraint.

Each is a Gaussian process on the m nearest sites, the points that have been run. Points x have
shape (k, n), and their inputs (k, d). Distances are in radii of the trust region.
"""

import math

import numpy as np
import scipy

from hopspy.citizens.noisy.sites import Sites
from hopspy.models.gp.process import GaussianProcess, Observations
from hopspy.models.gp.surrogate import Surrogate, softened
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array

# All were found by experiment. A fit costs the cube of its number of points.
_CAPACITY, _MOST_TRAINING = 500, 160  # sites in a process, and those that fit its hyperparameters
_WINDOW = 4.0  # radii, within which points count
_CLIFF = 300.0  # times the rise of the nearest points, above which they do not
_SOFT = 5.0  # times the usual margin, beyond which only its logarithm is modelled
_SOFT_RISE = 20.0  # the same for a rise of f; less would bend a quadratic
_LOW = 0.2  # the quantile of f above which its noise may grow; the lowest site may be only lucky
_STEPS = 8  # of the hyperparameters in a fit
_LEAST_SUCCESS = 0.8  # of the usual success probability, where failures seem to come by chance
_AVOIDABLE_FAILURES = 0.04  # the share of the centre's runs, where they depend on the point
_CLEAR_OF_FAILURES = 0.2  # by which its success probability is to exceed any failed point's
_LEVEL = 0.005  # of the test for avoidable failures; it is low as each iteration repeats the test
_SAFEST = 1 / 3  # the share of the runs that tell how seldom a run can fail


class Surface(Surrogate):
    """Gaussian processes of the sites near a centre. `units` scale the ordered coordinates."""

    def __init__(
        self,
        embedding: Embedding,
        units: Array,
        sites: Sites,
        centre: Array,
        radius: float,
        earlier: Surrogate | None,
        shares_luck: bool,  # whether runs with the same seed may have correlated noise
    ) -> None:
        self._shares_luck = shares_luck
        scales = np.ones(embedding.places(centre[None]).shape[1])
        scales[: len(units)] = units
        scales[len(units) :] = 0.5 / radius  # a category lies at the region's edge
        super().__init__(embedding, earlier, scales)
        self.units, self.radius, self.ordered = units, radius, len(units)
        steps = (embedding.shares(sites.x) - embedding.shares(centre)) / units
        distances = np.linalg.norm(steps, axis=1) / radius
        rows = self._window(sites, distances)
        self.sites, self.is_full = sites.only(rows), len(rows) == _CAPACITY
        self.unavoidable = avoidable_above(sites, self.inputs(sites.x), distances)
        rows = np.argsort(distances, kind="stable")[: _CAPACITY // 2]
        near = sites.only(rows[distances[rows] <= _WINDOW])
        self._fit_success(near.x, near.counts / near.tries, near.tries)
        failed = sites.only(np.flatnonzero((sites.counts < sites.tries) & (distances <= _WINDOW)))
        self.least_success = self._least_success(self.success, failed) if self.success else 0.0
        inputs = self.inputs(self.sites.x)
        for j in range(sites.means.shape[1]):
            self.models.append(self._fitted_twice(inputs, j, is_first=earlier is None))
        self._low = float(np.quantile(self.models[0].mean(inputs), _LOW))

    def _least_success(self, success: GaussianProcess, failed: Sites) -> float:
        """The share of successes that the model must give the centre.

        The model blurs a sharp edge, so it is enough to lie well clear of every failed run.
        """
        usual = _LEAST_SUCCESS * self.usual_success
        if self.unavoidable is None:
            return usual
        nearest = success.mean(self.inputs(failed.x)).max() + _CLEAR_OF_FAILURES
        return max(usual, min(1 - self.unavoidable - _AVOIDABLE_FAILURES, float(nearest)))

    def _window(self, sites: Sites, distances: Array) -> Array:
        """The nearest points with values; at least enough for a quadratic, if there are so many."""
        size, valued = self.embedding.size, np.flatnonzero(sites.counts)
        valued = valued[np.argsort(distances[valued], kind="stable")]
        least = min((size + 1) * (size + 2) // 2 + 4 * (size + 1), _CAPACITY // 2)
        heights = sites.means[valued, 0]
        rises, nearest = heights - heights[:least].min(), slice(max(least // 2, 4))
        is_low = rises <= _CLIFF * (np.quantile(rises[nearest], 0.75) or math.inf)
        is_near = (distances[valued] <= _WINDOW) | (np.arange(len(valued)) < least)
        return np.asarray(valued[is_near & is_low][:_CAPACITY])

    def _fitted_twice(self, inputs: Array, j: int, is_first: bool) -> GaussianProcess:
        """The process of value j. A first fit smooths the rises with which its noise grows."""
        sites, count = self.sites, len(inputs)
        shared = sites.shared_seeds() if self._shares_luck else None
        means, scatters = sites.means[:, j], sites.scatters[:, j]
        if j:
            reach = _SOFT * float(np.median(np.abs(means)))
            scatters = scatters * np.minimum(reach / np.abs(means), 1.0) ** 2 if reach else scatters
            means = softened(means, reach)
        elif (spacing := np.diff(levels := np.quantile(means, [_LOW / 2, 0.5]))[0]) > 0:
            reach, heights = _SOFT_RISE * spacing, means - levels[0]
            scatters = scatters / np.maximum(heights / reach, 1.0) ** 2
            means = np.where(heights > reach, levels[0] + softened(heights, reach), means)
        rises = _rises(means, j)
        seen = Observations(inputs, means, rises, sites.counts, np.nan_to_num(scatters), shared)
        smooth = self._fitted(seen, steps=_STEPS * is_first).mean(inputs)
        seen = seen._replace(rises=_rises(smooth, j))
        training = np.unique(np.linspace(0, count - 1, min(count, _MOST_TRAINING)).astype(int))
        return self._fitted(seen, training if count > _MOST_TRAINING else None, steps=_STEPS)

    def rises(self, inputs: Array) -> Array:
        """How far f is expected to lie above that of the low sites."""
        return np.asarray(np.maximum(self.models[0].mean(inputs) - self._low, 0.0))

    def changes(self, inputs: Array) -> tuple[Array, Array]:
        """The expected change of f from the first input to each, and its standard error."""
        means, joint = self.models[0].mean(inputs), self.models[0].covariances(inputs)
        return means - means[0], np.sqrt(np.abs(joint.diagonal() + joint[0, 0] - 2 * joint[0]))

    def noises(self, at: Array) -> Array:
        """The deviation of one run's f, and of each of its margins, at an input of shape (1, d)."""
        first, *others = self.models
        return np.array([first.noise(self.rises(at))[0], *(each.noise() for each in others)])


def _rises(values: Array, j: int) -> Array:
    """The heights with which the noise of value j may grow: f's above the low, or violations."""
    return np.asarray(np.maximum(-values if j else values - np.quantile(values, _LOW), 0.0))


def avoidable_above(sites: Sites, inputs: Array, distances: Array) -> float | None:
    """The share of runs that fail even where that is rarest; None if they fail alike everywhere.

    Failures are regressed on the ranks of the m `inputs` (m, d) and of their `distances` from the
    centre. N R^2 is then chi-squared, if chance alone decides: the score test of a logistic model.
    """
    failures, tries = sites.tries - sites.counts, sites.tries
    if not 0 < (share := failures.sum() / tries.sum()) < 1:
        return None
    ranks = np.transpose([_ranks(each) for each in (*inputs.T, distances)])
    ranks, roots = ranks - np.average(ranks, axis=0, weights=tries), np.sqrt(tries)
    excesses = (failures / tries - share) * roots
    slopes, _, freedom, _ = np.linalg.lstsq(ranks * roots[:, None], excesses, rcond=None)
    risks = ranks @ slopes
    score = (tries * risks**2).sum() / (share * (1 - share))
    if not freedom or scipy.special.chdtrc(freedom, score) > _LEVEL:
        return None
    order = np.argsort(risks, kind="stable")
    safest = order[: 1 + np.searchsorted(np.cumsum(tries[order]), _SAFEST * tries.sum())]
    least = float(failures[safest].sum() / tries[safest].sum())
    return least + math.sqrt(least * (1 - least) / tries[safest].sum())


def _ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return np.asarray(np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right"))
