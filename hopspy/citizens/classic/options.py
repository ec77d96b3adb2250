"""The parameters of generating set search."""

import math

from hopspy.citizens.classic.directions import PATTERNS
from hopspy.parameters import Parameter, Settings

STEP_TOLERANCE = Parameter(
    "Step Tolerance",
    "double",
    0.01,
    "Stop when the steps are below this fraction of each variable's size, or in a classic search "
    'of its "Scaling".',
    above=0,
)
CONTRACTION = Parameter(
    "Contraction Factor", "double", 0.5, "Shrinks a step that fails.", above=0, below=1
)
STEP_PARAMETERS = (
    STEP_TOLERANCE,
    CONTRACTION,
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
    # The rest come from APPSPACK 2.0. None is on by default.
    Parameter(
        "Search Pattern",
        "string",
        "Compass",
        "The directions away from constraints: both ways along each axis; to the corners of a "
        "regular simplex; the axes and their negated sum; or both ways along a simplex's edges.",
        choices=PATTERNS,
    ),
    Parameter(
        "Search Directions",
        "int",
        0,
        "Add random directions until there are this many; -1 for as many as there are workers.",
        at_least=-1,
        at_most=100_000,
    ),
    Parameter(
        "Expansion Factor",
        "double",
        1.0,
        "Lengthens the step after two successes in a row in one direction.",
        at_least=1,
        at_most=1000,
    ),
    Parameter("Maximum Step", "double", 1e5, "No step is lengthened beyond this.", above=0),
    Parameter(
        "Stop On Positive Span",
        "bool",
        False,
        "Converge once the converged directions span the others positively.",
    ),
    Parameter("Span Tolerance", "double", 1e-8, "The misfit allowed in that test.", at_least=0),
    Parameter(
        "Break Obsolete Evaluations",
        "bool",
        False,
        "End this citizen's running evaluations when it finds a new best point.",
    ),
)


def review_steps(settings: Settings, tolerance_name: str = "Step Tolerance") -> None:
    """Report step lengths that cannot work together."""
    tolerance, minimum = settings[tolerance_name], settings["Minimum Step"]
    is_checked = not (settings.inherited or settings.faulted(tolerance_name))
    if minimum is not None and minimum <= tolerance and is_checked:
        settings.error("Minimum Step", f'must be above "{tolerance_name}", which is {tolerance:g}')
    for name in (tolerance_name, "Initial Step", "Minimum Step", "Maximum Step"):
        if math.isinf(2 * settings.get(name, 0.0)):
            settings.error(name, "must be finite")
