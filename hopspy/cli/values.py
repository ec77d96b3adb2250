"""The types of the options' values."""

from typing import Any

import click

from hopspy.numerals import read_time, read_whole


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
