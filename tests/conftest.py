import sys

import pytest
from hypothesis import settings

from optmesh.base.compilation import Kernel
from optmesh.cli.main import main
from optmesh.solving import registry
from tests.support import CommandResult

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    """Let the two workers compile the imported kernels from opposite ends, before any test.

    When they meet, each finds the rest in the cache. Left to the first calls, both would compile
    the same kernels at the same time, and a test that presses Ctrl-C might hit the compiler.
    """
    worker = getattr(session.config, "workerinput", {}).get("workerid")
    if worker is None:
        return
    kernels = [
        value
        for name, module in sorted(sys.modules.items())
        if name.startswith("optmesh.")
        for value in vars(module).values()
        if isinstance(value, Kernel) and value.__module__ == name
    ]
    if worker == "gw1":
        kernels.reverse()
    for kernel in kernels:
        kernel.compile()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return CommandResult(status=ended.value.code, out=printed.out, err=printed.err)

    return run


@pytest.fixture(autouse=True)
def _own_registry():
    known = dict(registry.USER_METHODS)
    yield
    registry.USER_METHODS.clear()
    registry.USER_METHODS.update(known)
