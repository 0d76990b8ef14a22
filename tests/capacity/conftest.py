import pytest

from optmesh.solving.capacity import optimizer


@pytest.fixture(autouse=True)
def _search_before_milp(monkeypatch):
    """Treat no instance as tiny, or the MILP would leave nothing to the search and the bounds.

    ``tests/test_startup.py`` tests the path of tiny instances.
    """
    monkeypatch.setattr(optimizer, "_MAX_TINY_ROUTERS", 0)
