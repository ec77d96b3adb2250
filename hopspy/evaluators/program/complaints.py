"""Finds a simulator's own report of a failure: a match of "Fail If", or its last error line."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hopspy.problem.outcome import SUCCESS, Outcome
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import Pattern, last_matches, line_of
from hopspy.tables.remarks import ERROR
from hopspy.text import printable, read_end, with_line_feeds

_SEARCHED = 2**18  # bytes at the end of each file
_LONGEST = 160  # characters of a line in a message
# A report's first line, as in "*ERROR in e_c3d", "ValueError: x" or "Error 110: cannot solve".
_ANNOUNCED = re.compile(r"\b(?:ERROR|FATAL)\b(?! *[=:]? *[-+.\d]+\S* *$)|[Ee]rror(?: \d+)?: *\D")
_NO_ERRORS = re.compile(r"(?i)\b(?:0|no) (?:severe |fatal )?(?:errors?|fail)|errors? *[=:] *0\b")


def declared_failure(pattern: Pattern, outputs: Iterable[Output]) -> Outcome | None:
    """The failed outcome if "Fail If" matches in any of the outputs; else None."""
    for output in outputs:
        if match := last_matches([pattern], output).get(pattern):
            message = _shortened(match[0]) or _shortened(line_of(match))
            detail = f'in {output.name}, "Fail If" matches in the line {line_of(match)!r}'
            return Outcome.failed(
                f'"{message}"' if message in (SUCCESS, "") else message, detail=detail
            )
    return None


def with_error_line(failure: Outcome, paths: Sequence[Path], errors: Path | None = None) -> Outcome:
    """The failure, with the last line of these files that reports an error added to its message.

    With no such line, the last one of the stream of `errors` will do.
    """
    ends = [with_line_feeds(read_end(path, _SEARCHED) or "").split("\n") for path in paths]
    lines = (_last_report(end, kind) for kind in (_ANNOUNCED, ERROR) for end in ends)
    line = next(filter(None, lines), "")
    if not line and errors:
        line = with_line_feeds(read_end(errors, _SEARCHED) or "").strip().rpartition("\n")[2]
    return failure.explained(message=f"{failure.message} {_shortened(line)}".rstrip())


def _last_report(lines: list[str], kind: Pattern) -> str:
    """The last line that matches `kind`; if it ends in a colon, with the next line of text."""
    for index in reversed(range(len(lines))):
        if kind.search(line := lines[index]) and not _NO_ERRORS.search(line):
            following = next(filter(str.strip, lines[index + 1 :]), "")
            return f"{line} {following}" if line.rstrip().endswith(":") else line
    return ""


def _shortened(line: str) -> str:
    line = printable(" ".join(line.split()))
    return line if len(line) <= _LONGEST else f"{line[:_LONGEST]}..."
