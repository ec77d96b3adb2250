"""The first-problem page, followed from top to bottom in one shell."""

import re
import subprocess
from pathlib import Path

from support import ENVIRONMENT, ROOT

PAGE = (ROOT / "docs" / "first-problem.md").read_text()
_DIVIDER = "-- next command --"


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S))


def as_pattern(shown):
    """Three dots stand for any lines, or within a line for any text."""
    lines = [
        r"(?:.*\n)*?" if line == "..." else re.escape(line).replace(r"\.\.\.", ".*") + r" *\n"
        for line in shown.splitlines()
    ]
    return "".join(lines)


def test_the_commands_print_what_is_shown_and_the_snippets_are_in_the_files(folder):
    steps = [step.split("\n", 1) for step in re.split(r"(?m)^\$ ", blocks("console"))[1:]]
    script = "".join(f"{command}\necho '{_DIVIDER}'\n" for command, _ in steps)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(["bash", "-ec", script], env=ENVIRONMENT, timeout=300, **streams)
    assert done.returncode == 0, done.stdout
    for (command, shown), printed in zip(steps, done.stdout.split(f"{_DIVIDER}\n")):
        assert re.fullmatch(as_pattern(shown), printed), f"$ {command}\n{printed}"

    deck = Path("tank/params.txt").read_text().splitlines()
    assert [line for line in blocks("text").splitlines() if line and line not in deck] == []
    assert Path("tank/report.html").exists() and Path("tank/history.csv").exists()
