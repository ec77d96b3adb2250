"""Selects a batch of points by their expected hypervolume improvement.

A candidate's score is the logarithm of that improvement times the probability of a feasible result.
Its details are the objectives' means and deviations (k, m), and those two logarithms (k,).
"""

import numpy as np

from hopspy.citizens.pareto.front_model import FrontModel
from hopspy.models.gp.optimizer import Candidates, maximize, mutated_coordinates, step_lengths
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array, Vector

# All were found by experiment.
_GENERATIONS, _CHILDREN, _PARENTS = 3, 120, 40  # of the acquisition optimizer
_STEPS = (0.003, 0.4)  # the shortest and longest mutation, as shares of the cube
_MUTANTS, _BLENDS = 0.6, 0.25  # shares of the children; the rest are crosses
_FINALISTS = 4  # for each point that is chosen
_LEAST_SINGLE_GAIN = 1e-4  # that a point for one objective must promise, as a share of its range
_OPTIMISM = 0.5  # deviations by which a chosen point is taken to beat its prediction
_CROWDED, _CROWDED_IF_INFEASIBLE = 0.003, 0.2  # distances within which a second point counts less
_FIRST_IN_CELL = 3.0  # the bonus on the score of the best candidate in a cell of the objectives


class BatchSelector:
    """Chooses each iteration's points. The best candidates live on into the next iteration."""

    def __init__(self, embedding: Embedding, random: np.random.Generator) -> None:
        self._embedding, self._random = embedding, random
        self.extreme_share = 0.0  # of the points, which serve one objective alone
        self._survivors = np.zeros((0, embedding.space.size))

    def choose(
        self, model: FrontModel, count: int, running: Array, fresh: Array, seen: set[Vector]
    ) -> list[Array]:
        """Up to so many new points. Running points are taken to turn out as predicted."""
        for means, _, log_chance in zip(*model.predict(running)) if len(running) else ():
            if log_chance > -1:
                model.boxes.cut(means)
        found = self._candidates(model, count, fresh, seen)
        self._survivors = found.x
        if not len(found.x):
            return []
        extremes = self._extremes(model, found, self._random.binomial(count, self.extreme_share))
        finalists = found.only(self._diverse(found, _PARENTS + _FINALISTS * count))
        self._survivors = finalists.x[:_PARENTS]
        return [*found.x[extremes], *self._one_by_one(model, finalists, count - len(extremes))]

    def _extremes(self, model: FrontModel, found: Candidates, most: int) -> list[int]:
        """The rows of the greatest expected improvement of single objectives."""
        if not model.is_on_front.any():
            return []
        means, deviations, _, log_chances = found.details
        gains = model.log_single_gains(means, deviations) + log_chances[:, None]
        best = gains.max(axis=0)
        axes = [j for j in np.argsort(-best)[:most] if best[j] > np.log(_LEAST_SINGLE_GAIN)]
        return list(dict.fromkeys(gains.argmax(axis=0)[axes].tolist()))

    def _one_by_one(self, model: FrontModel, found: Candidates, count: int) -> list[Array]:
        """A greedy batch. Scores only fall as it grows, so only the leaders' are computed again."""
        means, deviations, gains, log_weights = (each.copy() for each in found.details)
        inputs = model.inputs(found.x)
        crowded = _CROWDED if model.is_on_front.any() else _CROWDED_IF_INFEASIBLE
        is_current, chosen = np.ones(len(gains), dtype=bool), []
        for _ in range(min(count, len(gains))):
            while not is_current[row := int(np.argmax(scores := gains + log_weights))]:
                rows = np.argsort(np.where(is_current, np.inf, -scores), kind="stable")[:8]
                gains[rows] = model.log_gains(means[rows], deviations[rows])
                is_current[[*rows, row]] = True
            chosen.append(found.x[row])
            model.boxes.cut(means[row] - _OPTIMISM * deviations[row])
            apart = np.linalg.norm(inputs - inputs[row], axis=1)
            log_weights += np.log(np.minimum(apart / crowded, 1.0))
            is_current[:] = False
        return chosen

    def _candidates(
        self, model: FrontModel, count: int, fresh: Array, seen: set[Vector]
    ) -> Candidates:
        """Maximize the acquisition, beginning with the children of the front and of its ends."""
        size, is_parent = _CHILDREN + 3 * count, model.is_on_front | ~model.is_on_front.any()
        parents = model.x[is_parent]
        ends = parents[model.costs[is_parent].argmin(axis=0)]

        def acquisition(x: Array) -> Candidates:
            means, deviations, log_chances = model.predict(x)
            gains = model.log_gains(means, deviations)
            return Candidates(x, gains + log_chances, (means, deviations, gains, log_chances))

        def offspring(found: Candidates, generation: int) -> Array:
            rows = self._diverse(found, max(_PARENTS // 2, 2 * count)).tolist()
            leaders = found.x[rows + 2 * (rows[:3] + self._extremes(model, found, len(ends)))]
            mates = np.vstack([leaders, self._random.permutation(parents)[: len(leaders)]])
            return self._allowed(model, self._children(leaders, mates, size))

        young = self._children(parents, parents, size), self._children(ends, parents, size // 4)
        first = self._allowed(model, np.vstack([self._survivors, fresh, *young]))
        return maximize(acquisition, first, offspring, _GENERATIONS, seen)

    def _diverse(self, found: Candidates, count: int) -> Array:
        """The best rows; but first the best of each cell of a grid over the objectives."""
        order, means = np.argsort(-found.scores, kind="stable"), found.details[0]
        cells_across = max(4.0, (2 * count) ** (1 / max(1, means.shape[1] - 1)))
        cells = np.floor(means[order].clip(-1, 2) * cells_across + self._random.random())
        is_first = np.zeros(len(order), dtype=bool)
        is_first[np.unique(cells, axis=0, return_index=True)[1]] = True
        favoured = found.scores[order] + _FIRST_IN_CELL * is_first
        return np.asarray(order[np.argsort(-favoured, kind="stable")][:count])

    def _children(self, parents: Array, mates: Array, count: int) -> Array:
        """Mutations of some coordinates, steps along the line to a mate, and crosses with one."""
        embedding, random = self._embedding, self._random
        x, others = (each[random.integers(len(each), size=count)] for each in (parents, mates))
        towards = embedding.shares(others) - embedding.shares(x)
        shape, kinds = towards.shape, random.random((count, 1))
        lengths, is_hit = step_lengths(_STEPS, count, random), mutated_coordinates(shape, random)
        jumps = np.maximum(lengths, embedding.whole_steps(x) * (random.random(shape) < 0.5))
        mutations = random.normal(size=shape) * jumps * is_hit
        blends = towards * random.uniform(-0.4, 0.8, (count, 1))
        is_kind = [kinds < _MUTANTS, kinds < _MUTANTS + _BLENDS]
        steps = np.select(is_kind, [mutations, blends], towards * is_hit)
        chance = 0.3 / (len(embedding.categories) or 1) if shape[1] else 0.5
        return embedding.with_other_categories(embedding.moved(x, steps), chance, random)

    def _allowed(self, model: FrontModel, x: Array) -> Array:
        """Allowed points near these, which keep the modelled equalities."""
        x = self._embedding.allowed(x)
        for _ in range(3 if model.models[model.equalities] else 0):
            x = model.onto_equalities(x, model.equalities) if len(x) else x
        return x
