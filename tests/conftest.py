import compileall

import pytest
from hypothesis import settings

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
