"""Every parameter that is not a citizen's, declared once. Each citizen declares its own."""

from hopspy.mediator.rules import DEFAULT_CACHE_TOLERANCE
from hopspy.parameters import Parameter
from hopspy.problem.criteria import ERRORS, LOSSES

MOST_VARIABLES = 100_000
MOST_WORKERS = 100_000
_MOST_DIGITS = 100


def _digits(name: str, default: int, where: str, *aliases: str) -> Parameter:
    return Parameter(
        name,
        "int",
        default,
        f"Digits after the point {where}.",
        at_least=0,
        at_most=_MOST_DIGITS,
        aliases=aliases,
        repair="default" if name == "Precision" else "nearest",
    )


def _detail(what: str) -> Parameter:
    text = f"1 prints a summary of {what}, 2 the details."
    return Parameter("Display", "int", 0, text, at_least=0, at_most=2, repair="nearest")


# What hopspy adds to every dialect.

NOISY = Parameter(
    "Noisy", "bool", False, "The simulation is random: optimize its expectation (--noisy)."
)
RUN = (
    NOISY,
    Parameter("Method", "string", None, "Run this method instead of the deck's own (--method)."),
    Parameter(
        "Workers", "int", None, "Evaluations at once (--workers).", at_least=1, at_most=MOST_WORKERS
    ),
    Parameter("Random Seed", "int", 0, "Seeds every random choice (--seed).", at_least=0),
    Parameter(
        "Strict Budget",
        "bool",
        False,
        'Never pass "Maximum Evaluations", not even to complete an exchange (--max-evaluations).',
    ),
    Parameter(
        "Maximum Time",
        "double",
        None,
        "Stop after these seconds (--max-time).",
        above=0,
        is_time=True,
    ),
    Parameter("Journal", "bool", True, "Record every evaluation (--no-journal turns it off)."),
    Parameter("Resume", "bool", False, "Go on from this deck's latest journal (--resume)."),
    Parameter(
        "Accept Changes",
        "bool",
        False,
        "Keep earlier evaluations although the simulator has changed (--accept-changes).",
    ),
    Parameter("Dask Address", "string", None, "Evaluate on this scheduler's cluster (--dask)."),
    Parameter("Options File", "string", None, "APPSPACK 2.0 options to apply (--input)."),
    Parameter("JSON File", "string", None, "Write the result here (--json)."),
)
VARIABLE_NAMES = Parameter(
    "Variable Names", "charvec", None, "A word for each variable. Default: x1, x2, ..."
)
FAIL_IF = Parameter(
    "Fail If",
    "string",
    None,
    'For "Template" and tuning: a regular expression. If the output has it, the point fails, with '
    "the match as its message.",
)
TEMPLATE = (
    Parameter(
        "Input Template",
        "string",
        None,
        'For "Template": the files in which each {name} is replaced by that variable.',
    ),
    Parameter(
        "Linked Files",
        "string",
        None,
        'For "Template": the files and folders that are linked into the folder of each evaluation. '
        "Wildcards such as *.dat may stand for them.",
    ),
    Parameter(
        "Not Placeholders",
        "string",
        None,
        'For "Template": names or formulas whose braces are the simulator\'s own, as "r1 w/2".',
    ),
    Parameter(
        "Output File",
        "string",
        None,
        'For "Template": the file that the patterns search; wildcards must match one. '
        "Default: the standard output.",
    ),
    FAIL_IF,
    Parameter(
        "Objective Pattern",
        "string",
        None,
        'For "Template": a regular expression; the number after its last match is the objective. '
        "Several objectives have one each, with semicolons between.",
    ),
    Parameter(
        "Work Folder",
        "string",
        None,
        'For "Template": holds the folders of the evaluations. Default: .hopspy/evaluations.',
    ),
)
CONSTRAINTS = Parameter(
    "Constraints",
    "string",
    None,
    'For "Template": patterns with limits for their numbers, as in "peak <= 5; gain >= 20".',
)
_EVALUATOR = (
    Parameter(
        "Evaluator Type",
        "string",
        "System Call",
        "Whether a program exchanges files with hopspy, a Python function is called, or a "
        "simulator is run on its own input.",
        choices=("System Call", "Python", "Template"),
    ),
    Parameter("Executable Name", "string", "a.out", "The command, as a line for the shell."),
    Parameter("Function", "string", None, 'For "Python": the function, as "module:name".'),
    Parameter("Input Prefix", "string", "input", "Begins the name of each input file."),
    Parameter("Output Prefix", "string", "output", "Begins the name of each output file."),
    Parameter(
        "Timeout", "double", None, "Seconds for one evaluation (--timeout).", above=0, is_time=True
    ),
    Parameter("Retries", "int", 0, "Further tries after a crash (--retries).", at_least=0),
    Parameter("Save IO Files", "bool", False, "Keep the files of every evaluation."),
    *TEMPLATE,
)

