"""Chooses settings from the whole space: first a sample, then by their expected improvement."""

import math
from collections.abc import Collection

import numpy as np

from hopspy.models.gp.acquisitions import expected_improvement
from hopspy.models.gp.optimizer import Candidates, maximize, mutated_coordinates, step_lengths
from hopspy.models.threads import modelling
from hopspy.space.embedding import Embedding
from hopspy.space.sampling import Sampler
from hopspy.tuning.landscape import Landscape
from hopspy.tuning.study_cases import StudyCases
from hopspy.variables import Setting
from hopspy.vectors import Array

# All were found by experiment.
_FIRST_SETTINGS = 6  # for each of n + 1 parameters, before a model is fitted
_UNMODELLED = 0.04  # the share of later settings that are drawn all the same
_ALONE = 0.25  # the share of drawn settings that move only one parameter of the best
_MARGIN = 0.1  # an improvement is counted from up to this far below the best level
# The share of iterations that hold a category at another value than the best setting's, since its
# own best may lie elsewhere; and how much they must promise beside the others.
_BRANCHED, _LEAST_PROMISE = 0.3, 0.05
_CHILDREN, _GENERATIONS, _PARENTS, _FIRST_PARENTS = 150, 1, 6, 20  # of the acquisition optimizer
_STEPS = (0.04, 0.5)  # the shortest and longest mutation, as shares of a range
_REDRAWN, _RESTORED = 0.25, 0.1  # shares of the mutations: to anywhere, and to the default
_MOST_SWITCHES = 5  # of one parameter, that come before the sample
_DRAWN_AT_ONCE, _MOST_DRAWS = 64, 40  # of the sample; and the draws that may bring nothing new


