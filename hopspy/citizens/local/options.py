"""The parameters that the local methods other than GSS share."""

from hopspy.citizens.base import OWN_BUDGET
from hopspy.citizens.classic.options import STEP_TOLERANCE
from hopspy.parameters import Parameter

LOCAL_PARAMETERS: tuple[Parameter, ...] = (
    STEP_TOLERANCE,
    Parameter(
        "Initial Step",
        "double",
        0.25,
        "The first step, as a share of each variable's size: its scaling, or if that is 1 or its "
        "range, what its start and bounds suggest.",
        above=0,
        below=1e100,
    ),
    Parameter("Steps By Range", "bool", False, "Take each variable's range for its size instead."),
    OWN_BUDGET,
    Parameter("Ignore Other Points", "bool", False, "Never move to another citizen's point."),
)
