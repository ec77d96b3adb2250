"""Reads columns of measurements from data files: text in any usual encoding, and workbooks."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

from hopspy.errors import InputError
from hopspy.parameters import suggestion
from hopspy.problem.selection import Selection
from hopspy.tables.columns import Column
from hopspy.tables.faults import AbsentError, ReadingError
from hopspy.tables.reader import MOST_ROWS, read_columns
from hopspy.text import decode_saved, with_line_feeds

LARGEST_DATA = 256 * 2**20  # bytes
LARGEST_WORKBOOK = 32 * 2**20  # bytes, which are compressed
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls
_BLOCK = 2**20  # characters


def read_data_columns(
    path: str, sheet: str, selections: Sequence[Selection]
) -> list[Column | ReadingError]:
    """The column, or the error, of each selection. All must have the same "First Line"."""
    try:
        texts = texts_in(path, sheet)
    except ReadingError as error:
        return [error] * len(selections)
    by_sheet = {
        name: read_columns(
            _blocks(text), f"{path}{f'[{name}]' * bool(name)}", selections, is_data=True
        )
        for name, text in texts.items()
    }
    return [_of_one_sheet(path, dict(zip(by_sheet, each))) for each in zip(*by_sheet.values())]


def _of_one_sheet(path: str, found: dict[str, Column | ReadingError]) -> Column | ReadingError:
    sheets = [name for name, each in found.items() if not isinstance(each, AbsentError)]
    if len(sheets) > 1:
        return ReadingError(f'{path} has that column in {" and ".join(sheets)}; give a "Sheet"')
    return found[(sheets or list(found))[0]]


def texts_in(path: str, sheet: str) -> dict[str, str]:
    """The text of each candidate sheet by its name; a text file or an only sheet is under ""."""
    try:
        if not Path(path).is_file() and Path(path).exists():
            raise ReadingError(f"{path} is no plain file")
        with open(path, "rb") as file:
            is_workbook = file.read(4) in _WORKBOOK_MARKS
        limit = LARGEST_WORKBOOK if is_workbook else LARGEST_DATA
        if Path(path).stat().st_size > limit:
            raise ReadingError(f"{path} is larger than the limit of {limit >> 20} MiB")
        if is_workbook:
            return _sheets(path, sheet)
        if sheet:
            raise ReadingError(f'{path} is no workbook, so it has no "Sheet"')
        text = with_line_feeds(decode_saved(Path(path).read_bytes()))
        if text.count("\n") > MOST_ROWS:
            raise ReadingError(f"{path} has more lines than the limit of {MOST_ROWS:,}")
        return {"": text}
    except ReadingError:
        raise
    except InputError as error:
        raise ReadingError(f"{path} {error}") from None
    except (OSError, ValueError) as error:
        raise ReadingError(f"{path}: {getattr(error, 'strerror', error)}") from None


def _blocks(text: str) -> Iterator[str]:
    """The text in pieces of whole lines, which do not end within a quoted cell."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if text.count('"', start, end) % 2:
            end = text.find("\n", text.find('"', end) % len(text)) + 1 or len(text)
        yield text[start:end]
        start = end


def _sheets(path: str, sheet: str) -> dict[str, str]:
    """Each sheet as text with tabs, in which a line's number is that of its row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open(path, "rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        names = workbook.sheet_names
        meant = [name for name in names if name.casefold() == sheet.casefold() or not sheet]
        loaded = {n: workbook.get_sheet_by_name(n, load_merged_cells=False) for n in meant}
        sheets = {name: each.to_python(skip_empty_area=False) for name, each in loaded.items()}
    except CalamineError as error:
        raise ReadingError(f"{path} cannot be read as a workbook: {error}") from None
    if not sheets:
        hint = suggestion(sheet, names) or f"; it has {', '.join(names)}"
        raise ReadingError(f'{path} has no sheet "{sheet}"{hint}')
    texts = {
        name: "".join("\t".join(map(_cell_text, row)) + "\t\n" for row in rows)
        for name, rows in sheets.items()
    }
    return texts if len(names) > 1 else {"": texts[meant[0]]}


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
