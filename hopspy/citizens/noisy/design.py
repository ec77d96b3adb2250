"""Chooses the runs that tell most about where the optimum is.

A *rival* is a point that may be better than the centre. If the Lagrangian there is m above the
centre's, with the deviation s, then the gain to be expected from learning the truth is
s phi(m / s) - m Phi(-m / s). Its derivative by s^2 is phi(m / s) / 2s. A run is worth the sum, over
all rivals, of that weight times the variance that it removes. This is a linear form of the
knowledge gradient (Frazier, Powell and Dayanik, INFORMS J. Comput. 21, 2009). It puts runs as far
from the centre as the surface can be trusted, and on one point again only if that is best. Points x
have shape (k, n), and the surfaces' inputs (k, d).
"""

import math

import numpy as np

from hopspy.citizens.noisy.surface import Surface
from hopspy.models.gp.acquisitions import expected_improvement
from hopspy.models.gp.optimizer import step_lengths
from hopspy.vectors import Array

# All were found by experiment. Distances are in radii.
_RIVALS, _CANDIDATES = 160, 160  # how many are drawn
_RIVAL_RANGE, _CANDIDATE_RANGE = (0.01, 1.5), (0.15, 1.5)  # their distances from the centre
_ON_BOUND = 0.7  # the chance that a variable stays on its bound
_WHOLE_STEPS, _OTHER_CATEGORIES = 0.5, 0.4  # that a random point has, on average
_REPLICATED = 0.15  # of the candidates, which are points that have been run


