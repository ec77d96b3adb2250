"""The generated pages are current, and what the manual shows really runs."""

import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from decks import forked
from support import ENVIRONMENT, ROOT, run, script

import hopspy
from hopspy import tuning
from hopspy.tuning.comparison import PairedComparison

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def readme_files(folder):
    Path("params.txt").write_text(blocks("README.md", "text")[0])
    Path("sim.py").write_text(blocks("README.md", "python")[0])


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


def test_the_recipes_are_the_examples_and_run(folder):
    shutil.copytree(ROOT / "examples/bracket", folder, dirs_exist_ok=True)
    shown = "".join(blocks("docs/by-names.md", "text")).splitlines()
    assert set(shown) <= set(Path("params.txt").read_text().splitlines())
    subprocess.run(["sh", "-ec", blocks("docs/by-names.md", "sh")[0]], env=ENVIRONMENT, check=True)
    assert "largest stress" in Path("best/out/results.txt").read_text()


def test_the_recipes_of_design_jobs_are_from_their_examples():
    decks = (ROOT / "examples" / name / "params.txt" for name in ("truss", "wire", "amplifier"))
    lines = {line for deck in decks for line in deck.read_text().splitlines()}
    assert set("".join(blocks("docs/design-jobs.md", "text")).splitlines()) <= lines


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
