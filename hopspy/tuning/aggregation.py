"""Aggregates a setting's results over the problems, so that a few lucky ones cannot decide."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from hopspy.tuning.run_table import RunTable
from hopspy.tuning.study import Study
from hopspy.variables import Setting
from hopspy.vectors import Array, Vector

FEWEST_PROBLEMS = 6  # with fewer, their spread is not known, and the objective alone decides
_CAPPED = 0.17  # the share of the problems whose gain counts only as much as the next largest
_RESAMPLES = 1000  # of the bootstrap; a share of them is then known to about 0.015
_LEAST_SHARE = 1e-12  # of the defaults' value, which stands for 0 or less on a log scale
_LARGEST_LOG = 600.0
_WIDEST = 30.0  # the logarithm of a factor on a weight, so that none overflows or vanishes


class Aggregator:
    """Turns runs into levels relative to the defaults, and averages those as the objective does.

    The *level* of a run is the logarithm of the objective on its problem alone; less is better.
    If the objective is not always positive, the level is that value, in units of its usual size.
    """

    def __init__(self, study: Study, table: RunTable) -> None:
        self._study, self._table = study, table
        self._sign = -1.0 if study.maximize else 1.0
        self._values: dict[tuple[Setting, Vector], float] = {}
        self._defaults: dict[int, float] = {}
        self._unit, self.is_log, self._adds_ratios = 1.0, True, False
        self.weights: dict[int, float] = {}  # by problem; none unless the objective is a mean

    def begin(self, solved: Sequence[int]) -> None:
        """Learn the form of the objective from the problems that the defaults solve."""
        study = self._study
        self._defaults = {problem: self.value(study.defaults, problem) for problem in solved}
        values = np.array(list(self._defaults.values()))
        if len(solved) < FEWEST_PROBLEMS or not np.isfinite(values).all() or not values.any():
            return
        self._unit, self.is_log = float(np.abs(values).mean()), bool((values > 0).all())
        is_sum, is_geometric = self._form(self._table.rows(study.defaults, solved), values)
        self._adds_ratios = is_sum and self.is_log
        if is_sum or is_geometric:
            weights = values if self._adds_ratios else np.ones(len(values))
            self.weights = dict(zip(solved, (weights / weights.sum()).tolist()))

    def _form(self, rows: Array, values: Array) -> tuple[bool, bool]:
        """Whether the objective is a sum or mean of its per-problem values, and whether a geomean.

        Equal values, as of ratios to the defaults, have every form, so the measures are spread.
        """
        objective = partial(self._study.scorer.objective, self._study.defaults)
        if np.allclose(values, values[0], atol=0):
            rows = rows.copy()
            rows[:, : rows.shape[1] // 2] *= 1 + np.linspace(0, 1, len(rows))[:, None] ** 2
            values = np.array([objective(row[None]) for row in rows])
        whole, is_positive = objective(rows), bool((values > 0).all())
        is_sum = math.isclose(whole, values.sum()) or math.isclose(whole, values.mean())
        return is_sum, is_positive and math.isclose(whole, np.exp(np.log(values).mean()))

    def value(self, setting: Setting, problem: int) -> float:
        """The objective on one problem that the setting has solved; NaN if it needs them all."""
        key = setting, self._table.row(setting, problem)
        if key not in self._values:
            self._values[key] = self._study.scorer.objective(setting, np.array([key[1]]))
        return self._values[key]

    def size(self, problem: int) -> float:
        """The magnitude of the defaults' objective on one problem; 0 if that is not known."""
        size = abs(self._defaults.get(problem, 0.0))
        return 0.0 if math.isnan(size) else size

    def levels(self, setting: Setting, solved: Sequence[int]) -> Array:
        """A setting's level on each of these problems, less that of the defaults."""
        values = np.array([self.value(setting, problem) for problem in solved])
        before = np.array([self._defaults[problem] for problem in solved])
        if self.is_log:
            levels = self._sign * np.log(np.maximum(values / before, _LEAST_SHARE))
        else:
            levels = self._sign * (values - before) / self._unit
        return np.asarray(np.nan_to_num(levels, nan=1e3).clip(-1e3, 1e3))

    def mean(self, levels: Array, solved: Sequence[int]) -> float:
        """The level of the objective over some problems, from the level on each."""
        weights = [self.weights[problem] for problem in solved]
        if not self._adds_ratios:
            return float(np.average(levels, weights=weights))
        ratios = np.exp((self._sign * levels).clip(max=_LARGEST_LOG))
        return self._sign * math.log(np.average(ratios, weights=weights) or _LEAST_SHARE)

    def weights_at(self, levels: Array) -> Array:
        """The weight of each problem for a setting with these levels: in a sum, its cost."""
        weights = np.array(list(self.weights.values()))
        ratios = np.exp((self._sign * levels).clip(-_WIDEST, _WIDEST))
        return np.asarray(weights * ratios) if self._adds_ratios else weights

    def capped_mean(self, setting: Setting) -> float:
        """The level of a complete setting, with its largest gains capped: a Winsorized mean."""
        problems = list(self.weights)
        return self.mean(_capped(self.levels(setting, problems)), problems)

    def bootstrap(self, setting: Setting) -> Array:
        """A complete setting's totals on resamples of the problems: a plain row and a capped one.

        Less is better. Every setting gets the same resamples, so the columns are paired.
        """
        levels = self.levels(setting, list(self.weights))
        rows = np.array([levels, _capped(levels)])
        if self._adds_ratios:
            rows = self._sign * np.exp((self._sign * rows).clip(max=_LARGEST_LOG))
        return np.asarray(rows * list(self.weights.values()) @ _resamples(len(levels)).T)

    def as_objective(self, level: float, default: float) -> float:
        """The objective of a setting that has this level on every problem."""
        if self.is_log:
            return default * math.exp(self._sign * min(max(level, -_LARGEST_LOG), _LARGEST_LOG))
        return default + level * (abs(default) or self._unit)


def _capped(levels: Array) -> Array:
    """The levels, with the largest gains cut back to the next largest."""
    return np.maximum(levels, min(float(np.sort(levels)[int(_CAPPED * len(levels))]), 0.0))


@lru_cache(1)
def _resamples(count: int) -> Array:
    """How often each of so many problems is drawn, in a row for each resample; always the same."""
    draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
    return draws.astype(float)
