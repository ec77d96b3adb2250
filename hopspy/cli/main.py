"""The `hopspy` command."""

import pkgutil
from importlib import import_module

import click

from hopspy.cli import commands
from hopspy.cli.options import SETTINGS
from hopspy.version import __version__


class _Commands(click.Group):
    """The modules of `commands`, each imported when it is asked for; `run` is the default."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.list_commands(ctx), "-h", "--help", "--version"):
            args = ["run", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, context_settings=SETTINGS, subcommand_metavar="[run] DECK ...")
@click.version_option(__version__, prog_name="hopspy")
def main() -> None:
    """Optimize a simulation without derivatives, from a HOPSPACK or APPSPACK deck.

    `hopspy DECK` is short for `hopspy run DECK`; `hopspy run --help` lists its options.
    """
