"""Loads the grammars of decks and expressions."""

import sys
from functools import cache
from pathlib import Path

from lark import Lark


@cache
def grammar(name: str, *starts: str) -> Lark:
    """The parser for one of the files in grammar/."""
    package = Path(__file__).parent
    folder = package / "grammar"  # in a wheel; in a checkout it lies beside the package
    path = (folder if folder.is_dir() else package.parent / "grammar") / f"{name}.lark"
    # Its tables are kept beside the bytecode, where only those can write who could change the code.
    tables = package / "__pycache__" / f"{name}.{sys.implementation.cache_tag}.lark"
    text = path.read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=list(starts), cache=str(tables))
