"""Every example runs as its README says, and finds its optimum."""

import json
import math
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
from decks import forked
from faults import output, running
from support import MPI_SITE, ROOT, needs_mpi

import hopspy

FOLDER = ROOT / "examples"


class Example(NamedTuple):
    deck: str
    x: tuple[float, ...] | None  # None if many points are as good
    f: float
    x_tolerance: float = 0.01
    f_tolerance: float = 1e-3
    leaves: tuple[str, ...] = ()  # the files that its deck asks for
    needs: str = "sh"  # a program that not every machine has
    refuses_points: bool = False


EXAMPLES = {
    "cluster": Example("params.txt", (4, 0.5, 0.25), 1, leaves=("best.txt",)),
    "bounds": Example("params.txt", (2, 0.3, 1.5), 0, x_tolerance=0.02),
    "linear": Example("params.txt", (5, 2, 3), 35),
    "degenerate": Example("params.txt", (2, 2, 2), 6, needs="cc"),
    "appspack": Example("params.apps", (2, 2), 12, refuses_points=True),
    "nonlinear": Example("params.txt", (1, 2), 18.85, x_tolerance=0.05, f_tolerance=0.01),
    "pressure-vessel": Example("params.txt", (13, 7, 42.098, 176.637), 6059.714, f_tolerance=0.01),
    "lennard-jones": Example("params.txt", None, -9.103852, f_tolerance=1e-5),
    "circuit": Example("params.txt", (12, 15, 2.2), 0, x_tolerance=0.02, needs="ngspice"),
    "diode": Example("params.txt", (2.5e-9, 1.7508, 0.592), 2.817e-5, 0.001, 1e-7, needs="ngspice"),
    "runoff": Example("params.txt", (194.3, 2.169, 0.5594, 3.242, 38.02), 14.2231, 0.2),
    "ode-fit": Example("params.txt", (0.5544, 0.028, 0.795, 0.0237), 0.00358, 0.001, 1e-5),
    "filter": Example("params.txt", (1.5e-7, 3.3e-3, 1.5e-7), 33.187, 1e-9, needs="ngspice"),
    "bracket": Example("params.txt", (105.78, 25.36, 8, 1), 0.566496, 0.05, 1e-5),
    "truss": Example("params.txt", None, 103.6717, f_tolerance=2.0, needs="ccx"),
    "wire": Example("params.txt", (1.48, 1.13, 0.84, 0.51), 3.9637, 0.02, needs="ngspice"),
    "own-citizen": Example("params.txt", (1, -1), 0),
}


