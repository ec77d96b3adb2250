"""Every command of the manual is one that hopspy takes, and every block of them runs."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from decks import command, solved
from pages import PAGES, blocks, write_readme_files
from support import MPI_SITE, ROOT, needs_mpi, script

from hopspy.cli.main import EXAMPLES, main

pytestmark = pytest.mark.usefixtures("folder")
# tests/slurm runs the first kind, tests/executors the second, and `make test-install` the third.
RUN_ELSEWHERE = re.compile(r"#SBATCH|^srun |--dask|pip install|# size.sh")


def example(name):
    shutil.copytree(ROOT / "examples" / name, ".", dirs_exist_ok=True)
    shutil.rmtree(".hopspy", ignore_errors=True)


def finished_run():
    write_readme_files()
    assert command("params.txt", "--max-evaluations", "4").returncode == 0


def wire_and_rig():
    example("wire")
    quick = Path("params.txt").read_text().replace("int 40", "int 3")
    Path("params.txt").write_text(f'{quick}@ "Mediator"\n"Maximum Evaluations" int 40\n')
    lines = ['@ "Variable h"', '"Lower" double 0', '"Upper" double 9', '@ "Response y"']
    Path("rig.txt").write_text("\n".join([*lines, '@ "Goal"', '"Minimize" string "y"', ""]))
    Path("earlier.csv").write_text("h,y\n1,4\n5,4\n")


needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="it needs ngspice")
SCENES = {
    "around.md": (wire_and_rig, [needs_ngspice]),
    "classic-decks.md": (lambda: None, []),
    "clusters.md": (write_readme_files, [needs_mpi]),
    "evaluators.md": (lambda: example("bracket"), []),
    "methods.md": (write_readme_files, []),
    "moving.md": (lambda: example("appspack"), []),
    "report.md": (finished_run, []),
    "resuming.md": (write_readme_files, []),
    "running.md": (write_readme_files, []),
}


def runnable(page):
    return [each for each in blocks(page, "sh") if not RUN_ELSEWHERE.search(each)]


def run_in_bash(text):
    done = subprocess.run(
        ["bash", "-ec", text], env=MPI_SITE, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0 and "error" not in done.stderr, done.stderr


@pytest.mark.parametrize("name", [pytest.param(n, marks=m) for n, (_, m) in SCENES.items()])
def test_the_commands_of_a_page_run(name):
    SCENES[name][0]()
    measure = """sed -i.old '1s/$/,y/; 2,$s/$/,7/; s/,y,y/,y/; s/,,7/,7/' next.csv"""
    text = "".join(runnable(f"docs/{name}"))
    run_in_bash(text.replace("hopspy tell rig.txt next", f"{measure}\nhopspy tell rig.txt next"))
    assert list(Path().rglob("*.jsonl"))


def test_every_page_with_commands_has_a_scene():
    assert {page.name for page in PAGES if runnable(page)} == set(SCENES)


def test_the_example_of_the_help_runs():
    run_in_bash(EXAMPLES.partition(":")[2])
    assert Path("demo/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_command_in_the_text_has_options_that_exist(page):
    for line in re.findall(r"`hopspy ([^`]*)`", page.read_text()):
        words = shlex.split(line)
        named = main.commands.get(words[0], main.commands["run"])
        known = {name for each in named.params for name in (*each.opts, *each.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


def stripped(text):
    """A deck's lines without their comments, and with single blanks."""
    lines = (" ".join(re.sub(r'\s#[^"]*$', "", line).split()) for line in text.splitlines())
    return set(filter(None, lines))


def test_the_deck_that_is_explained_runs():
    write_readme_files()
    Path("params.txt").write_text(blocks("docs/decks.md", "text")[0])
    assert "Lowest mass: 0.72" in command("params.txt").stdout


@pytest.mark.parametrize(
    "name", ["by-names", "design-jobs", "fitting", "fronts", "noisy", "report", "evaluators"]
)
def test_the_parts_of_decks_are_from_decks_that_run(name):
    decks = [path.read_text() for path in ROOT.glob("examples/*/params.txt")]
    decks += [blocks("docs/decks.md", "text")[0], '"Function" string "model:simulate"']
    assert stripped("".join(blocks(f"docs/{name}.md", "text"))) <= stripped("\n".join(decks))


def test_the_parts_that_read_a_table_run():
    table = "Node Results\\nstation day Pressure\\n" + "B 2013-01-02 3\\n" * 6 + "A 2013-01-02 1\\n"
    script("sim", f"#!/bin/sh\nprintf '{table}'\n")
    rest = '@ "Variable h"\n"Start" double 1\n@ "Goal"\n"Minimize" string "h + sum(pressure)"\n'
    rest += '@ "Evaluator"\n"Executable Name" string "./sim {h}"\n'
    Path("deck.txt").write_text("".join(blocks("docs/reading.md", "text")) + rest)
    assert "sum(pressure) = 19" in command("check", "deck.txt", "--evaluate").stdout


def test_the_classic_template_runs():
    Path("mesh").mkdir()
    Path("steel.dat").touch()
    Path("beam.inp").write_text("{width} {height}\n")
    script("solver", "#!/bin/sh\nprintf 'mass = 7\\nstress 9\\nfrequency 50\\n'\n")
    rest = '@ "Problem Definition"\n"Scaling" vector 2 1 1\n"Initial X" vector 2 1 1\n'
    Path("deck.txt").write_text(blocks("docs/classic-decks.md", "text")[1] + rest)
    done = command("check", "deck.txt", "--evaluate", "--method", "auto")
    assert done.returncode == 0 and "the point is feasible" in done.stdout, done.stderr


def test_the_appspack_deck_runs():
    example("appspack")
    Path("deck.apps").write_text(blocks("docs/moving.md", "text")[0])
    assert solved("deck.apps")[1]["f"] == pytest.approx(12, abs=1e-3)


def test_the_deck_of_the_reference_runs():
    script("simulator", '#!/bin/sh\necho "mass = $1"\n')
    Path("deck.txt").write_text(blocks("docs/deck-reference.md", "text")[0])
    assert "Lowest mass: 10," in command("deck.txt").stdout
