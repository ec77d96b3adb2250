"""A wheel and a git URL each install outside the checkout. It needs a package registry."""

import subprocess
import sys
from pathlib import Path

import pytest
from pages import write_readme_files
from support import ROOT


def output(*words):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("source", ["wheel", "url"])
def test_the_readme_deck_runs_and_is_reported(source, folder):
    output(sys.executable, "-m", "venv", "env")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        output("env/bin/pip", "wheel", "--quiet", "--no-deps", package)
        (package,) = Path().glob("*.whl")
    output("env/bin/pip", "install", "--quiet", "--no-compile", package)
    write_readme_files()
    assert "Lowest mass: 0.72" in output("env/bin/hopspy", "params.txt")
    assert "mass 0.72, " in output("env/bin/hopspy", "report", "--output", "design.zip")
    assert Path("env/share/man/man1/hopspy.1").exists()
