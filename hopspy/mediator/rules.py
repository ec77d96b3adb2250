"""How a run exchanges points, and its limits."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hopspy.executors.base import Evaluation

if TYPE_CHECKING:
    from hopspy.mediator.case_policy import CasePolicy

DEFAULT_CACHE_TOLERANCE = 2 * sys.float_info.epsilon


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The Mediator's settings. The defaults are HOPSPACK's."""

    seed: int = 0
    synchronous: bool = False  # an exchange empties the queues and waits for every result
    minimum_return: int = 1
    maximum_return: int = 1000
    cache_enabled: bool = True
    cache_tolerance: float = DEFAULT_CACHE_TOLERANCE
    sweep_queues: bool = True  # answer waiting points from the cache before their turn comes
    evaluate_start: bool = True
    # Earlier evaluations count although nobody asks for them. In the originals they do not.
    begins_from_history: bool = False
    # The first citizen's best point is the solution, and it hears even the last batch.
    citizen_decides: bool = False
    budget: int | None = None
    spent: Sequence[Evaluation] = ()  # by an earlier run, on points that are no longer allowed
    recalled: Sequence[Evaluation] = ()  # earlier ones; the search starts at the best of them
    strict_budget: bool = False  # do not overshoot it to complete an exchange
    target: float | None = None
    percent_error: float | None = None
    initial_failures: int = 5
    only_crashes_count: bool = False  # towards the initial failures
    follows_up: bool = True  # after the search, make the analyses and any evaluations they need
    searches: bool = True  # if not, its designs are given: all are run, and each in every case
    retries: int = 0
    seconds: float | None = None
    cases: "CasePolicy | None" = None  # says on which cases each point is run, if on several


def failures_to_search_out(size: int) -> int:
    """How many first evaluations may fail, for a method that looks beyond a failing start."""
    return 20 * (size + 1)
