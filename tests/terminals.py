"""A command on a real pseudo-terminal, and a model of the screen that it draws on."""

import os
import re
import select
import subprocess
import termios
from contextlib import contextmanager

from faults import kill_with_children
from support import ENVIRONMENT, wait_for

ROWS, COLUMNS = 24, 200
_UNFINISHED = re.compile(r"\x1b(\[[?\d;]*)?\Z")
_TOKEN = re.compile(r"\x1b\[([?\d;]*)([A-Za-z])|\x1b([^\[])|([^\x1b])")


class Screen:
    """As much of a VT100 as hopspy uses; any other code is an error. Lines do not wrap."""

    def __init__(self, text):
        self.history, self.rows = [], [""] * ROWS
        self.row = self.column = 0
        self.margin = ROWS  # the rows above it scroll
        for numbers, letter, escape, character in _TOKEN.findall(_UNFINISHED.sub("", text)):
            if letter:
                self._control(letter, numbers)
            elif escape:
                self._escape(escape)
            else:
                self._print(character)

    def _print(self, character):
        if character == "\n":
            self._escape("D")
        elif character == "\r":
            self.column = 0
        else:
            assert character.isprintable()
            line = self.rows[self.row].ljust(self.column)
            self.rows[self.row] = line[: self.column] + character + line[self.column + 1 :]
            self.column += 1

    def _escape(self, letter):
        assert letter in "78D"
        if letter == "7":
            self._saved = self.row, self.column
        elif letter == "8":
            self.row, self.column = self._saved
        elif self.row == self.margin - 1:
            self.history.append(self.rows.pop(0))
            self.rows.insert(self.row, "")
        else:
            self.row = min(ROWS - 1, self.row + 1)

    def _control(self, letter, numbers):
        if letter in "AB":
            step = int(numbers or 1) * (1 if letter == "B" else -1)
            self.row = max(0, min(ROWS - 1, self.row + step))
        elif letter == "H":
            self.row, self.column = int(numbers) - 1, 0
        elif letter == "r":
            self.margin = int(numbers.removeprefix("1;") or ROWS)
            self.row = self.column = 0
        elif letter in "JK" and not numbers:
            self.rows[self.row] = self.rows[self.row][: self.column]
            if letter == "J":
                self.rows[self.row + 1 :] = [""] * (ROWS - self.row - 1)
        else:
            assert letter == "m" or numbers == "?7"

    @property
    def footer(self):
        return "\n".join(self.rows[self.margin :])

    @property
    def text(self):
        """All that has scrolled by, and what is above the margin."""
        return "\n".join(self.history + self.rows[: self.margin]).rstrip()

    @property
    def is_in_order(self):
        """The whole screen scrolls, and nothing is left below the cursor."""
        return self.margin == ROWS and not any(self.rows[self.row + 1 :])


class Terminal:
    def __init__(self, keyboard, shell):
        self.keyboard, self.shell, self._data = keyboard, shell, b""

    def received(self):
        while select.select([self.keyboard], [], [], 0)[0]:
            self._data += self.keyboard.read(65536)
        return self._data.decode(errors="ignore")

    def screen(self):
        return Screen(self.received())

    def wait_for_footer(self, text="citizens"):
        """By default, until its last row is there."""
        wait_for(lambda: text in self.screen().footer)

    def status(self):
        """Wait until the command has ended."""
        wait_for(lambda: self.received() is not None and self.shell.poll() is not None)
        return self.shell.returncode


@contextmanager
def terminal(command, **variables):
    """Run a line of bash that has a terminal of its own, as its controlling one."""
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (ROWS, COLUMNS))
    line = f"exec <>{os.ttyname(theirs)} >&0 2>&0; {command}"
    environment = ENVIRONMENT | {"TERM": "xterm", "NO_COLOR": "", "PYTHONUTF8": "1", **variables}
    shell = subprocess.Popen(["bash", "-c", line], env=environment, start_new_session=True)
    try:
        with open(ours, "r+b", buffering=0) as keyboard:
            yield Terminal(keyboard, shell)
    finally:
        os.close(theirs)
        if shell.poll() is None:
            kill_with_children(shell.pid)
        shell.wait()
