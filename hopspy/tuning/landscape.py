"""A Gaussian process of how good the settings are, from whatever runs each has had.

The levels of m settings on p problems have shape (m, p), and the process's inputs (m, d).
"""

import math

import numpy as np

from hopspy.models.gp.process import Observations
from hopspy.models.gp.surrogate import Surrogate, every_kth, softened
from hopspy.space.embedding import Embedding
from hopspy.tuning.racing import Fate
from hopspy.tuning.study_cases import StudyCases
from hopspy.variables import Setting
from hopspy.vectors import Array

# All were found by experiment. A fit costs the cube of its number of settings.
_CAPACITY, _MOST_TRAINING = 250, 130  # settings in the process; those that fit its hyperparameters
# Above the best setting, only the logarithm of a level is modelled beyond the larger of these:
_REACH, _SCATTERS = 0.3, 1.5
_ENOUGH_RUNS = 3  # of a setting, to tell its level from those of its problems


class Landscape(Surrogate):
    """Estimates each setting's mean level over all problems of their kind, not only those at hand.

    Problems are treated like the seeds of a random simulation, so the estimate of a lucky setting
    shrinks towards its neighbours'. A success is a setting that works and is feasible.
    """

    def __init__(self, cases: StudyCases, embedding: Embedding, earlier: Surrogate | None) -> None:
        super().__init__(embedding, earlier)
        self._cases = cases
        decisions = {s: d for s, d in cases.decisions.items() if d.fate is not Fate.EXCLUDED}
        valued = [s for s, d in decisions.items() if d.guide.f < math.inf]
        by_rank = sorted(valued, key=lambda setting: decisions[setting].guide.rank)
        kept = by_rank[: _CAPACITY // 2]
        rest = by_rank[len(kept) :]
        self.settings = kept + rest[:: 1 + len(rest) // (_CAPACITY // 2)]
        seen = self._by_problem() if cases.racer.aggregator.weights else self._by_score()
        self.model = self._fitted(seen, every_kth(len(self.settings), _MOST_TRAINING))
        self.models.append(self.model)
        latest = list(decisions)[-_CAPACITY:]
        most = cases.racer.score.violation
        shares = np.array([decisions[each].guide.violation <= most for each in latest], dtype=float)
        self._fit_success(np.array(latest), shares)
        is_sound = np.array([decisions[each].guide.violation <= most for each in self.settings])
        self.means = np.where(is_sound, self.model.mean(seen.inputs), np.inf)

    def _guides(self) -> Array:
        """The scores that the search was told, as levels above the least."""
        values = np.array([self._cases.decisions[each].guide.f for each in self.settings])
        if (values > 0).all() or (values < 0).all():
            values = np.sign(values) * np.log(np.abs(values))
        return np.asarray((values - values.min()).clip(0, 1e100))

    def _by_score(self) -> Observations:
        levels = self._guides()
        levels = softened(levels, float(np.median(levels)))
        return Observations(self.inputs(np.array(self.settings)), levels)

    def _levels(self) -> tuple[Array, Array]:
        """Each setting's level on each problem, NaN if it has not run there; and each problem's.

        A problem's own level is taken out by a two-way fit, as the defaults may be unlucky on it.
        """
        aggregator, table = self._cases.racer.aggregator, self._cases.table
        problems = list(aggregator.weights)
        levels = np.full((len(self.settings), len(problems)), np.nan)
        for row, setting in enumerate(self.settings):
            solved = table.solved(setting, problems)
            levels[row, np.searchsorted(problems, solved)] = aggregator.levels(setting, solved)
        counts, effects = np.isfinite(levels).sum(axis=1), np.zeros(len(problems))
        for _ in range(2 * (counts >= _ENOUGH_RUNS).any()):
            rests = levels[counts >= _ENOUGH_RUNS] - effects
            rests -= np.nanmean(rests, axis=1, keepdims=True)
            effects += np.nansum(rests, axis=0) / np.maximum(np.isfinite(rests).sum(axis=0), 1)
        levels -= effects
        # A setting that has run on the surrogate alone counts as one run.
        best = aggregator.capped_mean(self._cases.racer.best)
        levels[counts == 0, 0] = self._guides()[counts == 0] + best
        return levels, effects

    def _by_problem(self) -> Observations:
        racer, (levels, effects) = self._cases.racer, self._levels()
        is_run = np.isfinite(levels).astype(float)
        counts, weights = is_run.sum(axis=1), is_run * racer.aggregator.weights_at(effects)
        errors = racer.scatter * np.sqrt(1 / counts - 1 / counts.max())
        is_known = counts >= min(_ENOUGH_RUNS, counts.max())
        floor = (np.nanmean(levels, axis=1) + errors)[is_known].min()
        rises = softened(levels - floor, max(_REACH, _SCATTERS * racer.scatter))
        levels = np.where(levels > floor, floor + rises, levels)
        means = np.nansum(levels * weights, axis=1) / weights.sum(axis=1)
        scatters = np.nansum((levels - means[:, None]) ** 2, axis=1)
        inputs = self.inputs(np.array(self.settings))
        return Observations(inputs, means, None, counts, scatters, is_run @ is_run.T)

    def leaders(self, count: int | None = None) -> list[Setting]:
        """The feasible settings, or the first `count`, in the order of their posterior means."""
        rows = np.argsort(self.means, kind="stable")[:count]
        return [self.settings[row] for row in rows if self.means[row] < math.inf]
