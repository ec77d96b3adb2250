"""The page of every kind of run in a real browser, on a desk and on a phone."""

import html
import json
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from decks import command
from reports import evaluation, write_journal

import hopspy
from hopspy import tuning

BROWSER = shutil.which("chromium")
SCREENS = [(1280, 720), (400, 720)]
LONG = "a_very_long_name_of_a_part_" * 2
# For each frame: the texts that reach beyond their card or the screen, and where the answer is.
PROBE = """
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")]
  .map(frame => {
    const page = frame.contentDocument, faults = [];
    const top = query => page.querySelector(query).getBoundingClientRect();
    const answer = [top(".answer").bottom, top("main .card").top];
    page.querySelectorAll("details").forEach(each => each.open = true);
    const texts = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const text = texts.currentNode, range = page.createRange();
      range.selectNodeContents(text);
      const box = range.getBoundingClientRect();
      const room = text.parentElement.closest(".scroll, .card, body").getBoundingClientRect();
      if (box.width && (box.left < room.left - 1 || box.right > room.right + 1))
        faults.push(text.data);
    }
    const wide = [page.documentElement, ...page.querySelectorAll(".scroll")];
    wide.filter(each => each.scrollWidth > each.clientWidth + 1)
      .forEach(each => faults.push("scrolls sideways: " + each.textContent.slice(0, 60)));
    return {page: frame.title, faults, answer};
  }));
"""


def design(v, seed=0):
    noise = np.random.default_rng(seed).normal() * bool(seed)
    return {"mass": 1e-7 * (v["h"] + 0.1 * noise), "sag": v.get("load", 1) * 6e8 / v["h"]}


def optimize(function=design, more=(), **arguments):
    arguments = {"minimize": "mass", "max_evaluations": 20} | arguments
    hopspy.optimize(function, [hopspy.real("h", 8, 1, 10), *more], journal="run.jsonl", **arguments)


def fit():
    t = np.linspace(0, 1, 200)
    data = {"measured": 2.5e-9 * np.exp(-3 * t) + np.random.default_rng(0).normal(0, 1e-10, 200)}
    more = [hopspy.real("size", 1e-9, 1e-12, 1e-6), *hopspy.real("c", 0, -1, 1, count=4)]

    def curve(v):
        return {"y": v["size"] * np.exp(-v["h"] * t) + 1e-9 * np.polyval(v["c"], t)}

    optimize(curve, more, minimize=None, fit="y - measured", data=data, max_evaluations=80)


def tune():
    with warnings.catch_warnings(action="ignore"):
        tuning.tune(
            lambda setting, problem: {"COST": len(problem) * (1 + (setting[LONG] - 3) ** 2)},
            [tuning.real(LONG, 1, 0, 5)],
            problems=["a", LONG],
            validation=["ccc"],
            measures=["COST"],
            objective="sum(COST)",
            max_evaluations=20,
            journal="run.jsonl",
        )


def errands():
    Path("parts.py").write_text("def run(v):\n    return {'m': v['a'] ** 2 + 1e-9 * v['b']}\n")
    lines = [f'@ "Variable {name}"\n"Lower" double 1\n"Upper" double 1e7' for name in "ab"]
    lines += ['@ "Goal"\n"Minimize" string "m"\n@ "Evaluator"\n"Function" string "parts:run"']
    Path("deck.txt").write_text("\n".join(lines))
    for words in ("sample deck.txt --points 16", "sweep deck.txt a=1:9:3 b=1:9:3"):
        assert command(*words.split()).returncode == 0
    shutil.move(".hopspy/deck-0001.jsonl", "run.jsonl")


LIMITS = {LONG: "sag <= 3e8", "slim": "1.23456789 * h + 0.000123456789 * h^2 <= 9.87654321"}
KINDS = {
    "design": lambda: optimize(constraints=LIMITS, more=[hopspy.categorical(LONG, LONG, [LONG])]),
    "infeasible": lambda: optimize(constraints="sag <= 1"),
    "cases": lambda: optimize(
        minimize="max(mass)", constraints=LIMITS, cases={LONG: {"load": 1}, "b": {"load": 0.5}}
    ),
    "noisy": lambda: optimize(constraints=LIMITS, noisy=True, max_evaluations=30),
    "front": lambda: optimize(minimize=["mass", "sag"], more=hopspy.real("w", 1, 0, 2, count=12)),
    "fit": fit,
    "tuning": tune,
    "errands": errands,
    "classic": lambda: write_journal(
        *(evaluation(n, -1.23456789e-11 * n, n, n + 2, worker=1 + n % 2) for n in range(9)),
        evaluation(9, None, message=LONG, detail=LONG * 3),
    ),
}


@pytest.mark.skipif(not BROWSER, reason="it needs chromium, which is not installed")
def test_nothing_is_clipped_and_the_answer_is_on_the_first_screen(folder):
    frames = []
    for kind, run in KINDS.items():
        run()
        assert command("report", "run.jsonl", "--output", f"{kind}.html").returncode == 0
        Path("run.jsonl").unlink()
        frames += [
            f'<iframe src="{kind}.html" title="{kind} {w}" width={w} height={h}></iframe>'
            for w, h in SCREENS
        ]
    Path("all.html").write_text(f"<body>{''.join(frames)}<script>{PROBE}</script>")
    words = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    words += [f"--user-data-dir={folder}/profile", Path("all.html").resolve().as_uri()]
    done = subprocess.run([BROWSER, *words], capture_output=True, text=True, timeout=300)
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.S)[1]))
    assert len(seen) == len(frames)
    assert {each["page"]: each["faults"] for each in seen if each["faults"]} == {}
    assert [each for each in seen if max(each["answer"]) > SCREENS[0][1] - 100] == []
