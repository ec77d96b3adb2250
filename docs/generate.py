"""Writes the deck reference and the man pages from the schema, the citizens and the commands.

Run it with `make manual`.
"""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import click
from typesetting import Block, Code, Heading, Table, man_page, markdown

from hopspy.citizens import registry
from hopspy.citizens.base import COMMON_PARAMETERS, Abilities, Citizen
from hopspy.cli import main, mpi, options
from hopspy.deck import named_schema as named
from hopspy.deck import schema
from hopspy.deck.caches import cache_file
from hopspy.deck.classic import options_file
from hopspy.deck.simulator import folder_layout
from hopspy.deck.syntax import parser
from hopspy.evaluators.program.system_call import LARGEST_ANSWER
from hopspy.expressions.measurements import MOST_VALUES
from hopspy.expressions.vocabulary import MOST_CASES
from hopspy.parameters import Parameter
from hopspy.space import checks
from hopspy.space.linear import cones
from hopspy.tables import data_files, keys, outputs, reader
from hopspy.tuning import schema as tuning
from hopspy.variables import MOST_ENTRIES, MOST_IN_CATALOGUE

ROOT = Path(__file__).parent.parent


# Parameters


def _default(parameter: Parameter) -> str:
    value = parameter.default
    if parameter.required:
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return "" if value is None else str(value)


def _meaning(parameter: Parameter) -> str:
    sentences = [parameter.help]
    if allowed := parameter.describe_range():
        repair = {"nearest": " (else the nearest)", "default": " (else the default)", None: ""}
        sentences.append(f"{allowed[0].upper()}{allowed[1:]}{repair[parameter.repair]}.")
    sentences += [f'Also spelt "{alias}".' for alias in parameter.aliases]
    return " ".join(sentences)


Row = tuple[str, str, str, str]


def _row(parameter: Parameter) -> Row:
    return f"`{parameter.name}`", parameter.kind, _default(parameter), _meaning(parameter)


def _parameters(parameters: Iterable[Parameter], but: Sequence[Parameter] = ()) -> Table:
    rows = [_row(each) for each in parameters if each not in but]
    return Table(("Parameter", "Type", "Default", "Meaning"), rows)


def _new_parameters(
    parameters: Sequence[Parameter], owner: str, listed: dict[Row, str]
) -> Iterator[Block]:
    """The table of those that are not yet `listed`, and a sentence on where the others are."""
    if new := [each for each in parameters if _row(each) not in listed]:
        yield _parameters(new)
    by_owner: dict[str, list[str]] = {}
    for each in parameters:
        if listed.get(_row(each)):
            by_owner.setdefault(listed[_row(each)], []).append(each.name)
    for other, names in by_owner.items():
        yield f"As for {other}: {_quoted(names)}."
    listed |= dict.fromkeys(map(_row, new), owner)


def _listed(words: Iterable[str], last: str = "and") -> str:
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def _quoted(names: Iterable[str], last: str = "and") -> str:
    return _listed((f'"{name}"' for name in names), last)


