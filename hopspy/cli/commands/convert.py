"""`hopspy convert`."""

import os
import sys

import click


@click.command("convert")
@click.argument("deck", type=click.Path(readable=False))
def command(deck: str) -> None:
    """Print the APPSPACK deck DECK as an equivalent HOPSPACK deck.

    The new deck runs the same search with the same evaluator, and uses the same cache and solution
    files. Whatever does not carry over is said on standard error, and in a comment.
    """
    from hopspy.cli.status import explain
    from hopspy.deck.classic.conversion import convert
    from hopspy.errors import InputError, RunError
    from hopspy.output.console import tell

    try:
        text, remarks = convert(deck)
        tell(*remarks)
        click.echo(text.encode(errors="surrogateescape"), nl=False)
    except InputError as error:
        sys.exit(explain(error))
    except OSError as error:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115 - or Python tries again as it exits
        sys.exit(explain(RunError(f"cannot write the new deck: {error.strerror}")))
