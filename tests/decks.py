"""Reading and running decks in the test's own process or a fork, which saves starting one."""

import contextlib
import io
import json
import multiprocessing
import os
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import pytest
from support import BIN, ENVIRONMENT, messages, script

import hopspy
from hopspy.cli.main import main
from hopspy.deck.reader import read_deck


def appspack_deck(linear="", solver="", evaluator="", heading="Linear", more="", name="deck.txt"):
    """A deck for `bowl_script` on [-1, 1]^2. The lines given come last, so they win."""
    bounds = {"Lower": "-1 -1", "Upper": "1 1"}
    usual = [f'"{side}" vector 2 {v}' for side, v in bounds.items() if f'"{side}"' not in linear]
    lines = [f'@ "{heading}"', *usual, linear]
    lines += ['@ "Evaluator"', evaluator or '"Executable Name" string "./sim"']
    Path(name).write_text("\n".join([*lines, '@ "Solver"', solver, "@@", more, ""]))
    return name


def answering(text, status=0):
    """An evaluator that always writes this text, and logs its arguments to calls.log."""
    Path("answer").write_bytes(text.encode())
    script("sim", f'#!/bin/sh\necho "$3" >> calls.log\ncat answer > "$2"\nexit {status}\n')


def changed_deck(text, changes):
    """Write deck.txt from a text. `changes` has each old part, and then its new one."""
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    Path("deck.txt").write_text(text)
    return "deck.txt"


def solved(*words):
    """What a command that must succeed has printed, and its JSON result."""
    done = command(*words, "--json", "result.json")
    assert done.returncode == 0, done.stderr
    return done, json.loads(Path("result.json").read_text())


def refusal(deck, *arguments):
    """The message with which a deck is refused."""
    with pytest.raises(hopspy.InputError) as refused:
        read_deck(deck, *arguments)
    return str(refused.value)


def remarks(deck):
    return "\n".join(read_deck(deck).remarks)


def line_of(text, deck="deck.txt"):
    """The place of the first line that holds this text, as messages give it."""
    lines = Path(deck).read_text().splitlines()
    return f"{deck}:{next(n for n, line in enumerate(lines, 1) if text in line)}:"


def solve(deck, **options):
    """hopspy.solve, without the warnings about the deck."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return hopspy.solve(deck, **options)


class Done(NamedTuple):
    returncode: int
    stdout: str
    stderr: str


def command(*arguments):
    """What `hopspy ARGUMENTS` returns and prints."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main(list(arguments), prog_name="hopspy")
    return Done(ended.value.code, out.getvalue(), messages(err.getvalue()))


def forked(*arguments, timeout=120):
    """What `hopspy ARGUMENTS` returns and prints in a fork, which has the modules imported already.

    Unlike with `command`, the text includes Python's warnings and what child processes print.
    """
    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        fork = multiprocessing.get_context("fork").Process(target=_main, args=(arguments, out, err))
        with warnings.catch_warnings(action="ignore"):  # that pytest-xdist has a thread
            fork.start()
        try:
            fork.join(timeout)
            assert fork.exitcode is not None, "waited in vain"
        finally:
            fork.kill()
            fork.join()
        out.seek(0)
        err.seek(0)
        return Done(fork.exitcode, out.read(), messages(err.read()))


def _main(arguments, out, err):
    """Run the command with the streams, environment and warnings of a new process."""
    for number, file in enumerate([sys.stdin, out, err]):  # multiprocessing has opened /dev/null
        os.dup2(file.fileno(), number)
    sys.stdout, sys.stderr, sys.argv = out, err, [str(BIN / "hopspy"), *arguments]
    os.environ.update(ENVIRONMENT)
    warnings.resetwarnings()
    for hidden in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
        warnings.simplefilter("ignore", hidden)
    warnings.showwarning = lambda *parts: err.write(warnings.formatwarning(*parts[:4]))
    main()


def files():
    """The names in the current folder, but for the journal's."""
    return {path.name for path in Path().iterdir()} - {".hopspy", "__pycache__"}