def _sublists(listed: dict[Row, str]) -> Iterator[Block]:
    common = [each for each in schema.MEDIATOR if each in schema.SOLVER]
    evaluator = [each for each in schema.HOPSPACK_EVALUATOR if each in schema.APPSPACK_EVALUATOR]
    yield Heading("HOPSPACK decks")
    yield Heading('"Problem Definition"', 2)
    yield from _new_parameters(schema.PROBLEM, '"Problem Definition"', listed)
    yield Heading('"Linear Constraints"', 2)
    yield from _new_parameters(schema.LINEAR_CONSTRAINTS, '"Linear Constraints"', listed)
    yield Heading('"Mediator"', 2)
    yield 'It also takes the parameters listed for it under "Both dialects".'
    yield _parameters(schema.MEDIATOR, but=common)
    yield Heading('"Citizen 1", "Citizen 2", ...', 2)
    yield 'Each names a method, and takes the parameters of that method; see "Citizens".'
    yield _parameters([schema.CITIZEN_TYPE])
    yield Heading("APPSPACK decks")
    yield Heading('"Linear" or "Bounds"', 2)
    yield 'The length of "Scaling" or of "Lower" is the number of variables.'
    yield from _new_parameters(schema.LINEAR, '"Linear"', listed)
    yield Heading('"Solver"', 2)
    yield (
        'It also takes the parameters listed for it under "Both dialects", and those of the '
        f"citizen APPS, without {_quoted(each.name for each in COMMON_PARAMETERS)}."
    )
    own = [each for each in schema.SOLVER if each not in common]
    yield from _new_parameters(own, '"Solver"', listed)
    yield Heading("Both dialects")
    yield Heading('"Evaluator"', 2)
    yield from _new_parameters(evaluator, '"Evaluator" in "Both dialects"', listed)
    for dialect, all_of_it in (
        ("HOPSPACK", schema.HOPSPACK_EVALUATOR),
        ("APPSPACK", schema.APPSPACK_EVALUATOR),
    ):
        if (table := _parameters(all_of_it, but=evaluator)).rows:
            yield from (f"Only in {dialect} decks:", table)
    yield Heading('"Mediator" and "Solver"', 2)
    yield from _new_parameters(common, '"Mediator"', listed)


# Citizens


class Entry(NamedTuple):
    """A method, or a family of methods that have the same parameters."""

    type_name: str
    short_name: str
    summary: str
    members: dict[str, type[Citizen]]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return next(iter(self.members.values())).all_parameters()


def _entries() -> Iterator[Entry]:
    for method in registry.METHODS:
        kind = registry.find_method(method.type_name)
        summary = (inspect.getdoc(kind) or "").split("\n\n")[0].replace("\n", " ")
        yield Entry(method.type_name, method.short_name, summary, {method.type_name: kind})
    members = {name: registry.find_method(f"scipy:{name}") for name in registry.SCIPY_METHODS}
    summary = f"One of SciPy's local minimizers. NAME is {_listed(members, 'or')}."
    yield Entry("scipy:NAME", "scipy:NAME", summary, members)


def _ability(entry: Entry, name: str) -> str:
    if name.startswith("most_"):
        return f"{min(getattr(kind.abilities, name) for kind in entry.members.values()):,}"
    able = [member for member, kind in entry.members.items() if getattr(kind.abilities, name)]
    return "yes" if len(able) == len(entry.members) else ", ".join(able) or "no"


def _citizens() -> Iterator[Block]:
    entries = list(_entries())
    titles = {
        "linear": "Linear constraints",
        "nonlinear": "Nonlinear constraints",
        "integers": "Integers",
        "mixed": "Categories and conditions",
    }
    abilities = [field.name for field in fields(Abilities)]
    columns = [titles.get(name, name.replace("_", " ").capitalize()) for name in abilities]
    yield Heading("Citizens")
    yield Table(
        ("Type", "Option", *columns),
        [
            (
                each.type_name,
                f"`--method {each.short_name}`",
                *(_ability(each, a) for a in abilities),
            )
            for each in entries
        ],
    )
    yield (
        "A problem beyond a citizen's abilities is refused before any evaluation, with these "
        'exceptions. GSS takes nonlinear constraints if it has a "Penalty Function". With integer '
        "variables, GSS and GSS-NLC run as GSS-MIP. `--method gss` picks whichever of the three "
        "the problem needs, and Auto runs as Pareto for several objectives. "
        '"Type" may also be "module:Class", a citizen of your own.'
    )
    yield (
        """`--method` takes the parameters of "Citizen 1" if that has the method as its "Type", """
        "and else only its step tolerance."
    )
    yield from (Heading("Every citizen", 2), _parameters(COMMON_PARAMETERS))
    listed = {_row(each): "" for each in COMMON_PARAMETERS}
    for entry in entries:
        yield from (Heading(entry.type_name, 2), entry.summary)
        yield from _new_parameters(entry.parameters, entry.type_name, listed)


