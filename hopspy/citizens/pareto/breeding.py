"""Finds the points that the models expect most of, by a few generations of an evolution."""

from typing import NamedTuple

import numpy as np

from hopspy.citizens.pareto.surrogate import Surrogate
from hopspy.problem.embedding import Embedding
from hopspy.problem.points import Array, Vector

# All were found by experiment.
_GENERATIONS, _BROOD, _PARENTS = 3, 120, 40
_SHORTEST, _LONGEST = 0.003, 0.4  # of a mutation, as shares of the cube
_MUTANTS, _BLENDS = 0.6, 0.25  # shares of the children; the rest are crosses
_FINALISTS = 4  # for each point that is chosen
_LEAST_REACH = 1e-4  # that such a point must promise, as a share of the front's range
_OPTIMISM = 0.5  # deviations by which a chosen point is taken to beat its prediction
_CROWDED, _CROWDED_IF_INFEASIBLE = 0.003, 0.2  # distances within which a second point counts less
_FIRST_IN_CELL = 3.0  # the bonus on the logarithm of a gain


class Brood(NamedTuple):
    """k points, with what the models say of them."""

    x: Array  # (k, n)
    means: Array  # (k, m)
    deviations: Array  # (k, m)
    odds: Array  # (k,): the logarithm of the probability of a feasible result
    gains: Array  # (k,): the logarithm of the expected hypervolume, if it is feasible

    def only(self, rows: Array) -> "Brood":
        """Some of them."""
        return Brood(*(each[rows] for each in self))


