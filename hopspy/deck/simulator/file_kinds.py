"""Recognizes decks, journals, results and reports by their first bytes."""

import re

from hopspy.journal.format import FORMAT
from hopspy.text import read_start

_HEADER = re.compile(rf'\s*\{{.*"format"\s*:\s*"{FORMAT}"')
_SUBLIST = re.compile(r'(^|[\r\n])[^\S\r\n]*@+[^\S\r\n]*["“”„]')
_REPORT = re.compile(
    r'"?evaluation"?[,;]"?tag\b|(?s:<!DOCTYPE html>.{0,2000}hopspy report</title>)'
)
_RESULTS = re.compile(
    r'\s*(\Z|\{\s*"version": \d+,\s*"x"|# infeasible'
    r"|x=\[[^]]*\]\s*f=\[|f=\s*(\[[^]]*\]|\S+)\s*x=\[)"
)


def has_journal_header(path: str) -> bool:
    """Whether a file begins as a journal does."""
    return bool(_HEADER.match(_beginning(path)))


def is_deck(path: str) -> bool:
    """Whether a file opens a sublist, as every deck does."""
    return bool(_SUBLIST.search(_beginning(path)))


def is_for_results(path: str) -> bool:
    """Whether a file is missing, empty, or a cache, solution or JSON file of an earlier run."""
    return bool(_RESULTS.match(_beginning(path)))


def is_report(path: str) -> bool:
    """Whether a file is a page or a table that `hopspy report` has written."""
    return bool(_REPORT.match(_beginning(path)))


def _beginning(path: str) -> str:
    return read_start(path, 2**18)