def _by_names(listed: dict[Row, str]) -> Iterator[Block]:
    yield Heading("Decks by names")
    yield (
        "In all tables, a parameter with no default is unset unless its meaning says otherwise. "
        'A value out of range is refused, but where the range says "else", it is replaced with a '
        "warning."
    )
    common = [named.VARIABLE_TYPE, named.COUNT, named.UNIT]
    yield from (Heading('"Variable NAME"', 2), _parameters(common))
    listed[_row(named.UNIT)] = "a variable"
    kinds = {f"the type {kind}": each for kind, each in named.VARIABLES.items()}
    for kind, parameters in (kinds | {"a catalogue": named.FROM_A_CATALOGUE}).items():
        yield from (f"With {kind}:", *_new_parameters(parameters, kind, listed))
    for heading, owner, parameters in (
        ('"Response NAME"', "a response", named.RESPONSE),
        ('"Data NAME"', "data", named.DATA),
    ):
        yield from (Heading(heading, 2), *_new_parameters(parameters, owner, listed))
    yield Heading('"Define" and "Coarse"', 2)
    yield (
        "Each line has a name of your own, and an expression, a number or a list: "
        '`"sag" string "-uy"`. '
        'Those of "Coarse" replace those of "Define" in the cheap model.'
    )
    yield from (Heading('"Cases"', 2), _parameters(named.CASES))
    yield from (Heading('"Goal"', 2), *_new_parameters(named.GOAL, '"Goal"', listed))
    yield Heading('"Constraints"', 2)
    yield 'Each line has a name of your own, and a comparison: `"strong" string "stress <= 250"`.'
    yield Heading("The other sublists", 2)
    yield (
        f'"Evaluator" takes {_quoted(each.name for each in named.EVALUATOR)}, as listed under '
        '"Both dialects". It is a template, or with a "Function" it is Python. "Mediator" and '
        '"Citizen 1", ... are those of a HOPSPACK deck, and may be left out; the usual "Type" is '
        f'Auto. "Step Tolerance" is {named.STEP_TOLERANCE:g} by default, but for the classic '
        f"searches. {_quoted(named.CLASSIC_ONLY)} are refused."
    )


def _tuning(listed: dict[Row, str]) -> Iterator[Block]:
    yield Heading("Tuning decks")
    yield Heading('"Tuning"', 2)
    common = _quoted(each.name for each in tuning.RUN)
    yield f'It also takes {common}, which are listed under "Both dialects".'
    yield _parameters(tuning.TUNING, but=tuning.RUN)
    yield from (
        Heading('"Evaluator" in a tuning deck', 2),
        *_new_parameters(tuning.EVALUATOR, "it", listed),
    )
    yield from (Heading('"Surrogate"', 2), _parameters(tuning.SURROGATE))
    yield '"Surrogate Constraints" has its constraints, written as in "Constraints".'
    yield Heading('"Parameter NAME", "Measure NAME" and "Constraints"', 2)
    yield (
        'These are the "Variable NAME", "Response NAME" and "Constraints" of a deck by names, and '
        'either deck takes either word. Tuning needs each "Default", or "Start": the value to beat.'
    )


# The format

