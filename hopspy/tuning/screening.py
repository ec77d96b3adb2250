"""Screening: chooses the few problems on which a setting is tried before it runs on all."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hopspy.tuning.aggregation import FEWEST_PROBLEMS
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.study import Study
from hopspy.variables import Setting
from hopspy.vectors import Array

_REMEMBERED = 8
_MOST_LETDOWNS = 5


class Screening:
    """Keeps the surrogate problems: the user's, or each cluster's centre once for each member.

    The clusters are first those of the defaults' measures. They are formed again at each new best
    setting, from the latest complete ones too, which show what problems respond alike.
    """

    def __init__(self, study: Study, table: RunTable, size: int | None) -> None:
        self._study = study
        self._table = table
        self._size = size
        self._complete: deque[Setting] = deque(maxlen=_REMEMBERED)
        self._letdowns = 0  # in a row: settings that looked better than the best, and were not
        self.is_given = bool(study.surrogate)
        self.is_asked_for = self.is_given or size is not None
        self.problems: Sequence[int] = study.surrogate

    def learn(self, setting: Setting, best: Setting, was_promising: bool) -> None:
        """Update the surrogate problems after a setting has been judged on the real ones.

        A surrogate that keeps misleading gives way to more clusters, and at last to none.
        """
        if not self._table.missing(setting, self._study.training):
            self._complete.append(setting)
        self._letdowns = 0 if setting == best else self._letdowns + was_promising
        if self._letdowns == _MOST_LETDOWNS:
            size = len(set(self.problems))
            self._size = self._size if self.is_given else size + max(1, size // 2)
            self._letdowns, self.is_given = 0, False
            self.problems = self._clustered(best)
        elif setting == best and not self.is_given:
            self.problems = self._clustered(best)

    def _clustered(self, best: Setting) -> list[int]:
        table, study = self._table, self._study
        columns = study.scorer.used_columns
        solved = table.solved(best, self._study.training)
        usual = round(math.sqrt(len(solved))) if len(solved) >= FEWEST_PROBLEMS else 0
        size = usual if self._size is None else self._size
        if not (columns and 0 < size < len(solved)):
            return []
        settings = sorted({study.defaults, best, *self._complete})
        measures = [
            table.rows(each, solved)[:, columns]
            for each in settings
            if table.solved(each, solved) == solved
        ]
        return [solved[row] for row in _representatives(np.hstack(measures), size)]


def _representatives(measures: Array, count: int) -> list[int]:
    """For each row, the row that stands for it: the most central one of its cluster.

    Ward's hierarchical clustering, on measures that are made to count alike, and by their orders
    of magnitude. Dang's thesis on OPAL (2012, appendix A) does this with a self-organizing map.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage

    smallest = np.where(measures == 0, np.inf, np.abs(measures)).min(axis=0)
    sizes = np.sign(measures) * (np.logaddexp(0, _log(measures) - np.log(smallest)))
    spread = sizes.std(axis=0)
    features = sizes / np.where(spread > 1e-12, spread, 1.0)
    labels = cut_tree(linkage(features, "ward"), [count]).ravel()
    chosen = {}
    for label in set(labels.tolist()):
        members = np.flatnonzero(labels == label)
        distances = np.linalg.norm(features[members] - features[members].mean(axis=0), axis=1)
        chosen[label] = int(members[np.argmin(distances)])
    return [chosen[label] for label in labels.tolist()]


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.abs(values)))
