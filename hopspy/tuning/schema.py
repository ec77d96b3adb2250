"""The parameters of a tuning deck, each declared once."""

from hopspy.citizens.mixed.neighbours import SEARCH
from hopspy.deck import schema
from hopspy.deck.named_schema import WORDS
from hopspy.evaluators.program.command_runs import FILE_FORMATS
from hopspy.parameters import Parameter

SUBLISTS = (
    "Tuning",
    "Evaluator",
    "Constraints",
    "Parameter NAME",
    "Measure NAME",
    "Surrogate",
    "Surrogate Constraints",
)
_PROBLEMS = f"Names or patterns such as data/*.mtx, {WORDS}."

# What `hopspy.tuning.tune` takes as options, too.
STRATEGY = (
    *SEARCH,
    Parameter(
        "Interruption",
        "bool",
        True,
        "Drop a setting's remaining runs once it cannot be feasible or cannot win.",
    ),
    Parameter(
        "Surrogate Size",
        "int",
        None,
        'Without "Surrogate Problems", choose this many by clustering; 0 for none, and no race. '
        "Default: a race, or the square root of the number of problems if the objective is no "
        "sum or mean; neither for fewer than 6.",
        at_least=0,
    ),
    Parameter(
        "Surrogate Use",
        "string",
        "Order",
        "Whether the surrogate decides which settings get a full evaluation, or is "
        "tuned on first to supply the start.",
        choices=("Order", "Start"),
    ),
    Parameter(
        "Parallelism",
        "string",
        "Both",
        "What may run side by side: several settings, the problems of one setting, or both.",
        choices=("Both", "Settings", "Problems"),
    ),
)
RUN = tuple(each for each in schema.RUN if each.name not in ("Method", "Options File"))
TUNING = (
    Parameter("Objective", "string", None, "An expression, such as sum(HEVAL).", required=True),
    Parameter(
        "Objective Type", "string", "Minimize", "The goal.", choices=("Minimize", "Maximize")
    ),
    Parameter("Problems", "string", None, f'{_PROBLEMS} Default: one, called "none".'),
    Parameter("Validation Problems", "string", None, "Set aside, to try the result on."),
    Parameter("Surrogate Problems", "string", None, "Cheaper ones that stand for the others."),
    Parameter(
        "Maximum Evaluations",
        "int",
        -1,
        "The most runs of the program, those for validation included; negative for no limit.",
    ),
    *STRATEGY,
    *RUN,
)
SUCCESS_STATUSES = Parameter(
    "Success Statuses",
    "vector",
    (0,),
    "The exit statuses of a run that has not failed.",
)
FILE_FORMAT = Parameter(
    "File Format",
    "string",
    FILE_FORMATS[0],
    'The lines of the parameter file: NAME VALUE, or NAME:KIND:VALUE for the run files of "OPAL".',
    choices=FILE_FORMATS,
)
SURROGATE = (
    Parameter("Command", "string", None, "A cheaper program. Default: the evaluator's."),
    Parameter("Function", "string", None, "Or a cheaper function."),
    Parameter("Objective", "string", None, 'What it is judged by. Default: that of "Tuning".'),
)
EVALUATOR = (
    Parameter(
        "Command",
        "string",
        None,
        f"The program and its arguments, {WORDS}. No shell reads it.",
    ),
    Parameter("Function", "string", None, 'In place of a command: "module:name", in Python.'),
    SUCCESS_STATUSES,
    FILE_FORMAT,
    Parameter(
        "Executable Name",
        "string",
        None,
        "In place of both: a line for the shell, run with templates as in a deck by names.",
    ),
    *(each for each in schema.TEMPLATE if each.name != "Objective Pattern"),
    *(
        each
        for each in schema.HOPSPACK_EVALUATOR
        if each.name in ("Save IO Files", "Timeout", "Retries")
    ),
)
