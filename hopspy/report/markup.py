"""The pieces of HTML that the page is made of. All text enters it through `text`."""

import html
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, repeat

from hopspy.output.tables import BOUNDS, Row, Table, column_widths
from hopspy.text import printable

_FOLDERS = re.compile(
    r"(?:(?<![\w.)\]/*])|(?<=file://)|(?<=-[IL]))/([^\W\d][\w.-]*)/(?:[^\s/'\":]+(?: [\w-]+)?/)*"
)
_EXPONENT = re.compile(r"-?[\d.]+e-\d+")
_DRIVE_FOLDERS = re.compile(r"\b[A-Z]:\\(?:[^\\:'\"]+\\)+")
_SCREENS = (320, 400, 520, 680, 880, 1160)  # the widths that page.css tells apart, in pixels
_LETTER, _GAP, _GAUGE, _MARGINS = 9, 18, 56, 56  # pixels, as there
_IN_VIEW = 15  # rows, beyond which a table scrolls
_LONG = 22  # letters, beyond which a cell may wrap
_ROOTS = ("home", "Users", "scratch", "work", "data", "gpfs", "lustre", "nfs", "project", "private")


def text(words: str) -> str:
    """Text escaped for HTML. Paths lose their folders, as the page may be shared."""
    return html.escape(printable(_without_folders(words)))


def unbroken(words: str) -> str:
    """Like `text`, for a line that may wrap: but not within a number such as 8e-11."""
    return _EXPONENT.sub(r'<span class="whole">\g<0></span>', text(words))


def _without_folders(words: str) -> str:
    words = _DRIVE_FOLDERS.sub(r"...\\", words) if "\\" in words else words
    if "/" not in words:
        return words
    for folder in (os.getcwd(), os.path.expanduser("~")):  # which may have blanks in them
        words = words.replace(f"{folder}/", "/home/") if folder != "/" else words
    return _FOLDERS.sub(
        lambda m: ".../" if m[1] in _ROOTS or os.path.isdir(f"/{m[1]}") else m[0], words
    )


def section(title: str, *parts: str) -> str:
    """A section with a heading above its parts; empty if they are all empty."""
    return f"<section><h2>{text(title)}</h2>{''.join(parts)}</section>\n" if any(parts) else ""


def side_by_side(layout: str, parts: Sequence[str]) -> str:
    """The parts in a row that wraps. The layout is a class in page.css."""
    return f'<div class="{layout}">{"".join(parts)}</div>' if any(parts) else ""


def note(words: str) -> str:
    """A paragraph of small print; empty if there are no words."""
    return f'<p class="note">{text(words)}</p>' if words else ""


def legend(entries: Mapping[str, str]) -> str:
    """A legend that gives the meaning of each style of mark."""
    items = (f'<li><i class="{style}"></i>{text(words)}' for style, words in entries.items())
    return f'<ul class="legend">{"".join(items)}</ul>' if entries else ""


def table(content: Table, titled: bool = True, style: Callable[[str], str] | None = None) -> str:
    """A table, with a `style` for each figure; nothing if it has no rows.

    On a screen that is too narrow for it, each row wraps, and its cells show their headings.
    """
    if not content.rows:
        return ""
    count = f" <small>{len(content.rows)} rows</small>" * (len(content.rows) > _IN_VIEW)
    title = f"<h3>{text(content.title)}{count}</h3>" if titled else ""
    heading = "".join(f"<th>{text(each)}" for each in content.headings)
    places = chain(content.places, repeat(math.nan))
    body = "".join(_row(content.headings, row, at, style) for row, at in zip(content.rows, places))
    footer = "".join(_row(content.headings, row) for row in content.footer)
    width = _width(content)
    needs = next((each for each in _SCREENS if width <= each), "more")
    return (
        f'<div class="card needs-{needs}" style="--width:{width}px">{title}'
        f'<div class="scroll" tabindex="0"><table><thead><tr>{heading}<tbody>{body}'
        f"<tfoot>{footer}</table></div>{note(content.note)}</div>"
    )


def _width(content: Table) -> int:
    """The pixels that a table needs with its margins, if only long cells wrap."""
    headings = [max(each.split() or [""], key=len) for each in content.headings]
    widths = column_widths([headings, *content.rows, *content.footer])
    letters = sum(min(each, _LONG) for each in widths)
    return _LETTER * letters + _GAP * len(widths) + _MARGINS + _GAUGE * (BOUNDS in content.headings)


def _row(
    headings: Row, row: Row, place: float = math.nan, style: Callable[[str], str] | None = None
) -> str:
    cells = []
    for j, (heading, cell) in enumerate(zip(headings, row)):
        attributes = f' data-heading="{text(heading)}"' if j and cell else ""
        attributes += ' class="long"' * (len(cell) > _LONG)
        attributes += f' style="{style(cell)}"' if j and style else ""
        has_gauge = heading == BOUNDS and 0 <= place <= 1
        gauge = f'<i class="gauge" style="--at:{place:.0%}"></i>' if has_gauge else ""
        words = unbroken(cell) if len(cell) > _LONG else text(cell)
        cells.append(f"<td{attributes}>{words}{gauge}")
    return f"<tr>{''.join(cells)}\n"