class Explorer:
    """Offers each setting once, and only with categories that are neighbours of tried ones."""

    def __init__(self, cases: StudyCases, random: np.random.Generator) -> None:
        self._cases, self._random, self._study = cases, random, cases.study
        space, variables = cases.problem.space, cases.problem.space.variables
        self.embedding = Embedding(space.within(*space.finite_bounds()))
        self._sampler = Sampler(self.embedding.space, "Sobol", random)
        self._stock: list[Array] = []
        self._turns: list[int] = []  # the parameters that are next to be moved alone
        # What a user would try first: each other category alone, in the order of the declarations.
        self._switches = [
            (i, other)
            for i in self.embedding.categories
            for other in variables[i].neighbours_of(self._study.defaults[i])[:_MOST_SWITCHES]
        ][::-1]
        self._offered: set[Setting] = set()
        self._promise = 0.0  # the latest expected improvement
        self.size = self.embedding.size
        self.landscape: Landscape | None = None

    def fit_landscape(self) -> Landscape | None:
        """Fit the Gaussian process to all runs and return it; None if too few settings have run."""
        valued = sum(each.guide.f < math.inf for each in self._cases.decisions.values())
        if valued > 3:
            with modelling():
                self.landscape = Landscape(self._cases, self.embedding, self.landscape)
        return self.landscape

    def choose(self, count: int, running: Collection[Setting], runs_left: float) -> list[Setting]:
        """Return up to `count` new settings; none if no more can be found."""
        chosen: list[Setting] = []
        is_informed = len(self._cases.decisions) > _FIRST_SETTINGS * (self.size + 1)
        is_informed |= self._cases.table.size > runs_left
        modelled = self._random.binomial(count, 1 - _UNMODELLED) * is_informed
        if modelled and (landscape := self.fit_landscape()) and landscape.leaders(1):
            with modelling():
                chosen = self._most_promising(landscape, modelled, running)
        for _ in range(_MOST_DRAWS + 2 * count):
            if len(chosen) < count:
                chosen += self._offer(self._drawn())
        return chosen

    def _offer(self, row: Array) -> list[Setting]:
        """The row as a rounded setting, in a list that is empty if it is known or ruled out."""
        space = self._cases.problem.space
        setting = (x := space.nearest_allowed(row)) and space.as_simulated(x)
        is_known = setting in self._offered or setting in self._cases.decisions
        if not setting or is_known or not self._study.allows(setting):
            return []
        self._offered.add(setting)
        return [setting]

    def _drawn(self) -> Array:
        """The next point of a Sobol sample, or the favourite with one parameter from that point."""
        self._stock = self._stock or [*self._sampler.draw(_DRAWN_AT_ONCE)][::-1]
        best = np.array(self._cases.racer.favourite)
        if self._switches:
            i, best[i] = self._switches.pop()
            return np.asarray(self._reachable(best[None])[0])
        # Inactive parameters keep their drawn values here, as the favourite may have them active.
        row = np.array(self.embedding.space.nearest_in_region(self._stock.pop()) or best)
        if self._random.random() < _ALONE:
            self._turns = self._turns or self._random.permutation(len(best)).tolist()
            variable = self._study.space.variables[i := self._turns.pop()]
            others = variable.neighbours_of(best[i]) if variable.is_unordered else ()
            best[i] = self._random.choice(others) if others else row[i]
            row = best
        return np.asarray(self._reachable(row[None])[0])

    def _reachable(self, rows: Array) -> Array:
        """The rows, with the best setting's category for one that no tried category leads to."""
        for i, variable in enumerate(self._study.space.variables):
            if variable.neighbours:
                tried = {setting[i] for setting in self._cases.decisions}
                near = list(tried.union(*map(variable.neighbours_of, tried)))
                rows[~np.isin(rows[:, i], near), i] = self._cases.racer.best[i]
        return self._study.space.switches.reset(rows)

    def _mutants(self, parents: Array, count: int) -> Array:
        """Settings that each differ from a parent in some parameters."""
        random, embedding = self._random, self.embedding
        rows = parents[random.integers(len(parents), size=count)]
        is_hit = mutated_coordinates(rows.shape, random)
        lengths = np.maximum(step_lengths(_STEPS, count, random), embedding.whole_steps(rows))
        steps, shares = lengths * random.normal(size=lengths.shape), embedding.shares(rows)
        for _ in range(2):  # clipped steps would gather on the bounds, which a model overrates
            is_out = np.abs(shares + steps - 0.5) > 0.5
            steps = np.where(is_out, -steps * random.random(steps.shape), steps)
        near = embedding.with_other_categories(embedding.moved(rows, steps), 0.7, random)
        lots = random.random(rows.shape)
        far = [lots < _REDRAWN, lots < _REDRAWN + _RESTORED]
        changed = np.select(far, [self._sampler.draw(count), np.array(self._study.defaults)], near)
        return np.where(is_hit, changed, rows)

    def _branch(self) -> dict[int, float]:
        """A categorical parameter and a value to hold it at, by index; most often none."""
        if not self.embedding.categories or self._random.random() >= _BRANCHED:
            return {}
        i = int(self._random.choice(self.embedding.categories))
        others = self._study.space.variables[i].neighbours_of(self._cases.racer.favourite[i])
        return {i: float(self._random.choice(others))} if others else {}

    def _candidates(
        self, landscape: Landscape, lowest: float, count: int, held: dict[int, float]
    ) -> Candidates:
        """New settings with the `held` categories, in the order of their expected improvement."""
        leaders = landscape.leaders()
        own = [each for each in leaders if held and all(each[i] == v for i, v in held.items())]
        first = [*own[: _PARENTS // 2], self._cases.racer.best, *leaders][:_FIRST_PARENTS]

        def acquisition(rows: Array) -> Candidates:
            means, deviations = landscape.model.predict(inputs := landscape.inputs(rows))
            chances = landscape.success_probability(inputs) ** 2
            gains = np.nan_to_num(expected_improvement(lowest - means, deviations) * chances)
            return Candidates(rows, gains)

        def children(parents: Array) -> Array:
            young = self._mutants(parents, _CHILDREN + count)
            young[:, list(held)] = list(held.values())
            return self._reachable(self.embedding.allowed(young))

        def offspring(found: Candidates, generation: int) -> Array:
            return children(found.best(_PARENTS + count).x)

        known = [*self._offered, *self._cases.decisions]
        return maximize(
            acquisition, children(np.array(first)), offspring, _GENERATIONS, known
        ).best()

    def _most_promising(
        self, landscape: Landscape, count: int, running: Collection[Setting]
    ) -> list[Setting]:
        lowest, promise = landscape.means.min() - _MARGIN * self._random.random(), -1.0
        if held := self._branch():
            found = self._candidates(landscape, lowest, count, held)
            promise = found.scores.max(initial=0.0)
        if promise < _LEAST_PROMISE * self._promise:
            found = self._candidates(landscape, lowest, count, {})
            self._promise = found.scores.max(initial=0.0)
        if not len(rows := found.x[: 10 * _PARENTS + 4 * count]):
            return []
        return self._greedy_batch(landscape, lowest, rows, count, list(running)[-_CHILDREN:])

    def _greedy_batch(
        self, landscape: Landscape, lowest: float, rows: Array, count: int, running: list[Setting]
    ) -> list[Setting]:
        """Choose a batch greedily, taking each to turn out as predicted (kriging believer)."""
        inputs = landscape.inputs(np.vstack([*running, *rows]))
        means, chances = landscape.model.mean(inputs), landscape.success_probability(inputs) ** 2
        matrix, is_open = landscape.model.covariances(inputs), np.ones(len(inputs), dtype=bool)
        floor = 1e-9 * matrix.diagonal().max() + 1e-300
        chosen: list[Setting] = []
        for number in range(len(inputs)):
            deviations = np.sqrt(np.maximum(matrix.diagonal(), floor))
            gains = np.nan_to_num(expected_improvement(lowest - means, deviations) * chances)
            is_running = number < len(running)
            row = number if is_running else int(np.argmax(np.where(is_open, gains, -1.0)))
            offer = [] if is_running else self._offer(rows[row - len(running)])
            chosen, is_open[row] = chosen + offer, False
            if len(chosen) == count:
                break
            if offer or is_running:
                matrix = matrix - np.outer(matrix[row], matrix[row]) / deviations[row] ** 2
                lowest = min(lowest, means[row])
        return chosen
