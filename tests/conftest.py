import compileall
import gc
import os
import random
import sys

import pytest
from functions import with_other_digits
from hypothesis import settings
from searching import Recorder

from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.problem.outcome import LIMITS

# The tests may themselves be run in a batch job, which hopspy would heed.
for name in list(os.environ):
    if name.startswith(("SLURM_", "LSB_JOBID", "PBS_JOBID", "SGE_JOB")):
        del os.environ[name]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--last-digits",
        type=int,
        metavar="SEED",
        help="change the last digits of every value that is evaluated in the tests' own process",
    )


def pytest_configure(config):
    """Where Python writes no bytecode, each start of a command would compile hopspy anew."""
    if not hasattr(config, "workerinput"):  # once, and not in each of xdist's workers
        compileall.compile_dir(config.rootpath / "hopspy", quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the tests' bytecode, and spare the garbage collector what lasts for the whole run."""
    gc.disable()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "dont_write_bytecode", False)
            return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)  # new objects between sweeps
        gc.enable()


def pytest_collection_modifyitems(items):
    """Dask's tests go first: one waits 15 s for a lost scheduler, and others can run meanwhile."""
    items.sort(key=lambda item: item.path.name != "test_dask.py")


@pytest.fixture
def perturb(pytestconfig):
    """A function that gives an outcome the last digits of --last-digits, if that is given."""
    seed = pytestconfig.getoption("last_digits")

    def perturbed(outcome):
        if seed is None or outcome is None:
            return outcome
        responses = outcome.responses.items()
        changed = {k: v if k == LIMITS else with_other_digits(v, seed) for k, v in responses}
        return outcome._replace(responses=changed)

    return perturbed


@pytest.fixture(autouse=True)
def last_digits(request):
    """Apply --last-digits to both evaluators that call a Python function."""
    is_asked = request.config.getoption("last_digits") is not None
    with pytest.MonkeyPatch.context() as patch:
        if is_asked and not request.node.get_closest_marker("exact_values"):
            perturb = request.getfixturevalue("perturb")
            for kind in (FunctionEvaluator, Recorder):
                patch.setattr(kind, "evaluate", lambda *a, plain=kind.evaluate: perturb(plain(*a)))
        yield


@pytest.fixture
def virtual_workers(pytestconfig, monkeypatch):
    """Run "workers" on a simulated clock, so that the order of results does not depend on the load.

    The durations are random, and --last-digits gives other ones.
    """
    clock = random.Random(pytestconfig.getoption("last_digits") or 0)

    def executor(evaluator, workers):
        return SimulatedExecutor(evaluator, workers, lambda x: clock.lognormvariate(0, 1))

    monkeypatch.setattr("hopspy.run.LocalExecutor", executor)


@pytest.fixture
def short_patience(monkeypatch):
    """Wait only briefly for an output file, in a test whose evaluator never writes it."""
    monkeypatch.setattr("hopspy.evaluators.processes.late_files._PATIENCE", 0.2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder, which is also the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
