"""A tuning task, the same from a deck and from Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hopspy.tuning.goal import TGoal


@dataclass(frozen=True)
class Study:
    """What is tuned, on what and to what end. Elsewhere a problem is its index in `problems`."""

    goal: TGoal
    objective_text: str
    problems: Sequence[Any]
    training: Sequence[int]
    validation: Sequence[int]
    surrogate: Sequence[int]  # those that the user gave
    surrogate_goal: TGoal | None = None  # by which those are judged, if it is not the same
    has_program: bool = False  # the surrogate has its own
    is_noisy: bool = False

    @cached_property
    def problem_names(self) -> list[str]:
        """The problems as text."""
        own = self.surrogate if self.has_program else ()
        return [f"{each}{' (surrogate)' * (i in own)}" for i, each in enumerate(self.problems)]
