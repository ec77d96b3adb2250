"""`hopspy run`."""

import sys
from typing import Any

import click

from hopspy.cli.options import run_options


@click.command("run")
@run_options
def command(**options: Any) -> None:
    """Run the optimization that DECK states."""
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    sys.exit(run_deck(Launcher.THREADS, **options))