# What the dialects have in common.

_INEQUALITIES = (
    Parameter("Inequality Matrix", "matrix", None, "A in lower <= A x <= upper."),
    Parameter("Inequality Lower", "vector", None, "Their lower sides; DNE for none."),
    Parameter("Inequality Upper", "vector", None, "Their upper sides; DNE for none."),
    Parameter("Equality Matrix", "matrix", None, "A in A x = b."),
)
_EXCHANGE_AND_FILES = (
    Parameter(
        "Minimum Exchange Return",
        "int",
        1,
        "The fewest results to wait for before the search goes on.",
        at_least=1,
        repair="nearest",
    ),
    Parameter("Maximum Exchange Return", "int", 1000, "The most results to hand over at once."),
    Parameter("Cache Enabled", "bool", True, "Never evaluate a point twice."),
    Parameter("Cache Input File", "string", None, "Points evaluated earlier, to be read first."),
    Parameter("Cache Output File", "string", None, "Every new point is appended here."),
    Parameter("Solution File", "string", None, "The best point is written here at the end."),
    _digits("Solution File Precision", 14, "in the solution file"),
    _digits("Precision", 3, "in printed text"),
)

# HOPSPACK

PROBLEM = (
    Parameter(
        "Number Unknowns",
        "int",
        None,
        "The number of variables.",
        at_least=1,
        at_most=MOST_VARIABLES,
        required=True,
    ),
    VARIABLE_NAMES,
    Parameter("Lower Bounds", "vector", None, "DNE for none."),
    Parameter("Upper Bounds", "vector", None, "DNE for none."),
    Parameter(
        "Scaling",
        "vector",
        None,
        "The unit of each variable. Default: ones, if every variable has both bounds.",
    ),
    Parameter(
        "Variable Types",
        "charvec",
        None,
        "C for continuous, I for integer that may be relaxed, O for always whole.",
    ),
    Parameter("Initial X", "vector", None, "The start. Default: the middle of the bounds."),
    Parameter("Initial F", "vector", None, "The objective at the start, if it is known."),
    Parameter("Initial Nonlinear Eqs", "vector", None, "The equalities there."),
    Parameter("Initial Nonlinear Ineqs", "vector", None, "The inequalities there."),
    Parameter(
        "Number Objectives",
        "int",
        1,
        "0 finds any feasible point, and 2 or more their Pareto front.",
        at_least=0,
    ),
    NOISY,
    Parameter(
        "Objective Type",
        "string",
        "Minimize",
        'The goal. With "Least Squares", the evaluator\'s objective values are residuals.',
        choices=("Minimize", "Maximize", "Least Squares"),
    ),
    Parameter(
        "Loss",
        "string",
        LOSSES[0],
        "For a fit. The robust ones weigh residuals beyond 1 less than their squares.",
        choices=LOSSES,
    ),
    Parameter(
        "Errors",
        "string",
        None,
        "For a fit's intervals: the errors are independent and of a size to be estimated; known, "
        "as the residuals are in standard deviations; or correlated, as they form a series. "
        "Default: correlated if the residuals plainly are, and else estimated.",
        choices=ERRORS,
    ),
    Parameter("Objective Target", "double", None, "Stop at a feasible point this good."),
    Parameter(
        "Objective Percent Error",
        "double",
        None,
        "Stop within this percentage of the target.",
        at_least=0,
        repair="nearest",
    ),
    Parameter("Number Nonlinear Eqs", "int", 0, "How many constraints c(x) = 0.", at_least=0),
    Parameter("Number Nonlinear Ineqs", "int", 0, "How many constraints c(x) >= 0.", at_least=0),
    Parameter(
        "Nonlinear Active Tolerance",
        "double",
        None,
        "A feasible point may violate them by this much. Default: 1e-7 for the classic searches "
        "in a classic deck; otherwise it goes with each constraint's size.",
        at_least=0,
    ),
    _detail("the problem"),
)
LINEAR_CONSTRAINTS = (
    *_INEQUALITIES,
    Parameter("Equality Bounds", "vector", None, "b in A x = b.", aliases=("Equality Bound",)),
    Parameter(
        "Active Tolerance", "double", 1e-12, "A point this near a constraint is on it.", at_least=0
    ),
    _detail("the constraints"),
)
HOPSPACK_EVALUATOR = (
    *_EVALUATOR,
    CONSTRAINTS,
    Parameter(
        "File Protocol",
        "string",
        "HOPSPACK",
        "Whose arguments, input file and output file the program expects.",
        choices=("HOPSPACK", "APPSPACK"),
    ),
    _digits("File Precision", 14, "in input files"),
    Parameter("Debug Eval Worker", "bool", False, "Print each evaluation's start and end."),
)
MEDIATOR = (
    Parameter(
        "Citizen Count",
        "int",
        None,
        'How many of the sublists "Citizen 1", "Citizen 2", ... run.',
        at_least=1,
        at_most=1000,
    ),
    Parameter(
        "Number Threads",
        "int",
        None,
        "One more than the evaluations at once, as one thread mediates.",
        at_most=MOST_WORKERS,
    ),
    Parameter("Threads", "int", None, 'Overrides "Number Threads".', at_most=MOST_WORKERS),
    Parameter("Number Processors", "int", None, "The same for ranks under MPI."),
    Parameter(
        "Reserved Citizen Workers",
        "int",
        0,
        "This many fewer evaluations run at once.",
        at_least=0,
        repair="nearest",
    ),
    Parameter("Maximum Evaluations", "int", -1, "The run's budget; negative for none."),
    Parameter(
        "Max Initial Eval Failures",
        "int",
        5,
        "Give up if this many evaluations fail before any has a value. Without a classic search, "
        "the default is 20 for each variable and 20 more.",
        at_least=2,
        repair="nearest",
    ),
    Parameter("Synchronous Evaluations", "bool", False, "Wait for all points before going on."),
    Parameter(
        "Cache Comparison Tolerance",
        "double",
        DEFAULT_CACHE_TOLERANCE,
        "Points this close, in units of the scaling, are the same.",
        at_least=0,
    ),
    Parameter(
        "APPSPACK Rules",
        "bool",
        False,
        "Run, and write the cache and solution files, as for an APPSPACK deck. "
        "`hopspy convert` sets it.",
    ),
    _digits("Cache Output Precision", 14, "in the cache file", "Cache Output File Precision"),
    *_EXCHANGE_AND_FILES,
    Parameter(
        "Display",
        "int",
        2,
        "1 prints the result, 2 the parameters and counts, 3 each evaluation, 4 each trial point, "
        "5 the conveyor's steps.",
        at_least=0,
        at_most=5,
        repair="default",
    ),
    *RUN,
)
CITIZEN_TYPE = Parameter("Type", "string", None, "The method.", required=True)

