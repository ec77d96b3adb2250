"""hopspy's own time and memory for each feature, at a usual size and at ten times that.

Each job has a simulator that costs next to nothing. Its time is that of the processor, over a tiny
run's, which is mostly imports. Give jobs' names to run only those.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import numpy as np
from measuring import HOPSPY

Commands = list[str]
EVALUATOR = '@ "Evaluator"\n"Function" string "model:simulate"\n'
BOWL = 'x = np.array([v[f"x{i}"] for i in range(6)])\n    y = ((x - 0.3) ** 2).sum()\n    '
SIX = "".join(f'@ "Variable x{i}"\n"Lower" double 0\n"Upper" double 1\n' for i in range(6))


def write(deck: str, body: str, head: str = "") -> None:
    """Write a deck, and the function that it calls."""
    Path("deck").write_text(deck + EVALUATOR)
    Path("model.py").write_text(f"import numpy as np\n{head}\ndef simulate(v):\n    {body}\n")


def goal(kind: str, text: str, constraint: str = "") -> str:
    return (
        f'@ "Goal"\n"{kind}" string "{text}"\n'
        + f'@ "Constraints"\n"c" string "{constraint}"\n' * bool(constraint)
    )


def array(count: int) -> str:
    return f'@ "Variable h"\n"Count" int {count}\n"Lower" double 0.1\n"Upper" double 5\n'


def table(path: str, heading: str, rows: object) -> None:
    Path(path).write_text(heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))  # type: ignore[attr-defined]


def cases(count: int) -> Commands:
    table("cases.csv", "name,load", ((f"c{k}", 1 + np.sin(k)) for k in range(count)))
    deck = SIX + '@ "Cases"\n"File" string "cases.csv"\n' + goal("Minimize", "mean(y)", "g <= 1")
    write(deck, BOWL + 'return {"y": y, "g": v["load"] * (1 - x[0] * x[1])}')
    return [f"deck --max-evaluations {20 * count}", "report --output r.html"]


def arrays(count: int) -> Commands:
    deck = array(count) + goal("Minimize", "sum(h)", "diff(h) <= 0 and sag <= 1")
    write(deck, 'return {"sag": np.mean(np.linspace(9, 1, len(v["h"])) / v["h"] ** 3)}')
    return [f"deck --max-evaluations {3 * count}"]


def catalogue(count: int) -> Commands:
    table(
        "parts.csv",
        "size,price",
        ((1 + k / count, 1 + k / count + np.sin(k) / 99) for k in range(count)),
    )
    deck = '@ "Variable h"\n"Count" int 4\n"Catalogue" string "parts.csv"\n'
    write(
        deck + goal("Minimize", "sum(h.price)", "sag <= 1"),
        'return {"sag": np.mean(2 / v["h"] ** 3)}',
    )
    return ["deck --max-evaluations 60"]


def coarse(count: int) -> Commands:
    deck = array(count) + '@ "Define"\n"cells" string "9"\n@ "Coarse"\n"cells" string "3"\n'
    write(
        deck + goal("Minimize", "y"),
        'return {"y": 1 + np.mean((np.log(v["h"]) - 1 / v["cells"]) ** 2)}',
    )
    return ["deck --max-evaluations 6"]


def sample(count: int) -> Commands:
    write(SIX + goal("Minimize", "y"), BOWL + 'return {"y": y}')
    return [f"sample deck --points {count}", "report --output r.html"]


def sweep(count: int) -> Commands:
    write(SIX + goal("Minimize", "y"), BOWL + 'return {"y": y}')
    return [f"sweep deck x0=0:1:{count // 20} x1=0:1:20 --output s.csv", "report --output r.html"]


def ask_and_tell(count: int) -> Commands:
    x = np.random.default_rng(0).random((count, 6))
    table("runs.csv", "x0,x1,x2,x3,x4,x5,y", np.c_[x, ((x - 0.3) ** 2).sum(axis=1)])
    Path("deck").write_text(SIX + '@ "Response y"\n' + goal("Minimize", "y"))
    return ["tell deck runs.csv", "ask deck --points 4"]


def _gauge(count: int) -> list[tuple[object, ...]]:
    """Hourly dates, and a wave with correlated errors."""
    errors = np.convolve(np.random.default_rng(0).normal(size=count), np.ones(9), "same")
    levels = (2 + np.sin(np.arange(count) / 50) + errors / 99).round(4)
    return list(zip(np.datetime64("2001-01-01T00:00") + 60 * np.arange(count), levels))


def _calibration(count: int, file: str) -> None:
    deck = SIX + f'@ "Data level"\n"File" string "{file}"\n' + goal("Fit", "y - level")
    head = f"WAVES = np.sin(np.outer(np.arange(6), np.arange({count}) / 50) + 0.01)"
    write(deck, BOWL + 'return {"y": 2 + np.sin(2 * (x - 0.4) @ WAVES)}', head)


def dated_fit(count: int) -> Commands:
    table("gauge.csv", "date,level", _gauge(count))
    _calibration(count, "gauge.csv")
    return ["deck --json r.json", "report --output r.html"]


def noisy_fit(count: int) -> Commands:
    table("gauge.csv", "date,level", _gauge(count))
    _calibration(count, "gauge.csv")
    Path("model.py").write_text(
        Path("model.py").read_text().replace("2 + np", f"np.random.normal(2, 0.1, {count}) + np")
    )
    return ["deck --noisy --max-evaluations 200"]


def wide_fit(count: int) -> Commands:
    head = f"MIX = np.random.default_rng(0).normal(size=({count}, 1000))"
    body = 'return {"r": np.log(v["h"]) @ MIX + np.sin(np.arange(1000) ** 2)}'
    write(array(count) + goal("Fit", "r"), body, head)
    return ["deck"]


def workbook(count: int) -> Commands:
    schema = "http://schemas.openxmlformats.org"
    main, related = (
        f"{schema}/spreadsheetml/2006/main",
        f"{schema}/officeDocument/2006/relationships",
    )
    rows = "".join(
        f"<row><c><v>{k}</v></c><c><v>{v}</v></c></row>" for k, (_, v) in enumerate(_gauge(count))
    )
    heading = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in ("hour", "level"))
    link = f'<Relationships><Relationship Id="s" Type="{related}/%s" Target="%s"/></Relationships>'
    sheets = '<sheets><sheet name="a" sheetId="1" r:id="s"/></sheets>'
    cells = f"<sheetData><row>{heading}</row>{rows}</sheetData>"
    parts = {
        "_rels/.rels": link % ("officeDocument", "xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{related}">{sheets}</workbook>',
        "xl/_rels/workbook.xml.rels": link % ("worksheet", "worksheets/a.xml"),
        "xl/worksheets/a.xml": f'<worksheet xmlns="{main}">{cells}</worksheet>',
    }
    with zipfile.ZipFile("gauge.xlsx", "w") as file:
        for name, text in parts.items():
            file.writestr(name, text)
    _calibration(count, "gauge.xlsx")
    return ["check deck --evaluate"]


JOBS: dict[Callable[[int], Commands], int] = {
    cases: 20,
    arrays: 10,
    catalogue: 1000,
    coarse: 4,
    sample: 300,
    sweep: 1000,
    ask_and_tell: 1000,
    dated_fit: 10_000,
    noisy_fit: 1000,
    wide_fit: 10,
    workbook: 10_000,
}


# The Python door, for the commands that it has: a run, and ask and tell.
IN_PYTHON = {
    "deck": """import hopspy
