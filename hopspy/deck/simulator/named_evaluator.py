"""The record that the reader of each type of evaluator returns."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.program.readings import Constraint
from hopspy.problem.goal import Printed
from hopspy.vectors import Vector

if TYPE_CHECKING:  # a classic deck starts sooner without it
    from hopspy.problem.inputs import Inputs


class Named(NamedTuple):
    """An evaluator, and the text by which a journal knows it."""

    evaluator: Evaluator | None = None  # None only beside an error
    name: str = ""
    # From a point to the one that the evaluator really gets; None if they are the same.
    rounding: Callable[[Vector], Vector] | None = None
    # Only of a template: what its values depend on, and the limits behind its margins.
    inputs: Mapping[str, Any] | None = None
    constraints: Sequence[Constraint] | None = None
    printed: tuple[Printed, ...] = ()
    derived: "Inputs | None" = None  # of a problem by names: what it gets beside the variables
