"""Intensification: run a new setting on a few problems, and give promising ones more.

With many problems, a whole race for every small gain would leave few runs for the search. So each
setting has a *quota* of problems, and replaces the best setting only once it has run on all. Now
and then the most promising one is *promoted* to all at once, so that there is an answer at any
time. At the end its quota is doubled repeatedly, with the model refitted in between, much as in
successive halving (Jamieson and Talwalkar, AISTATS 2016).
"""

from hopspy.variables import Setting

# All were found by experiment.
FEWEST_TO_INTENSIFY = 24  # problems; with fewer, whole races do as well and show each gain at once
_FIRST_QUOTA = 3
_NEARLY_ALL = 0.75  # a quota of this share of the problems becomes all of them


class Intensifier:
    """Keeps each setting's quota of problems, and the leads of unfinished settings."""

    def __init__(self, problems: int) -> None:
        self._problems = problems
        self._raised: dict[Setting, int] = {}
        self.granted = 0  # the runs that all promotions have added
        self.leads: dict[Setting, float] = {}  # in level, over the best setting; cautious, above 0
        self.pitfalls: set[int] = set()  # where the latest promoted setting to fail did so

    def quota(self, setting: Setting) -> int:
        """The number of problems that a setting may run on, counting its earlier runs."""
        return self._raised.get(setting, _FIRST_QUOTA)

    def is_promoted(self, setting: Setting) -> bool:
        """True if a setting is to run on its whole quota, even if it trails."""
        return setting in self._raised

    def promote(self, setting: Setting, done: int, to_all: bool) -> None:
        """Raise a setting's quota to twice the `done` problems that it has run on, or to all."""
        quota = max(2 * done, _FIRST_QUOTA)
        to_all |= quota >= _NEARLY_ALL * self._problems
        self._raised[setting] = self._problems if to_all else quota
        self.granted += self._raised[setting] - done
