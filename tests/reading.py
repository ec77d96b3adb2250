"""Reads a text as a simulator's output, or as a data file, with the parameters of a deck."""

import atexit
import tempfile
from pathlib import Path

from hopspy.problem.selection import Selection
from hopspy.tables.data_files import read_data_columns
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import compile_pattern
from hopspy.tables.picking import pick
from hopspy.vectors import Values

_FOLDER = tempfile.TemporaryDirectory()  # one for all texts, since thousands are read
atexit.register(_FOLDER.cleanup)


def _saved(name, content):
    path = Path(_FOLDER.name, name)
    path.unlink(missing_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def finding(content, pattern=None, **more):
    """What a response finds in an output called "out"."""
    selection = Selection(pattern and compile_pattern(pattern), **more)
    return pick(Output(_saved("out", content), "out"), {"y": selection})["y"]


def printed(content, pattern=None, **more):
    """A response's number or list of numbers; or the text of the fault."""
    found = finding(content, pattern, **more)
    return found.fault or (list(found.value) if isinstance(found.value, Values) else found.value)


def measured(content, heading="level", sheet="", **more):
    """A list of data, with None for a missing value, from a file called "d"; or the refusal."""
    selection = Selection(heading="" if "column" in more else heading, **more)
    (column,) = read_data_columns(str(_saved("d", content)), sheet, [selection])
    if isinstance(column, Exception):
        return str(column).replace(f"{_FOLDER.name}/", "")
    return [None if value != value else value for value in column.values.tolist()]