_SYNTAX: list[Block] = [
    Heading("Syntax"),
    Code(
        """\
@ "Variable depth"                   # opens a section, or sublist
"Lower" double 10                    # name, type, value
"Upper" double 100
@@                                   # closes it; may be left out
@ "Response mass"
"Pattern" string "mass ="
@ "Goal"
"Minimize" string "mass"
@ "Evaluator"
"Executable Name" string "./simulator {depth}\""""
    ),
    Table(
        ("Type", "Value"),
        [
            ("`int`", "A whole number."),
            ("`double`", "A number as C or Fortran writes it: `2`, `.5`, `1e-3`, `1.0D-3`."),
            ("`bool`", "`true`, `false`, `t` or `f`."),
            ("`string`", "Text between double quotes; not empty, and with no escapes."),
            ("`vector`", "The number of entries, then the entries, all on one line."),
            ("`list`", "The entries alone, with no count: numbers, or else words."),
            ("`charvec`", "A count, then that many letters or words."),
            ("`matrix`", "The numbers of rows and columns; then each row on a line of its own."),
        ],
    ),
    '`DNE` ("does not exist") is a missing bound in a vector. As an int or a double it leaves the '
    "parameter unset, as `vector 0` does. An int serves as a double, a whole double as an int, and "
    "either as a vector of one entry. A `#` outside quotes begins a comment. "
    "A time may have the unit `ms`, "
    "`s`, `min`, `h` or `d`, as in `10 min`, and so may `--timeout` and `--max-time`, as in `2h`. "
    "A count may be written as `2.0`. A sublist that is opened again is added to. "
    "Paths are relative to the current folder, not to the deck.",
    "Letter case, blanks and underscores do not matter in names and keywords. A deck may be UTF-8, "
    "UTF-16 or Latin-1, with any line ends, tabs, and the curly quotes and minus signs of a PDF.",
    "All errors are reported at once, with file and line, before anything is evaluated or written. "
    "Whatever would be ignored is an error: an unknown name, a name that is given twice, or text "
    "after a value. In a HOPSPACK or APPSPACK deck, that holds only for hopspy's own parameters. "
    "For the originals', the run goes on with a warning, and of two lines the first counts in a "
    "HOPSPACK deck, the last in an APPSPACK deck.",
]
_OVERRIDES: list[Block] = [
    Heading("Overriding a parameter"),
    "`--set 'SUBLIST/NAME=VALUE'` beats the deck. The value has no type and no count, and a string "
    "needs no quotes. Blanks or commas separate the entries of a vector, and semicolons the rows "
    "of a matrix. An unknown sublist or name is an error.",
    Code(
        """\
--set 'Variable depth/Upper=120'
--set 'Citizen 1/Step Tolerance=1e-6'
--set 'Evaluator/Executable Name=./sim fine.mesh'
--set 'Problem Definition/Upper Bounds=1.5, DNE'
--set 'Linear Constraints/Inequality Matrix=1 1; 1 -1'"""
    ),
]


def _dialects() -> Iterator[Block]:
    newer = "; ".join(
        f'in "{sublist}", {_quoted(names, "or")}'
        for sublist, names in schema.APPSPACK_5_ONLY.items()
    )
    yield Heading("Dialects")
    yield "The first row that fits decides. It sets the printed text and the default file protocol."
    yield Table(
        ("The deck has", "Dialect"),
        [
            ('"Tuning"', "A tuning deck"),
            ('"Goal" or "Variable NAME", and no classic problem', "A deck by names"),
            ('"Problem Definition" or "Mediator"', "HOPSPACK 2"),
            ('"Linear"', 'APPSPACK 5; a "Bounds" beside it is not read'),
            ('"Bounds", and anything new in version 5', "APPSPACK 5"),
            ('"Bounds"', "APPSPACK 4"),
        ],
    )
    yield f'New in version 5 are: `DNE` in a vector; "Initial F" as a vector; {newer}.'


def _option_effect(name: str) -> str:
    kind, meaning = options_file.OPTIONS[name]
    if name == "debug":
        return '"Debug" (to one more)'
    if name == "pattern":
        patterns = [f'{n} is "{pattern}"' for n, pattern in enumerate(options_file.PATTERNS)]
        return f'"Search Pattern": {", ".join(patterns)}'
    given = True if kind == "bool" else object()
    effects = [
        f'"{parameter}"' + ("" if value is given else f" (to {str(value).lower()})")
        for parameter, value in meaning(given).items()
    ]
    return ", ".join(effects) or "Nothing; it gets a warning"


def _options_file() -> Iterator[Block]:
    yield Heading("The options of APPSPACK 2.0")
    yield (
        "`--input FILE`, or `-i FILE`, reads lines such as `tol = 1.0e-2` beside any deck. An "
        "option may also be typed, as `--tol=1e-2`, `-t1e-2` or `--nocache`. It sets its "
        "parameters in every citizen that has them, or for the run. `--set` beats a typed option, "
        "that beats the file, and the file beats the deck. Once any option is given, the defaults "
        "below fill in what the deck leaves open, for the pattern searches."
    )
    rows = [
        (f"`{name}`", kind, options_file.DEFAULTS.get(name, ""), _option_effect(name))
        for name, (kind, _) in options_file.OPTIONS.items()
    ]
    yield Table(("Option", "Type", "Default", "Sets"), rows)
    obsolete = _listed(f"`{name}`" for name in options_file._PVM_ONLY)
    yield f"{obsolete} had a meaning only under PVM, and get a warning."


