"""The arguments and options of every command that runs a deck."""

from collections.abc import Callable
from typing import Any

import click

from hopspy.cli import completion
from hopspy.numerals import read_time, read_whole
from hopspy.version import __version__

SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
# Spelt out, as importing the registry would make --help slow.
METHOD_NAMES = (
    "auto, model, mads, pareto, gss, gss-nlc, gss-mip, multistart, global, crs, mlsl, apps"
)


class FileName(click.Path):
    """A path that must not begin with "-", so that `--json --resume` is refused."""

    def __init__(self) -> None:
        super().__init__(readable=False)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).startswith("-"):
            self.fail(f"a file's name is due, not {value}; for one so named, write ./{value}")
        return super().convert(value, param, ctx)


class Whole(click.IntRange):
    """A whole number in a range, which may also be written as 100.0 or 1e3."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        whole = read_whole(str(value))
        return super().convert(value if whole is None else whole, param, ctx)


class Seconds(click.FloatRange):
    """A time in seconds, which may also be written as 10min or 2h."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        seconds = read_time(str(value))
        return super().convert(value if seconds is None else seconds, param, ctx)


_SECONDS = Seconds(min=0, min_open=True)
COUNT = Whole(min=1)


def _set_quiet(context: click.Context, option: click.Parameter, quiet: bool) -> None:
    if not context.resilient_parsing:
        from hopspy.output.console import set_quiet

        set_quiet(quiet)


_DECORATORS = (
    click.argument("deck", type=click.Path(readable=False)),
    click.argument("extra", nargs=-1, metavar="", shell_complete=completion.after_colon),
    click.option(
        "--workers",
        type=COUNT,
        metavar="N",
        help='Evaluations at once. Default: 1, or a HOPSPACK deck\'s "Number Threads" less one.',
    ),
    click.option(
        "--method",
        metavar="NAME",
        shell_complete=completion.methods,
        help=f"Search with this method instead of the deck's: {METHOD_NAMES}, or scipy:NAME. "
        "A deck by names has auto.",
    ),
    click.option("--seed", type=Whole(min=0), metavar="N", help="Seed all random choices."),
    click.option("--max-evaluations", type=COUNT, metavar="N", help="Make no more than these."),
    click.option("--max-time", type=_SECONDS, metavar="SECONDS", help="Stop after this long."),
    click.option(
        "--accuracy",
        metavar="SHARE",
        help="Stop once less than this share of the objective is likely left to gain. For decks by "
        "names.",
    ),
    click.option(
        "--timeout",
        type=_SECONDS,
        metavar="SECONDS",
        help="End an evaluation that takes longer; it counts as failed.",
    ),
    click.option(
        "--retries",
        type=Whole(min=0),
        metavar="N",
        help="Try a crashed evaluation up to N more times.",
    ),
    click.option(
        "--noisy",
        is_flag=True,
        default=None,
        help="The simulation is random: optimize its expectation.",
    ),
    click.option(
        "--resume",
        is_flag=True,
        default=None,
        help="Go on from this deck's journals, or start afresh if there is none.",
    ),
    click.option(
        "--accept-changes",
        is_flag=True,
        default=None,
        help="Keep earlier evaluations although the simulator or its files have changed.",
    ),
    click.option(
        "--journal/--no-journal",
        default=None,
        help="Record every evaluation in .hopspy/ (the default), or do not.",
    ),
    click.option("--dask", metavar="ADDRESS", help="Evaluate on this Dask scheduler's cluster."),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="'SUBLIST/NAME=VALUE'",
        help="Override a parameter of the deck. May be repeated.",
    ),
    click.option("--json", type=FileName(), metavar="FILE", help="Write the result here."),
    click.option(
        "-i",
        "--input",
        type=FileName(),
        metavar="FILE",
        help="An options file of APPSPACK 2.0, with lines such as tol = 1.0e-2. Its options may "
        "also be typed, as --tol=1e-2.",
    ),
    click.option(
        "--quiet",
        is_flag=True,
        expose_value=False,
        callback=_set_quiet,
        help="Show no progress and no notes. Warnings, errors and standard output stay.",
    ),
    click.version_option(__version__, prog_name="hopspy"),
)


def run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the deck and the options of a run."""
    for decorator in reversed(_DECORATORS):
        command = decorator(command)
    return command
