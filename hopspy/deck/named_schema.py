"""The parameters of a deck by names. A tuning deck shares those of variables and responses."""

from dataclasses import replace

from hopspy.deck import schema
from hopspy.parameters import Parameter
from hopspy.variables import MOST_ENTRIES

SUBLISTS = (
    "Define",
    "Cases",
    "Coarse",
    "Goal",
    "Constraints",
    "Evaluator",
    "Mediator",
    "Citizen 1",
)
WORDS = "with blanks between, and single quotes round any that has a blank"
STEP_TOLERANCE = 1e-4  # the originals' 0.01 would leave only two digits of each value

VARIABLE_TYPE = Parameter(
    "Type",
    "string",
    "real",
    'The kind of value. "Values" alone makes it discrete (a vector) or categorical (a string).',
    choices=("real", "integer", "binary", "discrete", "categorical"),
)
_START = Parameter(
    "Start",
    "double",
    None,
    "Where the search begins. Default: the middle, or the first category in the alphabet.",
    aliases=("Default",),
)
_RANGE = (
    Parameter("Lower", "double", None, "The least value."),
    Parameter("Upper", "double", None, "The greatest value."),
)
_LOG_SCALE = Parameter("Log Scale", "bool", False, "Search by factors, not by differences.")
_ONLY_IF = Parameter(
    "Only If",
    "string",
    None,
    "A comparison of other variables. While it is false, this one has its start.",
)
VARIABLES = {
    "real": (_START, *_RANGE, _LOG_SCALE, _ONLY_IF),
    "integer": (*(replace(each, kind="int") for each in (_START, *_RANGE)), _LOG_SCALE, _ONLY_IF),
    "binary": (replace(_START, kind="bool"), _ONLY_IF),
    "discrete": (
        _START,
        Parameter("Values", "vector", None, "The standard sizes.", required=True),
        _ONLY_IF,
    ),
    "categorical": (
        replace(_START, kind="string"),
        Parameter("Values", "string", None, f"All of them, {WORDS}.", required=True),
        Parameter(
            "Neighbours",
            "string",
            None,
            'What to try in place of each value, as in "quick: merge radix; merge: quick". '
            "A value with no such entry has all the others for neighbours.",
            aliases=("Neighbors",),
        ),
        _ONLY_IF,
    ),
}
UNIT = Parameter(
    "Unit", "string", None, "A label for the results; nothing is converted. Not for tuning."
)
COUNT = Parameter(
    "Count",
    "int",
    None,
    'Makes it an array. "Start", "Lower" and "Upper" take one value, or a list. Not for tuning.',
    at_least=1,
    at_most=MOST_ENTRIES,
)
CATALOGUE = Parameter(
    "Catalogue",
    "string",
    None,
    'In place of "Type" and "Values": a table whose column 1 has the sizes or the names. '
    "d.price is the chosen row's entry under that heading. Not for tuning.",
    aliases=("Catalog",),
)
FROM_A_CATALOGUE = (_START, CATALOGUE, *_RANGE, _ONLY_IF)
CASES = (
    Parameter(
        "File",
        "string",
        None,
        "A table with a row for each case. Column 1 names it, and each other column is a "
        "placeholder and a name for expressions.",
        required=True,
    ),
)


def as_default(start: Parameter) -> Parameter:
    """The "Start" parameter as tuning has it: named "Default", and required."""
    return replace(start, name="Default", aliases=("Start",), required=True)


_TABLE = (
    Parameter("Column", "int", None, "That column of a table, from 1.", at_least=1),
    Parameter("Heading", "string", None, "Or the column with this heading."),
    Parameter(
        "Where",
        "string",
        None,
        "Only the rows that pass this comparison, by headings: station == 'B' and day >= 360.",
    ),
    Parameter(
        "First Line",
        "int",
        None,
        "The line of the table's heading or first row, if that is not plain.",
        at_least=1,
    ),
    Parameter(
        "Date Format",
        "string",
        None,
        'For dates that can be read in two ways, in the codes of strptime: "%d/%m/%Y %H:%M".',
    ),
)
MEASURE = (
    Parameter(
        "Pattern",
        "string",
        None,
        "A regular expression; the number after its last match, or in its group, is the value. "
        'Beside "Column" or "Heading", it matches the title of the table. '
        "Tuning seeks it in the command's output, and without one reads the measure file.",
    ),
    Parameter("Key", "string", None, "Or a path into JSON output, such as results.mass."),
    *_TABLE,
    Parameter("Lower", "double", None, "No run yields less; one that does has failed."),
    Parameter("Upper", "double", None, "No run yields more."),
    Parameter(
        "Output File",
        "string",
        None,
        'The file that it is read from; wildcards must match one. Default: that of "Evaluator".',
    ),
)
RESPONSE = (
    *MEASURE,
    Parameter(
        "All Matches", "bool", False, 'Makes it a vector: every match of "Pattern". Not for tuning.'
    ),
    Parameter(
        "Length",
        "int",
        None,
        "A vector of another length has no value. Not for tuning.",
        at_least=1,
    ),
    UNIT,
)
DATA = (
    Parameter(
        "File",
        "string",
        None,
        'A table in a text file or a workbook. Without "Column" or "Heading", the column that is '
        "headed with the data's name is read. With cases, {case} or a column's placeholder here, "
        'in "Sheet", in "Heading" or in "Where" gives each case data of its own.',
        required=True,
    ),
    Parameter("Sheet", "string", None, "That of a workbook. Default: the one with the column."),
    *_TABLE,
    Parameter(
        "Missing",
        "string",
        None,
        'Further codes of a missing value, as in "-9999 Ice". With "none" among them, a far value '
        "that looks like such a code is taken as it is.",
    ),
    UNIT,
)
ACCURACY = Parameter(
    "Accuracy",
    "double",
    None,
    "Stop once the gain that is left is likely below this share of the objective, or of its change "
    "so far if that is less (--accuracy). By default 1e-4, and 1e-7 for a fit, unless a "
    '"Step Tolerance" or an '
    '"Objective Target" is given. 0 turns it off.',
    at_least=0,
    at_most=0.1,
)
GOAL = (
    Parameter(
        "Minimize",
        "string",
        None,
        "An expression of the variables and the responses. Several, with semicolons between, "
        "ask for their Pareto front.",
        aliases=("Minimise",),
    ),
    Parameter(
        "Maximize",
        "string",
        None,
        "The same; both may be given. With neither, any feasible point is sought.",
        aliases=("Maximise",),
    ),
    Parameter(
        "Fit",
        "string",
        None,
        "Or residuals, whose sum of squares is minimized, with semicolons between.",
    ),
    Parameter(
        "Validate",
        "string",
        None,
        'Residuals as in "Fit", which are reported at the answer and not fitted.',
    ),
    ACCURACY,
    Parameter("Title", "string", None, "The heading of the report."),
    replace(UNIT, help="The label of a single objective, if no variable or response gives it."),
    *(
        p
        for p in schema.PROBLEM
        if p.name in ("Loss", "Errors", "Noisy", "Objective Target", "Nonlinear Active Tolerance")
    ),
)
_FILE_PROTOCOL = ("Input Prefix", "Output Prefix", "Objective Pattern")
EVALUATOR = tuple(each for each in schema.APPSPACK_EVALUATOR if each.name not in _FILE_PROTOCOL)
CLASSIC_ONLY = ("Cache Input File", "Cache Output File", "APPSPACK Rules")  # in "Mediator"
