"""Takes the command-line options of APPSPACK 2.0, such as --tol=1e-3, -t1e-3 and --nocache."""

from collections.abc import Iterator

import click

_SHORT = {
    "-t": "tol",
    "-p": "pattern",
    "-s": "search",
    "-a": "active",
    "-d": "debug",
    "-o": "output",
}


class RunCommand(click.Command):
    """A command that passes such options on as `appspack_2`: triples of option, name and value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = {name for each in self.get_params(ctx) for name in (*each.opts, *each.secondary_opts)}
        words, others, found = iter(args), list[str](), list[tuple[str, str, str]]()
        for word in words:
            is_foreign = word.startswith("-") and word.partition("=")[0] not in own
            if word == "--":
                others += [word, *words]
            elif is_foreign and (option := _option(word, words)):
                found.append(option)
            else:
                others.append(word)
        rest = super().parse_args(ctx, others)
        ctx.params["appspack_2"] = tuple(found)
        return rest


def _option(word: str, following: Iterator[str]) -> tuple[str, str, str] | None:
    """The option that a word begins, with its name and value; None if APPSPACK 2.0 has none."""
    from hopspy.deck.classic.options_file import NAMES, SWITCHES

    if word[:2] in _SHORT:
        return word[:2], _SHORT[word[:2]], word[2:].removeprefix("=") or next(following, "")
    option, has_value, value = word.partition("=")
    name = option.removeprefix("--")
    if name.removeprefix("no") in SWITCHES and name not in NAMES and not has_value:
        return option, name.removeprefix("no"), "false"
    if name not in NAMES or name == "output":  # that is more likely meant for `hopspy report`
        return None
    return option, name, value if has_value or name in SWITCHES else next(following, "")