class RunPlanner:
    """Chooses runs round a centre. `weights` are those of f and each margin in the Lagrangian."""

    def __init__(
        self, surface: Surface, centre: Array, weights: Array, random: np.random.Generator
    ) -> None:
        self._surface, self._centre, self._random = surface, centre, random
        self._parts = [(w, model) for w, model in zip(weights.tolist(), surface.models) if w]
        self._curvatures, self._axes = self._principal_axes()
        self.rivals = self._around(_RIVALS, _RIVAL_RANGE)

    def _principal_axes(self) -> tuple[Array, Array]:
        """The Lagrangian's relative curvatures and their axes, from differences of its gradient."""
        surface, size = self._surface, self._surface.ordered
        place = surface.inputs(self._centre[None])
        steps = np.eye(size, place.size) * surface.radius / 4
        slopes = sum(
            w * (m.gradient(place + steps) - m.gradient(place - steps)) for w, m in self._parts
        )
        hessian = np.nan_to_num(np.asarray(slopes)[:, :size])
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        largest = np.abs(curvatures).max(initial=1e-300)
        return np.abs(curvatures) / largest + 1e-6, axes

    def _directions(self, count: int) -> Array:
        """Random steps of at most length 1, on shapes from a sphere to a contour of the Hessian."""
        random, shape = self._random, (count, self._surface.ordered)
        is_used = random.random(shape) < random.uniform(0.2, 1.5, (count, 1))
        ways = random.normal(size=shape) * is_used
        ways /= np.linalg.norm(ways, axis=1, keepdims=True) + 1e-300
        stiffness = self._curvatures.min(initial=1.0) ** np.sqrt(random.random((count, 1)))
        ways *= np.sqrt(np.minimum(stiffness / self._curvatures, 1))
        return np.asarray(ways @ self._axes.T)

    def _around(self, count: int, distances: tuple[float, float]) -> Array:
        """Random points that are allowed."""
        surface, random, centre = self._surface, self._random, self._centre
        embedding, lengths = surface.embedding, step_lengths(distances, count, random)
        steps = self._directions(count) * lengths * surface.radius * surface.units
        shares = embedding.shares(centre)
        inwards = 1.0 * (shares <= embedding.lower) - (shares >= embedding.upper)
        leaves = random.random(steps.shape) > _ON_BOUND
        steps = np.where(inwards == 0, steps, np.abs(steps) * inwards * leaves)
        jumps = random.random(steps.shape) * surface.ordered < _WHOLE_STEPS
        steps += jumps * random.choice([-1, 1], steps.shape) * embedding.whole_steps(centre)
        chance = _OTHER_CATEGORIES / (len(embedding.categories) or 1)
        x = embedding.with_other_categories(embedding.moved(centre, steps), chance, random)
        return embedding.allowed(x)

    def _candidates(self, count: int) -> Array:
        """The points to choose from: new ones and sites; only sites if the surface is full."""
        sites = self._surface.sites.x
        share = 1.0 if self._surface.is_full else _REPLICATED
        total = _CANDIDATES + 2 * count
        old = self._random.permutation(sites)[: round(share * total)]
        new = self._around(total - len(old) + 8, _CANDIDATE_RANGE)
        return np.unique(np.vstack([self._centre, new, old]), axis=0)

    def choose(self, count: int, running: Array) -> tuple[Array, float]:
        """Up to so many distinct points beside the running ones; and the gain in f that is left."""
        surface, candidates = self._surface, self._candidates(count)
        inputs = surface.inputs(np.vstack([self._centre, self.rivals, running, candidates]))
        first, chances = 1 + len(self.rivals), surface.success_probability(inputs)
        means, truth, noise = self._lagrangian(inputs, first)
        variances = np.abs(truth.diagonal() + truth[0, 0] - 2 * truth[0])[1:first]
        deviations, lags = np.sqrt(variances) + 1e-300, np.maximum(means[1:] - means[0], 0.0)
        is_real = (variances > 0) * chances[1:first] ** 4  # a rival that would fail is none
        weights = np.exp(-(np.minimum(lags / deviations, 30) ** 2) / 2) * is_real / deviations
        telling = (truth[1:first, first:] - truth[0, first:]) * np.sqrt(weights)[:, None]
        runs = truth[first:, first:] + noise
        rows = _greedily(telling, runs, chances[first:] ** 2, len(running), count)
        # A rival lies in one direction, and about as much is to be gained in each of the others.
        gains = np.nan_to_num(expected_improvement(-lags, deviations) * is_real)
        return candidates[rows], gains.max(initial=0.0) * max(1, surface.embedding.size)

    def _lagrangian(self, inputs: Array, first: int) -> tuple[Array, Array, Array]:
        """The Lagrangian's means before row `first`, covariances, and noise from that row."""
        count, rises = len(inputs), self._surface.rises(inputs[first:])
        means, truth = np.zeros(first), np.zeros((count, count))
        noise = np.zeros((count - first, count - first))
        for weight, model in self._parts:
            means += weight * model.mean(inputs[:first])
            truth += weight**2 * model.covariances(inputs)
            is_objective = model is self._surface.models[0]
            noise += weight**2 * model.run_covariances(inputs[first:], rises * is_objective)
        return means, truth, noise


def _greedily(telling: Array, runs: Array, chances: Array, fixed: int, count: int) -> list[int]:
    """The best runs, after the first `fixed` ones, which are not counted.

    `telling` (rivals, k) has the weighted covariances with k runs, and `runs` (k, k) their own.
    Each choice conditions both, as one step of a pivoted Cholesky factorization.
    """
    size = len(runs)
    variances, factors = runs.diagonal().copy(), np.zeros((min(fixed + count, size), size))
    floor, is_open, chosen = 1e-10 * variances + 1e-300, np.ones(size, dtype=bool), []
    for number in range(len(factors)):
        worth = np.nan_to_num((telling**2).sum(axis=0) / np.maximum(variances, floor) * chances)
        row = number if number < fixed else int(np.argmax(np.where(is_open, worth, -1.0)))
        root = math.sqrt(max(variances[row], floor[row]))
        factors[number] = (runs[row] - factors[:number, row] @ factors[:number]) / root
        telling = telling - np.outer(telling[:, row] / root, factors[number])
        variances -= factors[number] ** 2
        is_open[row] = False
        chosen.append(row - fixed)
    return chosen[fixed:]