class Breeder:
    """Its best points live on from one iteration to the next."""

    def __init__(self, embedding: Embedding, random: np.random.Generator) -> None:
        self._embedding, self._random = embedding, random
        self.extreme_share = 0.0  # of the points, which serve one objective alone
        self._survivors = np.zeros((0, embedding.problem.size))

    def choose(
        self, model: Surrogate, count: int, running: Array, fresh: Array, seen: set[Vector]
    ) -> list[Array]:
        """Up to so many new points. Those that are running are taken to turn out as expected."""
        for means, _, odds in zip(*model.predict(running)) if len(running) else ():
            if odds > -1:
                model.boxes.cut(means)
        brood = self._evolved(model, count, fresh, set(seen))
        extremes = self._extremes(model, brood, self._random.binomial(count, self.extreme_share))
        finalists = brood.only(self._diverse(brood, _PARENTS + _FINALISTS * count))
        self._survivors = finalists.x[:_PARENTS]
        return [*brood.x[extremes], *self._one_by_one(model, finalists, count - len(extremes))]

    def _extremes(self, model: Surrogate, brood: Brood, most: int) -> list[int]:
        """The rows that promise most for single objectives."""
        if not (model.is_on_front.any() and len(brood.x)):
            return []
        reaches = model.log_reaches(brood.means, brood.deviations) + brood.odds[:, None]
        best = reaches.max(axis=0)
        axes = [axis for axis in np.argsort(-best)[:most] if best[axis] > np.log(_LEAST_REACH)]
        return list(dict.fromkeys(reaches.argmax(axis=0)[axes].tolist()))

    def _one_by_one(self, model: Surrogate, brood: Brood, count: int) -> list[Array]:
        """A gain can only fall as points are added, so only the leaders' are computed again."""
        gains, odds, places = brood.gains.copy(), brood.odds.copy(), self._embedding.places(brood.x)
        crowded = _CROWDED if model.is_on_front.any() else _CROWDED_IF_INFEASIBLE
        is_current, chosen = np.ones(len(gains), dtype=bool), []
        for _ in range(min(count, len(gains))):
            while not is_current[row := int(np.argmax(gains + odds))]:
                rows = np.argsort(np.where(is_current, np.inf, -gains - odds), kind="stable")[:8]
                gains[rows] = model.log_gains(brood.means[rows], brood.deviations[rows])
                is_current[[*rows, row]] = True
            chosen.append(brood.x[row])
            model.boxes.cut(brood.means[row] - _OPTIMISM * brood.deviations[row])
            odds += np.log(np.minimum(np.linalg.norm(places - places[row], axis=1) / crowded, 1.0))
            is_current[:] = False
        return chosen

    def _evolved(self, model: Surrogate, count: int, fresh: Array, seen: set[Vector]) -> Brood:
        size, is_parent = _BROOD + 3 * count, model.is_on_front | ~model.is_on_front.any()
        parents = model.x[is_parent]
        ends = parents[model.costs[is_parent].argmin(axis=0)]
        first = self._children(parents, parents, size), self._children(ends, parents, size // 4)
        brood = self._judged(model, np.vstack([self._survivors, fresh, *first]), seen)
        for _ in range(_GENERATIONS if len(brood.x) else 0):
            rows = self._diverse(brood, max(_PARENTS // 2, 2 * count)).tolist()
            favoured = rows[:3] + self._extremes(model, brood, len(ends))
            leaders = brood.x[rows + 2 * favoured]
            mates = np.vstack([leaders, self._random.permutation(parents)[: len(leaders)]])
            young = self._judged(model, self._children(leaders, mates, size), seen)
            brood = Brood(*map(np.concatenate, zip(brood, young)))
        return brood

    def _diverse(self, brood: Brood, count: int) -> Array:
        """The best rows; but first the best of each cell of a grid over the objectives."""
        scores = brood.gains + brood.odds
        order = np.argsort(-scores, kind="stable")
        cells_across = max(4.0, (2 * count) ** (1 / max(1, brood.means.shape[1] - 1)))
        cells = np.floor(brood.means[order].clip(-1, 2) * cells_across + self._random.random())
        is_first = np.zeros(len(order), dtype=bool)
        is_first[np.unique(cells, axis=0, return_index=True)[1]] = True
        favoured = scores[order] + _FIRST_IN_CELL * is_first
        return np.asarray(order[np.argsort(-favoured, kind="stable")][:count])

    def _children(self, parents: Array, mates: Array, count: int) -> Array:
        """Mutations of some coordinates, steps along the line to a mate, and crosses with one."""
        embedding, random = self._embedding, self._random
        x, others = (each[random.integers(len(each), size=count)] for each in (parents, mates))
        towards = embedding.shares(others) - embedding.shares(x)
        shape, kinds = towards.shape, random.random((count, 1))
        lengths = _SHORTEST * (_LONGEST / _SHORTEST) ** random.random((count, 1))
        is_hit = random.random(shape) < random.random((count, 1)) ** 2
        is_hit |= np.arange(shape[1]) == random.integers(max(1, shape[1]), size=(count, 1))
        jumps = np.maximum(lengths, embedding.whole_steps(x) * (random.random(shape) < 0.5))
        steps = np.select(
            [kinds < _MUTANTS, kinds < _MUTANTS + _BLENDS],
            [
                random.normal(size=shape) * jumps * is_hit,
                towards * random.uniform(-0.4, 0.8, (count, 1)),
            ],
            towards * is_hit,
        )
        chance = 0.3 / (len(embedding.categories) or 1) if shape[1] else 0.5
        return embedding.with_other_categories(embedding.moved(x, steps), chance, random)

    def _judged(self, model: Surrogate, x: Array, seen: set[Vector]) -> Brood:
        """Those of the points that are allowed and new."""
        x = self._embedding.allowed(x)
        for _ in range(3 if model.equalities else 0):
            x = model.onto_equalities(x) if len(x) else x
        new = [each for each in dict.fromkeys(map(tuple, x.tolist())) if each not in seen]
        seen.update(new)
        x = np.reshape(new, (-1, x.shape[1]))
        if not new:
            nothing = np.zeros((0, model.costs.shape[1]))
            return Brood(x, nothing, nothing, np.zeros(0), np.zeros(0))
        means, deviations, odds = model.predict(x)
        return Brood(x, means, deviations, odds, model.log_gains(means, deviations))
