import compileall
import os

import pytest
from hypothesis import settings

# The tests may themselves be run in a batch job, which hopspy would heed.
for name in list(os.environ):
    if name.startswith(("SLURM_", "LSB_JOBID", "PBS_JOBID", "SGE_JOB")):
        del os.environ[name]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure(config):
    """Where Python writes no bytecode, each start of a command would compile hopspy anew."""
    if not hasattr(config, "workerinput"):  # once, and not in each of xdist's workers
        compileall.compile_dir(config.rootpath / "hopspy", quiet=2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder, which is also the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
