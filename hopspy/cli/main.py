"""The `hopspy` command."""

import atexit
import gc
import os
import shlex
import sys
from typing import Any

import click
from click.shell_completion import CompletionItem

from hopspy.cli import completion
from hopspy.cli.commands import COMMANDS, run
from hopspy.cli.options import SETTINGS
from hopspy.cli.status import NO_RESULT
from hopspy.version import __version__

EXAMPLES = """\b
Example:
  hopspy init --template demo && cd demo    # a deck and a stand-in simulator
  hopspy check params.txt --evaluate        # find mistakes, and try one run
  hopspy params.txt --workers 4             # optimize; add --resume to go on later
  hopspy report --output report.html        # a page to hand on"""


class _Commands(click.Group):
    """The group of subcommands, in which `run` is the default."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "-h", "--help", "--version"):
            if not ctx.resilient_parsing:
                self._refuse_misspelling(ctx, args)
                self._refuse_wrong_order(ctx, args)
            args = ["run", *args]
        return super().parse_args(ctx, args)

    def _refuse_misspelling(self, ctx: click.Context, args: list[str]) -> None:
        """Refuse a word that is no file and resembles a command; more loosely if words follow."""
        if args[0].isalpha() and not os.path.lexists(args[0]):
            from hopspy.parameters import suggestion

            if args[0] in ("help", "version", "resume"):
                ctx.fail(f'there is no command or deck "{args[0]}"; did you mean --{args[0]}?')
            has_more = len(args) > 1 and not args[1].startswith("-")
            if hint := suggestion(args[0], self.commands, 0.6 if has_more else 0.75):
                ctx.fail(f'there is no command or deck "{args[0]}"{hint}')

    def _refuse_wrong_order(self, ctx: click.Context, args: list[str]) -> None:
        """Refuse `hopspy DECK check` and the like, which would start a costly run."""
        deck, word = [*args, ""][:2]
        if not deck.startswith("-") and word in self.commands and word != "run":
            ctx.fail(f"the command comes first: hopspy {word} {shlex.quote(deck)}")

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command. If it is given another command's option, name that command."""
        atexit.register(gc.freeze)  # a last collection would take a tenth of a short command
        try:
            return super().invoke(ctx)
        except click.NoSuchOption as error:
            for command in COMMANDS:  # `run` comes first
                if any(error.option_name in each.opts for each in command.params):
                    text = f"{error.option_name} is an option of hopspy {command.name}"
                    raise click.UsageError(text, error.ctx) from None
            raise
        except MemoryError:
            pass  # the message needs memory, which the error's frames still hold
        click.echo("hopspy: error: there is no memory left", err=True)
        sys.exit(NO_RESULT)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if not incomplete.startswith("-"):
            return completion.with_decks(super().shell_complete(ctx, incomplete), incomplete)
        return run.shell_complete(click.Context(run, ctx), incomplete)


@click.group(
    cls=_Commands,
    commands=COMMANDS,
    context_settings=SETTINGS,
    subcommand_metavar="[run] DECK ...",
    epilog=EXAMPLES,
)
@click.version_option(__version__, prog_name="hopspy")
def main() -> None:
    """Optimize a simulation without derivatives, in few runs.

    A DECK is a text file that names your variables, what to read from the simulator's output, the
    goal and the constraints. The decks of HOPSPACK and APPSPACK run too, as they are.

    `hopspy DECK` is short for `hopspy run DECK`; `hopspy run --help` lists its options.
    """