# APPSPACK

LINEAR = (
    VARIABLE_NAMES,
    Parameter("Lower", "vector", None, "The lower bounds; DNE for none."),
    Parameter("Upper", "vector", None, "The upper bounds; DNE for none."),
    Parameter("Is Lower", "vector", None, "0 removes that lower bound."),
    Parameter("Is Upper", "vector", None, "0 removes that upper bound."),
    Parameter(
        "Scaling", "vector", None, "The unit of each variable. Default: the range of its bounds."
    ),
    *_INEQUALITIES,
    Parameter("Equality Bound", "vector", None, "b in A x = b.", aliases=("Equality Bounds",)),
    Parameter(
        "Machine Epsilon", "double", 1e-12, "A point this near a constraint is on it.", at_least=0
    ),
    Parameter("Display Linear Systems", "bool", True, "Print the constraints at the start."),
)
APPSPACK_EVALUATOR = _EVALUATOR
SOLVER = (
    Parameter("Initial X", "vector", None, "The start. Default: the middle of the bounds."),
    Parameter("Initial F", "vector", None, "The objective there. It is not evaluated."),
    Parameter("Maximum Evaluations", "int", None, "The run's budget. Default: none."),
    Parameter("Synchronous", "bool", False, "Wait for all points before going on."),
    Parameter(
        "Cache Comparison Tolerance",
        "double",
        None,
        "Points this close, in units of the scaling, are the same. "
        "Default: half the step tolerance.",
        at_least=0,
    ),
    _digits("Cache File Precision", 14, "in the cache file"),
    *_EXCHANGE_AND_FILES,
    Parameter(
        "Machine Epsilon",
        "double",
        1e-14,
        "Version 4 only: a point this near a bound is on it.",
        at_least=0,
    ),
    Parameter(
        "Debug",
        "int",
        3,
        "1 prints the result, 2 each new minimum, 3 the parameters, 4 each trial point, "
        "5 each result, 6 the directions, 7 the conveyor's steps.",
    ),
    *RUN,
)
# A deck with any of these is for version 5.
APPSPACK_5_ONLY = {
    "Bounds": (
        *(parameter.name for parameter in _INEQUALITIES),
        "Equality Bound",
        "Machine Epsilon",
        "Display Linear Systems",
    ),
    "Solver": (
        "Add Projected Compass",
        "Add Projected Normals",
        "Cache File Precision",
        "Epsilon Max",
        "Snap To Boundary",
        "Solution File",
        "Solution File Precision",
        "Use Random Order",
    ),
}

# The names that neither HOPSPACK nor APPSPACK knows. A slip with one is an error in any deck.
ADDITIONS = frozenset(
    [each.name for each in (*RUN, *TEMPLATE, CONSTRAINTS, VARIABLE_NAMES)]
    + ["Function", "Timeout", "Retries", "Loss", "Errors", "File Protocol", "APPSPACK Rules"]
)
