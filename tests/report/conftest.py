"""Fixtures that the tests of the report share."""

import pytest

import optmesh
from tests.report.support import AWKWARD_NAMES, FORMULA_NAME, HTML_NAME, MATHEMATICS_NAME
from tests.support import chain_instance, with_changes


@pytest.fixture(scope="session")
def result_with_awkward_names():
    """A plan for three routers with lat and lon. Instance, routers and channels need escaping."""
    changes = {"name": HTML_NAME, "network.channels": [FORMULA_NAME, MATHEMATICS_NAME]}
    document = with_changes(chain_instance(), changes)
    for index, node in enumerate(document["network"]["nodes"]):
        node.update(name=AWKWARD_NAMES[index], x=None, y=None, lat=50 + index / 1000, lon=8)
    return optmesh.solve(optmesh.Instance(**document))
