"""With many problems, a whole race for every small gain would leave few runs for the search.

So a new setting has only a *heat* of a few problems. It takes the best setting's place only once it
has run on all. Now and then the most promising one is *promoted* to that at once, so that there is
an answer at any time. At the end its runs are doubled, again and again, while the model may change
its mind, much as in successive halving (Jamieson and Talwalkar, AISTATS 2016).
"""

from hopspy.variables import Setting

# All were found by experiment.
FEWEST_FOR_HEATS = 24  # problems; with fewer, whole races do as well and show each gain at once
_FIRST_QUOTA = 3
_NEARLY_ALL = 0.75  # a quota of this share of the problems becomes all of them


class Heats:
    """On how many problems each setting may run, and which unfinished ones are ahead."""

    def __init__(self, problems: int) -> None:
        self._problems = problems
        self._raised: dict[Setting, int] = {}
        self.granted = 0  # the runs that all promotions have added
        self.leads: dict[Setting, float] = {}  # in level, over the best setting; cautious, above 0
        self.pitfalls: set[int] = set()  # where the latest promoted setting to fail did so

    def quota(self, setting: Setting) -> int:
        """The problems that its heat may take, with those of its earlier heats."""
        return self._raised.get(setting, _FIRST_QUOTA)

    def is_promoted(self, setting: Setting) -> bool:
        """Whether it is to have its whole quota, however it fares."""
        return setting in self._raised

    def promote(self, setting: Setting, done: int, to_all: bool) -> None:
        """Raise the quota of a setting that has run on so many problems."""
        quota = max(2 * done, _FIRST_QUOTA)
        to_all |= quota >= _NEARLY_ALL * self._problems
        self._raised[setting] = self._problems if to_all else quota
        self.granted += self._raised[setting] - done
