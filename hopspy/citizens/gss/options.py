"""The parameters of generating set search."""

import math

from hopspy.parameters import Parameter, Settings

STEP_TOLERANCE = Parameter(
    "Step Tolerance",
    "double",
    0.01,
    "The search has converged when its steps, in units of the scaling, are below this.",
    above=0,
)
STEP_PARAMETERS = (
    STEP_TOLERANCE,
    Parameter("Contraction Factor", "double", 0.5, "Shrinks a step that fails.", above=0, below=1),
    Parameter(
        "Minimum Step",
        "double",
        None,
        "The least step that a new best point starts with. Default: twice the step tolerance.",
        above=0,
    ),
    Parameter(
        "Epsilon Max",
        "double",
        None,
        "Constraints farther away than this do not shape the directions. "
        "Default: twice the step tolerance.",
    ),
    Parameter(
        "Add Projected Normals", "bool", True, "Also search straight towards near constraints."
    ),
    Parameter(
        "Add Projected Compass", "bool", False, "Also search along the axes near constraints."
    ),
)


def review_steps(settings: Settings) -> None:
    """Fault step lengths that cannot work together."""
    tolerance, minimum = settings["Step Tolerance"], settings["Minimum Step"]
    if minimum is not None and minimum <= tolerance and not settings.faulted("Step Tolerance"):
        settings.error("Minimum Step", f'must be above "Step Tolerance", which is {tolerance:g}')
    for name in ("Step Tolerance", "Initial Step", "Minimum Step"):
        if math.isinf(2 * settings.get(name, 0.0)):
            settings.error(name, "must be finite")
