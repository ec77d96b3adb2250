"""A tuning task, the same from a deck and from Python."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hopspy.space.space import Space
from hopspy.tuning.scoring import Scorer
from hopspy.variables import Setting


@dataclass(frozen=True)
class Study:
    """The parameters, goal and test problems. Elsewhere a problem is its index in `problems`."""

    space: Space  # whose start is the defaults
    scorer: Scorer
    problems: Sequence[Any]
    training: Sequence[int]
    validation: Sequence[int]
    surrogate: Sequence[int]  # the cheaper problems that the user gave
    surrogate_scorer: Scorer | None = None  # for the surrogate problems, if its goal differs
    has_program: bool = False  # whether the surrogate has a program of its own
    is_noisy: bool = False
    allowed: Callable[[dict[str, Any]], Any] | None = None  # a Python test of the parameters

    @cached_property
    def problem_names(self) -> list[str]:
        """The problems as text."""
        own = self.surrogate if self.has_program else ()
        return [f"{each}{' (surrogate)' * (i in own)}" for i, each in enumerate(self.problems)]

    @property
    def defaults(self) -> Setting:
        """The setting that is run first, and is to be beaten."""
        return self.space.start or ()

    @property
    def objective_text(self) -> str:
        """The objective as the user wrote it, or the name of its function."""
        return self.scorer.goal.objectives[0].name

    @property
    def maximize(self) -> bool:
        """Whether the objective is to be maximized."""
        return self.scorer.goal.maximize

    def changed(self, setting: Setting) -> list[int]:
        """The indices of the parameters in which a setting differs from the defaults."""
        return [i for i, (a, b) in enumerate(zip(setting, self.defaults)) if a != b]

    def allows(self, setting: Setting) -> bool:
        """Whether a setting keeps the bounds, and all constraints on the parameters alone."""
        if not self.space.allows(setting):
            return False
        return self.allowed is None or bool(self.allowed(self.space.values(setting)))

    def needs(self, measure: str) -> bool:
        """Whether the goal, or the surrogate's, depends on a measure."""
        scorers = filter(None, (self.scorer, self.surrogate_scorer))
        return any(measure in each.source.needed for each in scorers)
