"""The generated pages are current, and what the manual shows really runs."""

import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import fields
from pathlib import Path

import pytest
from decks import forked
from pages import PAGES, blocks, write_readme_files
from support import ENVIRONMENT, ROOT, run, script

import hopspy
from hopspy import tuning
from hopspy.citizens.registry import METHODS
from hopspy.cli.options import METHOD_NAMES
from hopspy.tuning.comparison import PairedComparison


@pytest.fixture
def readme_files(folder):
    write_readme_files()


def test_the_generated_pages_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    stale = [name for name, text in pages.items() if (ROOT / name).read_text() != text]
    assert not stale, "run: make manual"


def test_the_readme_deck_prints_what_is_shown(readme_files):
    command, *shown = blocks("README.md", "console")[0].splitlines()
    done = run(*shlex.split(command.removeprefix("$ hopspy ")))
    assert (done.returncode, done.stderr) == (0, "")
    printed = [line.rstrip() for line in done.stdout.splitlines()]
    assert [line for line in shown if line != "..." and line not in printed] == []


@pytest.mark.parametrize("page", ["docs/python.md", "docs/tuning.md"])
def test_the_python_snippets_run(readme_files, page):
    code = "\n".join(blocks(page, "python"))
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_the_python_page_names_every_argument_and_attribute():
    names = {*inspect.signature(hopspy.minimize).parameters}
    names |= {*inspect.signature(hopspy.optimize).parameters}
    names |= {*inspect.signature(hopspy.solve).parameters} - {"deck"}
    names |= {field.name for field in fields(hopspy.Result)}
    text = (ROOT / "docs" / "python.md").read_text()
    assert {name for name in names if f"`{name}`" not in text} == set()


def test_the_tuning_page_names_every_argument_and_attribute():
    names = {*inspect.signature(tuning.tune).parameters}
    names |= {
        field.name for kind in (tuning.TuningResult, PairedComparison) for field in fields(kind)
    }
    text = (ROOT / "docs" / "tuning.md").read_text()
    assert {name for name in names if f"`{name}`" not in text} == set()


@pytest.mark.skipif(not shutil.which("xz"), reason="it needs xz, which is not installed")
def test_the_tuning_deck_runs(folder):
    Path("deck.txt").write_text(blocks("docs/tuning.md", "text")[0])
    script("size.sh", blocks("docs/tuning.md", "sh")[0])
    Path("samples").mkdir()
    for name in ("licence", "zzz"):  # alike, so that validation has nothing to warn of
        shutil.copy(ROOT / "LICENSE", Path("samples", name))
    done = forked("tune", "deck.txt", "--max-evaluations", "12", "--quiet")
    assert (done.returncode, done.stderr) == (0, "") and "(0 failed)" in done.stdout


def test_no_row_of_the_deck_reference_stands_twice():
    lines = (ROOT / "docs/deck-reference.md").read_text().splitlines()
    rows = Counter(line for line in lines if line.startswith("| `"))
    assert [row for row, count in rows.items() if count > 1] == []


def test_the_readme_leads_to_every_page():
    text = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []


def test_the_help_names_every_method():
    assert METHOD_NAMES.split(", ") == [each.short_name for each in METHODS]


def test_the_study_of_the_manual_ends_as_is_shown(folder, capsys):
    exec(blocks("docs/around.md", "python")[0])
    assert capsys.readouterr().out == "3.78\n"


def test_the_opal_deck_passes_on_its_untuned_parameter(folder):
    Path("deck.txt").write_text(blocks("docs/moving.md", "text")[1])
    main = "p = read_params_from_file(sys.argv[1])\nerror = abs(p['h'] - 0.1 * p['order'])\n"
    main += "write_measures_to_file(sys.argv[3], {'ERROR': error})\n"
    Path("run.py").write_text(f"import sys\n{blocks('docs/moving.md', 'python')[0]}{main}")
    done = forked("tune", "deck.txt", "--max-evaluations", "20", "--json", "result.json")
    assert done.returncode == 0 and "(0 failed)" in done.stdout
    tuned = json.loads(Path("result.json").read_text())["parameters"]
    assert tuned == {"h": pytest.approx(0.2, abs=0.1), "order": 2}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
