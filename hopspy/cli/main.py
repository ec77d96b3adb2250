"""The `hopspy` command."""

import sys
from typing import Any

import click

from hopspy.cli.options import SETTINGS, run_options
from hopspy.version import __version__


class _RunByDefault(click.Group):
    """`hopspy DECK` means `hopspy run DECK`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "-h", "--help", "--version"):
            args = ["run", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_RunByDefault, context_settings=SETTINGS, subcommand_metavar="[run] DECK ...")
@click.version_option(__version__, prog_name="hopspy")
def main() -> None:
    """Optimize a simulation without derivatives, from a HOPSPACK or APPSPACK deck.

    `hopspy DECK` is short for `hopspy run DECK`; `hopspy run --help` lists its options.
    """


@main.command()
@run_options
def run(**options: Any) -> None:
    """Run the optimization that DECK states."""
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    sys.exit(run_deck(Launcher.THREADS, **options))
