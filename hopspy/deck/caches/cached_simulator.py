"""The simulator that a template deck's cache lines were made by, as a digest in each line."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

from hopspy.deck.simulator.evaluator_files import listed_files, shell_words
from hopspy.digests import digest_of
from hopspy.evaluators.program.trees import files_in
from hopspy.journal.contents import FILE, Contents
from hopspy.parameters import Settings

_OPENING = " # hopspy simulator 1: "
_COMMENT = re.compile(rf"{_OPENING}([0-9a-f]{{16}})")


def digest(inputs: Mapping[str, Any], evaluator: Settings, contents: Contents) -> str:
    """A digest of the command, the templates, the objective's pattern and the named files.

    Cache files go from machine to machine, so installed programs and wildcards' matches are left
    out. The limits have a comment of their own.
    """
    stated = {name: value for name, value in inputs.items() if name != '"Constraints"'}
    words = [*shell_words(evaluator["Executable Name"]), *listed_files(evaluator, "Linked Files")]
    named = (file for word in words if not os.path.isabs(word) for file in files_in(word))
    files = {file: contents.digests[FILE + file] for file in named if FILE + file in contents.parts}
    return digest_of(json.dumps([stated, files], sort_keys=True).encode())


def comment(simulator: str) -> str:
    """The comment that records the simulator's digest after a cache record."""
    return _OPENING + simulator


def without_comments(line: str) -> tuple[str, set[str]]:
    """A line without its simulator comments, and the digests that they had."""
    return _COMMENT.sub("", line), set(_COMMENT.findall(line))
