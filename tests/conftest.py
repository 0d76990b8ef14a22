import pytest
from hypothesis import settings

from optmesh.base import compilation
from optmesh.cli.main import main
from optmesh.solving import registry
from tests.support import CommandResult

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    """Let the two workers compile the kernels from opposite ends, and share them by the cache."""
    if getattr(session.config, "workerinput", {}).get("workerid") == "gw1":
        compilation._kernels.reverse()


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
