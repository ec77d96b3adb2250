"""Sets a page, which is a list of blocks, as Markdown or as roff."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

NOTICE = "Written by docs/generate.py. Edit that, and run: make manual"


class Heading(NamedTuple):
    text: str
    level: int = 1


class Code(NamedTuple):
    text: str


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = Heading | Code | Table | str  # in text, `backquotes` mark what is typed literally


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _as_markdown(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * (block.level + 1)} {block.text}"
    if isinstance(block, Code):
        return f"```text\n{block.text}\n```"
    if isinstance(block, Table):
        rows = [block.columns, ["---"] * len(block.columns), *block.rows]
        return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in rows)
    return _wrapped(block)


def markdown(title: str, blocks: list[Block]) -> str:
    chapters = [block.text for block in blocks if isinstance(block, Heading) and block.level == 1]
    anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in chapters]
    contents = "\n".join(f"- [{text}](#{anchor})" for text, anchor in zip(chapters, anchors))
    parts = [f"<!-- {NOTICE} -->", f"# {title}", contents, *map(_as_markdown, blocks)]
    return "\n\n".join(parts) + "\n"


def _escaped(text: str) -> str:
    """Text for roff, in which what the user may copy keeps its plain hyphens and quotes."""
    text = text.translate(str.maketrans({"\\": r"\e", "-": r"\-", '"': r"\(dq", "'": r"\(aq"}))
    text = re.sub(r"[^\x00-\x7f]", lambda match: rf"\[u{ord(match[0]):04X}]", text)
    text = re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)
    return re.sub(r"(?m)^\.", r"\\&.", text)


def _roff_row(columns: Sequence[str], row: Sequence[str]) -> str:
    """A tagged paragraph, since a terminal is too narrow for the tables."""
    tag, cells = row[0], {column: cell for column, cell in zip(columns[1:], row[1:]) if cell}
    if "Type" in cells:
        tag += f" {cells.pop('Type')}"
    if default := cells.pop("Default", None):
        tag += " (required)" if default == "required" else f" (default: {default})"
    labelled = [f"{column}: {cell.removesuffix('.')}." for column, cell in cells.items()]
    body = row[-1] if len(cells) == 1 else " ".join(labelled)
    return f".TP\n{_escaped(tag)}\n{_escaped(_wrapped(body))}"


def _as_roff(block: Block) -> str:
    if isinstance(block, Heading):
        is_chapter = block.level == 1
        return (
            f".SH {_escaped(block.text.upper())}" if is_chapter else f".SS {_escaped(block.text)}"
        )
    if isinstance(block, Code):
        return f".PP\n.EX\n{_escaped(block.text)}\n.EE"
    if isinstance(block, Table):
        return "\n".join(_roff_row(block.columns, row) for row in block.rows)
    return f".PP\n{_escaped(_wrapped(block))}"


def man_page(name: str, section: int, purpose: str, blocks: Iterable[Block]) -> str:
    head = [
        f'.\\" {NOTICE}',
        f'.TH {name.upper()} {section} "" hopspy',
        ".nr HY 0",
        ".nh",
        ".SH NAME",
    ]
    return "\n".join([*head, _escaped(f"{name} - {purpose}"), *map(_as_roff, blocks)]) + "\n"
