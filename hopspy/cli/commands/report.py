"""`hopspy report`."""

import sys

import click

from hopspy.cli.values import FileName


@click.command("report")
@click.argument("run", required=False, type=click.Path(readable=False))
@click.option(
    "--output",
    "outputs",
    multiple=True,
    type=FileName(),
    metavar="FILE",
    help="Also write a page with charts (FILE.html) or every evaluation (FILE.csv). "
    "May be repeated.",
)
def command(run: str | None, outputs: tuple[str, ...]) -> None:
    """Summarize a run, be it finished, running or killed.

    RUN is a journal, or a deck, which stands for its latest journal. By default it is the latest
    journal in .hopspy/.
    """
    from hopspy.cli.status import explain
    from hopspy.errors import InputError, RunError
    from hopspy.report.reporting import report

    try:
        report(run, outputs)
    except (InputError, RunError, KeyboardInterrupt) as error:
        sys.exit(explain(error))
