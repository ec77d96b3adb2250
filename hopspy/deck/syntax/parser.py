"""Reads the text of a deck into sublists of typed entries. It knows no parameter by name."""

import os
import re
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput

from hopspy.deck.syntax import values
from hopspy.errors import InputError
from hopspy.grammars import grammar
from hopspy.parameters import Diagnostics, SourceLocation, plain_name, suggestion
from hopspy.text import decode_saved, with_line_feeds

LARGEST_DECK = 32 * 2**20
MOST_LINES = 200_000
_KINDS = ("int", "double", "bool", "string", "vector", "list", "matrix", "charvec")
_QUOTES = '"“”„'
_SINGLE_QUOTES = "'`\u2018\u2019"
_PASTED = {0xA0: " ", 0x202F: " ", 0x2009: " "}
_NAME_AND_KIND = re.compile(rf"(.{{1,100}}?)\s({'|'.join(_KINDS)})\b", re.IGNORECASE)


class Entry(NamedTuple):
    """One parameter as written. A line that could not be read has a fault instead of a value."""

    name: str
    place: SourceLocation
    kind: str | None = None  # None if the value is an option's text, which is not yet parsed
    value: Any = None
    fault: str = ""
    number: str = ""  # of a single value: its word, and the text that follows it
    rest: str = ""
    has_count: bool = False  # whether a count precedes the entries: in a vector, not a list


@dataclass
class Sublist:
    """The entries under one heading; those outside any sublist have the name ""."""

    name: str
    place: SourceLocation
    entries: list[Entry] = field(default_factory=list)


def read_text(path: str) -> str:
    """The text of a deck or an options file."""
    try:
        with open(path, "rb") as file:
            pieces, size = [], 0
            while size <= LARGEST_DECK and (piece := file.read(2**16)):
                pieces.append(piece)
                size += len(piece)
    except OSError as error:
        hint = "" if os.path.exists(path) else file_suggestion(path)
        raise InputError(f"{path}: error: cannot read it: {error.strerror}{hint}") from None
    if size > LARGEST_DECK:
        raise InputError(f"{path}: error: it is larger than the limit of {LARGEST_DECK >> 20} MiB")
    try:
        return decode_saved(b"".join(pieces))
    except InputError as error:
        raise InputError(f"{path}: error: it {error}") from None


def file_suggestion(missing: str) -> str:
    """A "did you mean" hint for a missing file: a similar name, or the same with an extension."""
    folder, name = os.path.split(missing)
    try:
        names = sorted(os.listdir(folder or "."))
    except OSError:
        return ""
    longer = [each for each in names if each.startswith(f"{name}.")]
    return suggestion(name, longer, cutoff=0) or suggestion(name, names)


def numbered_lines(text: str, source: str) -> deque[tuple[SourceLocation, str]]:
    """The lines that are neither blank nor a comment, with their places."""
    text = with_line_feeds(text)
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{source}: error: it has more than the limit of {MOST_LINES} lines")
    lines = enumerate((line.strip() for line in text.translate(_PASTED).split("\n")), 1)
    return deque((SourceLocation(source, n), line) for n, line in lines if line and line[0] != "#")


def _grammar() -> Lark:
    return grammar("deck", "line", "row")


def parse(text: str, source: str, diagnostics: Diagnostics) -> dict[str, Sublist]:
    """The deck's sublists, by their plain names. A sublist that is opened twice is merged."""
    current = top = Sublist("", SourceLocation(source))
    sublists = {"": top}
    lines = numbered_lines(text, source)
    while lines:
        place, line = lines.popleft()
        if line[0] != "@":
            current.entries.append(_entry(place, line, lines))
        elif name := _heading(place, line, diagnostics):
            current = sublists.setdefault(plain_name(name), Sublist(name, place))
        else:
            current = top
    return sublists