hopspy.solve('deck', resume=True, max_evaluations={budget}, noisy={noisy})""",
    "tell": """import csv, hopspy
study = hopspy.Study([hopspy.real(f'x{{i}}', None, 0, 1) for i in range(6)], 'y', journal='j.jsonl')
for row in csv.DictReader(open('runs.csv')):
    study.tell({{n: float(v) for n, v in row.items() if n != 'y'}}, {{'y': float(row['y'])}})
study.ask(4)""",
}


def words_of(command: list[str], door: str) -> list[str]:
    """What is started for a command. Where a door lacks it, that is the plain command."""
    if door == "mpi" and command[0] in ("deck", "sample", "sweep"):
        return ["mpirun", "-np", "3", f"{HOPSPY}-mpi", *command]
    if door == "python" and command[0] in (*IN_PYTHON, "ask"):
        budget = command[-1] if "--max-evaluations" in command else None
        code = IN_PYTHON.get(command[0], "").format(budget=budget, noisy="--noisy" in command)
        return [sys.executable, "-c", code]
    return [HOPSPY, *command]


def measure(job: Callable[[int], Commands], size: int, door: str) -> tuple[float, float]:
    """The processor seconds of a job's commands, and their peak memory in MB."""
    seconds, peak = 0.0, 0.0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for command in map(str.split, job(size)):
            with open("said", "w") as said:
                child = subprocess.Popen(words_of(command, door), stdout=said, stderr=said)
                _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"{job.__name__}: {Path('said').read_text()[-800:]}")
            seconds, peak = (
                seconds + usage.ru_utime + usage.ru_stime,
                max(peak, usage.ru_maxrss / 1024),
            )
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*")
    parser.add_argument("--door", choices=("deck", "python", "mpi"), default="deck")
    parser.add_argument("--times", type=int, default=10, help="the larger size, over the usual")
    arguments = parser.parse_args()
    tiny = min(
        measure(lambda _: sample(0) and ["deck --max-evaluations 9"], 0, arguments.door)[0]
        for _ in range(3)
    )
    print(
        f"A tiny run takes {tiny:.2f} s.\n{'Job':14}{'Size':>8}{'Usual':>8}{'Larger':>8}{'MB':>7}"
    )
    for job, size in JOBS.items():
        if job.__name__ in (arguments.jobs or [job.__name__]):
            usual, (larger, peak) = (
                measure(job, size, arguments.door)[0],
                measure(job, arguments.times * size, arguments.door),
            )
            print(
                f"{job.__name__:14}{size:8}{usual / tiny:8.1f}{larger / tiny:8.1f}{peak:7.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
