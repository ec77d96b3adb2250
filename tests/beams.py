"""A deck by names for the commands round a search, with a simulator that logs its calls."""

import csv
import io
from pathlib import Path

from decks import changed_deck, command, solved
from support import script

# The least mass with sag = 8 / (b h^3) + 1 / b <= 1 has h^3 = 16: b = 1.5, h = 2.52.
LEAST = 1.5 * 16 ** (1 / 3)
BY_HAND = """@ "Variable b"
"Lower" double 0.5
"Upper" double 5
@ "Variable h"
"Lower" double 1
"Upper" double 6
@ "Response sag"
@ "Goal"
"Minimize" string "b * h"
@ "Constraints"
"stiff" string "sag <= 1"
"""
DECK = BY_HAND.replace('sag"\n', 'sag"\n"Pattern" string "sag ="\n') + (
    '@ "Evaluator"\n"Executable Name" string "./sim {b} {h}"\n'
)


def sag(b, h):
    return 8 / (b * h**3) + 1 / b


def deck(*changes, text=DECK, before="", formula="8 / ($1 * $2^3) + 1 / $1"):
    program = f'awk -v OFMT=%.12g "BEGIN {{ print \\"sag =\\", {formula} }}"'
    script("sim", f'#!/bin/sh\necho "$*" | tee own >> {Path.cwd()}/calls\n{before}\n{program}\n')
    return changed_deck(text, changes)


def calls():
    return Path("calls").read_text().splitlines() if Path("calls").exists() else []


def done(*words):
    """What a command that must succeed has printed."""
    ended = command(*words)
    assert ended.returncode == 0, ended.stderr
    return ended


def result(*words):
    return solved(*words)[1]


def refused(*words):
    ended = command(*words)
    assert ended.returncode == 2, ended.stdout
    return ended.stderr


def table_in(text):
    return list(csv.DictReader(io.StringIO(text)))


def written(*words):
    done(*words, "--output", "own.csv")
    return table_in(Path("own.csv").read_text())
