"""`hopspy init`."""

import sys

import click

from hopspy.cli.starter_projects import LANGUAGES, start_project, start_template_project
from hopspy.errors import InputError, RunError


@click.command("init")
@click.argument("folder", default=".", type=click.Path(file_okay=False))
@click.option(
    "--language",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    default="python",
    help="The language of the evaluator. Default: python.",
)
@click.option(
    "--template",
    is_flag=True,
    help="Write a deck by names, an input template and a stand-in simulator instead.",
)
def command(folder: str, language: str, template: bool) -> None:
    """Write a deck and an evaluator to start from.

    They go into FOLDER, by default the current one, and run as they are: an evaluator in C or
    Fortran is compiled too, by $CC or $FC if that is set. No file is overwritten.
    """
    from hopspy.cli.status import explain
    from hopspy.output.console import say

    if template and language != "python":
        raise click.UsageError("--template has one stand-in simulator, so it takes no --language")
    try:
        say(
            *(
                start_template_project(folder)
                if template
                else start_project(folder, LANGUAGES[language])
            )
        )
    except (InputError, RunError) as error:
        sys.exit(explain(error))