def _size(count: int) -> str:
    return f"{count / 2**30:g} GiB" if count >= 2**30 else f"{count / 2**20:g} MiB"


def _limits() -> Iterator[Block]:
    refused, fails = "The deck is refused.", "The evaluation fails."
    rows = [
        ("Size of a deck or options file", _size(parser.LARGEST_DECK), refused),
        ("Lines in one", f"{parser.MOST_LINES:,}", refused),
        ("Size of a simulator's output file", _size(outputs.LARGEST_OUTPUT), fails),
        ('Size of one that is read by "Key"', _size(keys.LARGEST_JSON), fails),
        ("Size of an output file of HOPSPACK or APPSPACK", _size(LARGEST_ANSWER), fails),
        ("Size of a data file", _size(data_files.LARGEST_DATA), refused),
        ("Lines in one", f"{reader.MOST_ROWS:,}", refused),
        ("Size of a workbook", _size(data_files.LARGEST_WORKBOOK), refused),
        ("Rows of a table in a simulator's output", f"{reader.MOST_ROWS:,}", fails),
        ("Values in a response", f"{MOST_VALUES:,}", fails),
        ('Values in "Data", after any "Where"', f"{MOST_VALUES:,}", refused),
        ("Cases", f"{MOST_CASES:,}", refused),
        ("Entries of an array", f"{MOST_ENTRIES:,}", refused),
        ("Rows of a catalogue", f"{MOST_IN_CATALOGUE:,}", refused),
        ("Size of an input template", _size(folder_layout.LARGEST_TEMPLATE), refused),
        ("Size of a cache file that is read", _size(cache_file.LARGEST_CACHE), refused),
        ("Variables, for a built-in method", 'See "Citizens"', refused),
        ("Variables, for a citizen of your own", f"{schema.MOST_VARIABLES:,}", refused),
        (
            "Variables, with linear constraints",
            f"{checks.MOST_CONSTRAINED_VARIABLES:,}",
            refused,
        ),
        (
            "Rays of a degenerate cone",
            f"{cones.MOST_RAYS:,}",
            "Only that many are searched, so a descent direction may be missed.",
        ),
    ]
    yield Heading("Limits")
    yield Table(("What", "Limit", "Beyond it"), rows)
    yield (
        "At its limit on variables, a method's own work fits in 4 GB. Beside that, a run keeps "
        "every evaluated point, at up to 40 bytes a variable, and a model of each nonlinear "
        "constraint is a square matrix. A cache file takes about six times its size in memory, "
        "so 4 GB hold 600 MiB of it. A run that has no memory left stops in good order."
    )


def _deck() -> list[Block]:
    listed: dict[Row, str] = {}
    return [
        *_SYNTAX,
        *_dialects(),
        *_OVERRIDES,
        *_by_names(listed),
        *_sublists(listed),
        *_citizens(),
        *_tuning(listed),
        *_options_file(),
        *_limits(),
    ]


# Commands

_EXIT_STATUS: list[Block] = [
    Heading("Exit status"),
    Table(
        ("Status", "Meaning"),
        [
            ("0", "A normal stop, even with a spent budget or at an infeasible point."),
            ("1", "No point had a value, or the run could not go on, as on a full disk."),
            ("2", "A wrong deck or command line. Nothing was evaluated."),
            ("128 + N", "Signal N stopped the run."),
        ],
    ),
]
_FILES: list[Block] = [
    Heading("Files"),
    Table(
        ("File", "Meaning"),
        [("`.hopspy/DECKNAME-NNNN.jsonl`", "The journal of one run, which `--resume` reads.")],
    ),
]


