"""The manual's pages, and the blocks of code in them."""

import re
from pathlib import Path

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def write_readme_files():
    Path("params.txt").write_text(blocks("README.md", "text")[0])
    Path("sim.py").write_text(blocks("README.md", "python")[0])
