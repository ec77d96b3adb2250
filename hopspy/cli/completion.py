"""Shell completion of decks and methods, beyond the commands and options that click offers."""

import os
import re
import shlex
from contextlib import suppress

import click
from click.shell_completion import CompletionItem

_HEADING = re.compile(rb'^[ \t]*@[ \t]*"', re.MULTILINE)
_BYTES_LOOKED_AT = 16384


def with_decks(commands: list[CompletionItem], incomplete: str) -> list[CompletionItem]:
    """The completions: commands and files, in the order that click's script for the shell needs."""
    files = CompletionItem(incomplete, type="file")
    if os.getenv("_HOPSPY_COMPLETE") != "bash_complete":
        return [*commands, files]
    # Bash shows files only if nothing else matches, so the decks are named one by one.
    names = sorted(name for name in os.listdir() if name.startswith(incomplete))
    return [files, *map(CompletionItem, filter(_is_plain_deck, names)), *commands]


def _is_plain_deck(name: str) -> bool:
    """Whether a file is a deck whose name needs no quotes. The shell completes the others."""
    if shlex.quote(name) == name and os.path.isfile(name):
        with suppress(OSError), open(name, "rb") as file:
            return bool(_HEADING.search(file.read(_BYTES_LOOKED_AT)))
    return False


def methods(context: click.Context, option: click.Parameter, incomplete: str) -> list[str]:
    """The completions for --method."""
    from hopspy.citizens.registry import METHODS, SCIPY_METHODS, method_names

    names = [method.short_name for method in METHODS] + method_names()[len(METHODS) :]
    names += [f"scipy:{name}" for name in SCIPY_METHODS]
    return [name for name in names if name.lower().startswith(incomplete.lower())]


def after_colon(context: click.Context, argument: click.Parameter, incomplete: str) -> list[str]:
    """The completions after "scipy:", which Bash splits off as if it were a further argument."""
    if context.params.get("method") != "scipy" or ":" not in (incomplete, *context.params["extra"]):
        return []
    names = methods(context, argument, f"scipy:{incomplete.removeprefix(':')}")
    return [name.removeprefix("scipy:") for name in names]