def _heading(place: SourceLocation, line: str, diagnostics: Diagnostics) -> str:
    """The name of the sublist that a line enters; a nested one is named by its path."""
    try:
        tokens = _tokens(_grammar().parse(line, start="line"))
    except UnexpectedInput:
        diagnostics.add(place, "error", "the name of this sublist lacks a quote")
        return line.strip("@ \t" + _QUOTES)
    names = [token[1:-1] for token in tokens if token.type == "QUOTED"]
    if tokens and not names and not line.startswith("@@"):
        words = " ".join(tokens).strip(_SINGLE_QUOTES)
        diagnostics.add(place, "slip", f'this opens no sublist without quotes; write @ "{words}"')
    elif names and len(names) < len(tokens):
        words = " ".join(token.strip(_QUOTES) for token in tokens)
        diagnostics.add(place, "slip", f'only what is in quotes names a sublist; write @ "{words}"')
    return "/".join(names)


def _tokens(tree: Tree[Token]) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]


def _entry(
    place: SourceLocation,
    line: str,
    following: deque[tuple[SourceLocation, str]],
) -> Entry:
    try:
        quoted, kind_word, *words = _tokens(_grammar().parse(line, start="line"))
    except UnexpectedInput:
        return _unreadable(place, line)
    name, kind = quoted[1:-1], str(kind_word)
    entry = Entry(name, place, kind, has_count=kind.lower() == "vector")
    if kind.lower() in ("int", "double", "bool", "string"):
        entry = entry._replace(number=str(words[0]), rest="".join(words[1:]).strip())
    try:
        if kind.lower() == "list":
            kind, listed = values.listed(words[0])
            return entry._replace(kind=kind, value=listed)
        return entry._replace(value=_value(kind.lower(), words, following))
    except InputError as error:
        return entry._replace(fault=str(error))


def _value(kind: str, words: list[Token], following: deque[tuple[SourceLocation, str]]) -> Any:
    if kind == "string":
        if len(words[0]) == 2:
            raise InputError("is an empty string; give it a value or remove the line")
        return _for_the_system(words[0][1:-1])
    if kind == "matrix":
        return _matrix(values.count(words[0]), values.count(words[1]), following)
    if kind in ("vector", "charvec"):
        return values.entries(kind, values.count(words[0]), " ".join(words[1:])) or None
    return values.scalar(kind, words[0])


def _for_the_system(text: str) -> str:
    """A string that is safe as a file name or command: in UTF-8 if the locale cannot encode it."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode())
    return text


def _matrix(height: int, width: int, following: deque[tuple[SourceLocation, str]]) -> Any:
    lines: list[tuple[SourceLocation, str]] = []
    while len(lines) < height and following and following[0][1][0] not in "@" + _QUOTES:
        lines.append(following.popleft())
    if len(lines) < height:
        raise InputError(f"declares {height} rows, but {len(lines)} follow, one to a line")
    rows = []
    for place, line in lines:
        words = _tokens(_grammar().parse(line, start="row"))[0].split()
        where = f"in its row on line {place.line}"
        try:
            rows.append(tuple(map(values.number, words)))
        except InputError as error:
            raise InputError(f"{where} {error}") from None
        if len(words) != width:
            raise InputError(f"needs {width} entries {where}, which has {len(words)}")
    return tuple(rows) or None


def _unreadable(place: SourceLocation, line: str) -> Entry:
    """An entry for a line that the grammar refuses, under the name that it seems to have."""
    quoted = re.match(rf"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]\s*(\S*)", line)
    loose = _NAME_AND_KIND.match(line)
    if loose and (not quoted or loose.end() <= quoted.end(1)):
        name = loose[1].strip(" \t" + _SINGLE_QUOTES + _QUOTES)
        return Entry(name, place, fault=f'needs double quotes round its name: "{name}"')
    if not quoted:
        name = re.split(r"[=:]", line)[0].strip(" \t" + _QUOTES)
        return Entry(name, place, fault='is not of the form "Name" type value')
    kind = quoted[2].lower()
    faults = {
        "string": "needs its value between two double quotes",
        "matrix": "needs its two sizes after the word matrix, and its rows on the next lines",
        "vector": "needs its number of entries after the word vector, then the entries",
    }
    if kind in _KINDS:
        return Entry(quoted[1], place, fault=faults.get(kind, f"needs a plain value after {kind}"))
    found = f'has "{quoted[2]}" where its type is due' if kind else "has no type and no value"
    return Entry(quoted[1], place, fault=f"{found}; the types are {', '.join(_KINDS)}")
