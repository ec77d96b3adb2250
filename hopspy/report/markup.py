"""The pieces of HTML that the page is made of. All text enters it through `text`."""

import html
import os
import re
from collections.abc import Iterable, Mapping, Sequence

from hopspy.output.tables import Row, Table
from hopspy.text import printable

_FOLDERS = re.compile(
    r"(?:(?<![\w.)\]/*])|(?<=file://)|(?<=-[IL]))/([^\W\d][\w.-]*)/(?:[^\s/'\":]+(?: [\w-]+)?/)*"
)
_DRIVE_FOLDERS = re.compile(r"\b[A-Z]:\\(?:[^\\:'\"]+\\)+")
_ROOTS = ("home", "Users", "scratch", "work", "data", "gpfs", "lustre", "nfs", "project", "private")


def text(words: str) -> str:
    """Text escaped for HTML. Paths lose their folders, as the page may be shared."""
    return html.escape(printable(_without_folders(words)))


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


def table(content: Table, titled: bool = True) -> str:
    """A table, which scrolls if it is large; nothing if it has no rows."""
    if not content.rows:
        return ""
    title = f"<h3>{text(content.title)}</h3>" if titled else ""
    return (
        f'<div class="card">{title}<div class="scroll" tabindex="0"><table>'
        f"<thead>{_rows([content.headings], 'th')}<tbody>{_rows(content.rows, 'td')}"
        f"<tfoot>{_rows(content.footer, 'td')}</table></div>{note(content.note)}</div>"
    )


def _rows(rows: Iterable[Row], tag: str) -> str:
    return "".join("<tr>" + "".join(f"<{tag}>{text(cell)}" for cell in row) + "\n" for row in rows)