def _context(command: click.Command) -> click.Context:
    return click.Context(command, **options.SETTINGS)


def _options(command: click.Command) -> Table:
    context = _context(command)
    shown = [each for each in command.get_params(context) if isinstance(each, click.Option)]
    records = [(each.get_help_record(context), each.help or "") for each in shown]
    rows = [(f"`{record[0]}`", text) for record, text in records if record]
    return Table(("Option", "Meaning"), rows)


def _own_options(command: click.Command, run: click.Command) -> Iterator[Block]:
    """A command that takes most of the options of `run` has only the differences listed."""
    table, of_run = _options(command), _options(run).rows
    lacking = [row[0] for row in of_run if row not in table.rows]
    if command is not run and len(lacking) < len(of_run) / 2:
        yield "It takes the options of `run`" + (
            f", but for {_listed(lacking)}." if lacking else "."
        )
        table = table._replace(rows=[row for row in table.rows if row not in of_run])
    yield from [table] if table.rows else []


def _usage(command: click.Command) -> str:
    return " ".join(command.collect_usage_pieces(_context(command))).strip()


def _paragraphs(command: click.Command) -> list[str]:
    return inspect.cleandoc(command.help or "").split("\n\n")


def _hopspy() -> Iterator[Block]:
    group, context = main.main, _context(main.main)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    usages = [f"hopspy {name} {_usage(command)}" for name, command in commands.items()]
    yield Heading("Synopsis")
    yield Code("\n".join([f"hopspy {_usage(commands['run'])}", *usages]))
    yield Heading("Description")
    yield from _paragraphs(main.main)
    yield (
        "Results go to standard output; warnings, errors and progress go to standard error. "
        "`HOPSPACK_main_threaded` is `hopspy run`. So are `HOPSPACK_main_serial` and "
        "`appspack_serial`, but always with one worker."
    )
    yield from (
        Heading("Example"),
        Code(inspect.cleandoc(main.EXAMPLES.split("\n", 1)[1].partition(":")[2])),
    )
    yield from ("The deck has sections such as these:", _SYNTAX[1])
    yield Heading("Commands")
    for name, command in commands.items():
        yield from (Heading(f"hopspy {name}", 2), *_paragraphs(command))
        yield from _own_options(command, commands["run"])
    yield from (*_EXIT_STATUS, *_FILES, Heading("See also"), "`hopspy-deck`(5), `hopspy-mpi`(1)")


def _hopspy_mpi() -> Iterator[Block]:
    yield from (Heading("Synopsis"), Code(f"mpirun -np N hopspy-mpi {_usage(mpi.command)}"))
    yield from (Heading("Description"), *_paragraphs(mpi.command))
    yield (
        'There are N - 1 workers, unless "Number Processors" or `--workers` asks for fewer; '
        '"Number Threads" is not read, and `--dask` is refused. With one rank the run is serial. '
        "`HOPSPACK_main_mpi` and `appspack_mpi` are the same command."
    )
    yield from (Heading("Options"), _options(mpi.command), *_EXIT_STATUS)
    yield "The launcher may replace the status with its own."
    yield from (*_FILES, Heading("See also"), "`hopspy`(1), `hopspy-deck`(5), `mpirun`(1)")


def pages() -> dict[str, str]:
    """The text of each page, by its path in the checkout."""
    deck = _deck()
    return {
        "docs/deck-reference.md": markdown("Deck reference", deck),
        "man/man1/hopspy.1": man_page(
            "hopspy", 1, "optimize a simulation without derivatives", _hopspy()
        ),
        "man/man1/hopspy-mpi.1": man_page("hopspy-mpi", 1, "run a deck under MPI", _hopspy_mpi()),
        "man/man5/hopspy-deck.5": man_page(
            "hopspy-deck",
            5,
            "the parameter files of hopspy, HOPSPACK and APPSPACK",
            [*deck, Heading("See also"), "`hopspy`(1), `hopspy-mpi`(1)"],
        ),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (ROOT / name).parent.mkdir(parents=True, exist_ok=True)
        (ROOT / name).write_text(text, encoding="utf-8")