def copy(name, folder):
    if not shutil.which(EXAMPLES[name].needs):
        pytest.skip(f"it needs {EXAMPLES[name].needs}, which is not installed")
    shutil.copytree(FOLDER / name, folder, dirs_exist_ok=True, ignore=lambda *_: [".hopspy"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_finds_its_optimum(name, folder):
    example = EXAMPLES[name]
    copy(name, folder)
    if (folder / "Makefile").exists():
        subprocess.run(["make", "--always-make"], check=True)
    before = {path.name for path in folder.iterdir()}
    done = forked(example.deck, "--json", "result.json")
    result = json.loads((folder / "result.json").read_text())
    assert done.returncode == 0 and done.stderr.count("warning") == bool(result["failed"])
    assert result["feasible"] and bool(result["failed"]) == example.refuses_points
    assert example.x is None or result["x"] == pytest.approx(example.x, abs=example.x_tolerance)
    assert result["f"] == pytest.approx(example.f, abs=example.f_tolerance)
    left = {path.name for path in folder.iterdir()} - before
    assert left - {".hopspy", "__pycache__", "result.json"} <= set(example.leaves)


def test_the_filter_is_the_best_of_all_combinations_within_150_evaluations(folder):
    copy("filter", folder)
    e12 = np.array([1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2])
    parts, s = np.append(e12, 10 * e12), 2j * np.pi * np.linspace(500, 30e3, 60)
    c1, coil, c2, s = np.meshgrid(parts * 1e-8, parts * 1e-3, parts * 1e-8, s, sparse=True)
    admittance = 1 / 200 + s * c2
    voltage = 1 + s * coil * admittance
    drop = 20 * np.log10(np.abs(voltage + 200 * (admittance + s * c1 * voltage)) / 2)
    best = drop[..., -1][drop[..., :20].max(axis=-1) <= 1].max()
    found = hopspy.solve("params.txt", max_evaluations=150)
    assert found.feasible and found.fun == pytest.approx(best, rel=1e-6)


def test_the_diode_is_fitted_from_the_defaults_within_40_evaluations(folder):
    copy("diode", folder)
    found = hopspy.solve("params.txt")
    assert found.status == "converged" and found.nfev <= 40
    for name, truth in {"IS": 2.5e-9, "N": 1.75, "RS": 0.6}.items():
        error = found.standard_errors[name]
        assert abs(found.variables[name] - truth) < 2 * error < 0.1 * truth


def test_the_runoff_model_has_the_truth_in_its_intervals_and_is_validated(folder):
    copy("runoff", folder)
    found = hopspy.solve("params.txt", resume=True)
    assert found.status == "converged" and found.nfev <= 70  # it takes about 40
    for (low, high), truth in zip(found.intervals.values(), (180, 2.2, 0.55, 3.5, 45)):
        assert low < truth < high < 4 * low
    fitted, validated, efficiency, _ = found.quality.values()
    assert (fitted["count"], validated["count"]) == (731 - 55, 365 - 22)
    assert efficiency["value"] == pytest.approx(0.945, abs=0.001)
    assert forked("report", "--output", "fit.html").returncode == 0
    page = (folder / "fit.html").read_text()
    assert (
        ">2020<" in page
        and "Validation: Simulation against later_gauge" in page
        and "Autocorrelation of" in page
    )
    assert page.count("boxes best shade1") >= 4 and "161 to 228" in page


def test_auto_fits_the_ode_better_than_gss_does_with_thrice_the_evaluations(folder):
    copy("ode-fit", folder)
    auto = hopspy.solve("params.txt", method="auto")
    gss = hopspy.solve("params.txt", method="gss", max_evaluations=3 * auto.nfev)
    assert auto.nfev <= 60 and auto.fun < gss.fun


@needs_mpi
def test_the_lennard_jones_cluster_is_found_under_mpi(folder):
    copy("lennard-jones", folder)
    command = "mpirun", "-np", "3", "hopspy-mpi", "params.txt", "--json", "result.json"
    with running(*command, env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    result = json.loads((folder / "result.json").read_text())
    assert result["f"] == pytest.approx(EXAMPLES["lennard-jones"].f, abs=1e-5)
    assert [worker["evaluations"] > 0 for worker in result["workers"]] == [True, True]


@needs_mpi
def test_the_circuit_is_simulated_under_mpi(folder):
    copy("circuit", folder)
    command = "mpirun", "-np", "3", "hopspy-mpi", "params.txt", "--method", "gss"
    options = "--max-evaluations", "6", "--json", "result.json"
    with running(*command, *options, env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    result = json.loads((folder / "result.json").read_text())
    assert (result["evaluations"], result["failed"]) == (6, 0)
    assert list((folder / ".hopspy/evaluations").iterdir()) == [folder / result["folder"]]


def test_the_store_meets_its_service_level_at_nearly_the_least_cost(folder):
    shutil.copytree(FOLDER / "inventory", folder, dirs_exist_ok=True)
    found = hopspy.solve("params.txt", workers=1)
    (served,) = found.constraints
    assert found.feasible and 0.95 <= served.value < 0.98 and 0 < served.error < 0.01
    assert 18 < found.fun < 20.5 and 0 < found.fun_error < 0.3 and found.nfev <= 150


@pytest.mark.skipif(not shutil.which("ngspice"), reason="it needs ngspice")
def test_the_front_of_the_filter_spans_what_its_constraint_allows(folder):
    shutil.copytree(FOLDER / "filter-front", folder, dirs_exist_ok=True)
    found = hopspy.solve("params.txt", max_evaluations=60)
    loss, rejection = np.transpose([each.fun for each in found.front])
    assert loss[0] < 0.2 and 1.5 < loss[-1] <= 3 and (np.diff(rejection) > 0).all()
    assert rejection[loss <= 1.5].max() > 30 and len(loss) >= 6


@pytest.mark.skipif(not shutil.which("ngspice"), reason="it needs ngspice")
def test_the_amplifier_has_its_yield_at_a_low_current(folder):
    shutil.copytree(FOLDER / "amplifier", folder, dirs_exist_ok=True)
    found = hopspy.solve("params.txt", max_evaluations=400)
    assert found.fun < 0.9 and found.constraints[0].value > 0.93


def tuned(name, folder, *options):
    shutil.copytree(FOLDER / name, folder, dirs_exist_ok=True, ignore=lambda *_: [".hopspy"])
    done = forked("tune", "deck.txt", "--json", "result.json", *options)
    result = json.loads((folder / "result.json").read_text())
    # Far from its defaults, the incomplete LU may break down.
    assert done.returncode == 0 and done.stderr.count("warning") == bool(result["failed"])
    return result


def test_the_finite_difference_step_is_tuned(folder):
    result = tuned("tune-finite-difference", folder)
    h, x = result["parameters"]["h"], math.pi / 4
    assert result["f"] == abs((math.sin(x + h) - math.sin(x)) / h - math.cos(x)) < 2e-8


def test_the_tuned_gmres_beats_its_defaults_on_the_validation_problems(folder):
    result = tuned("tune-gmres", folder, "--max-evaluations", "100")
    assert result["feasible"] and result["tuning"]["gain"] > 0.3
    assert result["validation"]["gain"] > 0.3 and not result["validation"]["broken"]


def test_every_example_is_tested_and_listed():
    names = {path.name for path in FOLDER.iterdir() if path.is_dir()}
    readme = (FOLDER / "README.md").read_text()
    tested = {
        *EXAMPLES,
        "amplifier",
        "inventory",
        "filter-front",
        "tune-finite-difference",
        "tune-gmres",
    }
    assert names == tested == {name for name in names if f"[{name}]({name})" in readme}
