"""A coarse Gaussian process of the unit cube, which proposes the greatest expected improvement.

Jones, Schonlau and Welch, "Efficient global optimization of expensive black-box functions",
J. Global Optim. 13 (1998). The data decide how much there is of each of the kernel's terms, so the
model can follow a funnel under its ripples, or join the best values of separate variables. A place
is a point of the cube, of shape (d,).
"""

import math
from typing import Any

import numpy as np
import scipy

from hopspy.models.gp.acquisitions import expected_improvement
from hopspy.models.gp.optimizer import Candidates, maximize, step_lengths
from hopspy.models.gp.process import STEPS, GaussianProcess, Observations
from hopspy.models.threads import modelling
from hopspy.vectors import Array

# All were found by experiment. Lengths are in the cube.
_CAPACITY, _MOST_AWAITED = 120, 16  # places; the cost of a fit grows with their cube
_REFIT_EVERY = 6  # suggestions; between them the hyperparameters stay, which saves most time
_GRAIN = 0.02  # finer detail is left to the local searches
_MARGIN = 0.03  # the faces are the least known places, and would draw too many points
_DRAWN, _AROUND = 80, (0.3, 0.03)  # first candidates of each kind; their steps from the best place
_PARENTS, _CHILDREN = 4, 15  # in a generation, and of each parent
_MUTATIONS, _MUTATED = (0.08, 0.025), 0.6  # each generation's steps, in this share of coordinates


class Kriging:
    """Suggests places from a bounded number of evaluated ones that lie apart."""

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self._random = random
        self._places, self._values = np.zeros((0, size)), np.zeros(0)
        self._awaited: list[Array] = []
        self._model: GaussianProcess | None = None
        self._fits = 0

    def add(self, place: Array, value: float) -> None:
        """Take in an evaluated place. Of close places, only the best is kept."""
        apart = np.linalg.norm(self._places - place, axis=1) >= _GRAIN
        if (self._values[~apart] <= value).any():
            return
        row = np.searchsorted(self._values[apart], value)
        places = np.insert(self._places[apart], row, place, axis=0)
        values = np.insert(self._values[apart], row, value)
        if len(values) > _CAPACITY:  # forget a poor point that is close to a better one
            is_better = np.tri(len(values), k=-1, dtype=bool)
            gaps = np.where(is_better, scipy.spatial.distance.cdist(places, places), np.inf).min(
                axis=1
            )
            row = np.argmin(gaps / np.sqrt(1 + np.arange(len(values))))
            places, values = np.delete(places, row, axis=0), np.delete(values, row)
        self._places, self._values = places, values

    def hear(self, place: Array, note: None, value: float) -> None:
        """Take in the value for a suggested place, even if constraints have moved the point."""
        self._awaited = [each for each in self._awaited if each is not place]
        self.add(place, value)

    def suggest(self, best: float, spread: float) -> tuple[Array, Any] | None:
        """A place to evaluate, and a note to hand back with its value."""
        valued = self._values[self._values < math.inf]
        if len(self._awaited) >= _MOST_AWAITED or not len(valued) or valued[0] == valued[-1]:
            return None
        # A failed point counts as the worst, and the logarithm keeps peaks from hiding the hollows.
        rises = np.minimum(self._values, valued[-1]) - valued[0]
        heights = np.log1p(rises / max(np.median(rises), 1e-12 * rises[-1], 1e-300))
        # An awaited place counts as an average one, so that the next goes elsewhere.
        heights = np.append(heights - heights.mean(), np.zeros(len(self._awaited)))
        with modelling():
            place = self._most_promising(np.vstack([self._places, *self._awaited]), heights)
        if place is None:
            return None
        self._awaited.append(place)
        return place, None

    def _most_promising(self, places: Array, heights: Array) -> Array | None:
        """The place of the greatest expected improvement; None if all lie beside known ones."""
        seen, steps = Observations(places, heights), 0 if self._fits % _REFIT_EVERY else STEPS
        self._model = model = GaussianProcess(seen, self._model, steps=steps, is_multimodal=True)
        self._fits += 1

        def acquisition(x: Array) -> Candidates:
            means, deviations = model.predict(x)
            gains = expected_improvement(heights.min() - means, deviations)
            return Candidates(
                x,
                np.where(scipy.spatial.distance.cdist(x, places).min(axis=1) > _GRAIN, gains, -1.0),
            )

        best = maximize(acquisition, self._first(), self._offspring, len(_MUTATIONS)).best(1)
        return best.x[0] if best.scores[0] >= 0 else None

    def _first(self) -> Array:
        """Candidates anywhere, on the axes through the best place, and around it."""
        random, best, size = self._random, self._places[0], self._places.shape[1]
        anywhere = random.random((_DRAWN, size))
        is_moved = np.arange(size) == random.integers(size, size=(_DRAWN, 1))
        around = best + step_lengths(_AROUND, _DRAWN, random) * random.normal(size=(_DRAWN, size))
        places = np.vstack([anywhere, np.where(is_moved, anywhere, best), around])
        return places.clip(_MARGIN, 1 - _MARGIN)

    def _offspring(self, found: Candidates, generation: int) -> Array:
        parents = found.best(_PARENTS).x.repeat(_CHILDREN, axis=0)
        steps = _MUTATIONS[generation] * self._random.normal(size=parents.shape)
        steps *= self._random.random(parents.shape) < _MUTATED
        return np.asarray((parents + steps).clip(_MARGIN, 1 - _MARGIN))
