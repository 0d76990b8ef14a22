"""A tiny capacity instance is solved without the compiler, and a run imports only what it needs."""

import subprocess
import sys

import numpy as np
import pytest

import optmesh
from optmesh.base.clock import Clock
from optmesh.base.compilation import Kernel
from optmesh.formulations.capacity.kernels import needed_contention_rows
from optmesh.heuristics.topology import formation, paths
from optmesh.problems.capacity.data import data_of
from optmesh.problems.topology import data as topology_data
from tests.capacity import brute_force
from tests.support import ROOT, assert_proves

PROGRAM = """
import sys
from contextlib import suppress
from optmesh.cli.main import main

for name in "capacity-grid-2x2", "capacity-grid-2x2-place", "capacity-grid-3x3-total":
    with suppress(SystemExit):
        main(["solve", name, "--work-limit", "10"])
slow = {"matplotlib", "numba", "scipy.integrate", "scipy.optimize", "scipy.stats"}
print("imported", sorted(slow & set(sys.modules)))

from pyomo.common.dependencies import scipy
print("probability", scipy.stats.norm.cdf(0))
"""


def test_tiny_instances_need_no_slow_import_and_pyomo_still_has_all_of_scipy():
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT, text=True)
    assert printed.count("optimal: the plan passed the checker") == 3
    assert printed.splitlines()[-2:] == ["imported []", "probability 0.5"]


@pytest.mark.parametrize("network_type", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", [0, 1, 8, 9])
def test_the_milp_before_the_search_agrees_with_brute_force(seed, network_type):
    document = brute_force.random_instance(seed, network_type)
    if seed >= 8:
        document = brute_force.with_hardware(document, 4 * seed + network_type)
    instance = optmesh.Instance(**document)
    optimum = brute_force.optimum(document)
    assert_proves(optmesh.solve(instance, work_limit=10), optimum)

    stopped = optmesh.solve(instance, work_limit=0.003)
    if optimum is not None:
        assert stopped.bound >= optimum - 1e-6


def test_plain_python_finds_the_same_contention_rows():
    data = data_of(optmesh.load("capacity-grid-4x4"))
    rng = np.random.default_rng(0)
    for density in np.linspace(0, 1, 20):
        live = rng.random((len(data.mesh.links), data.channel_count)) < density
        arguments = (live, data.conflicts.indptr, data.conflicts.indices)
        compiled = needed_contention_rows(*arguments)
        assert needed_contention_rows.__wrapped__(*arguments).tolist() == compiled.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_plain_python_finds_the_same_backbone(seed, monkeypatch):
    instance = optmesh.generate("random", kind="topology", routers=8, flows=3, seed=seed)
    data = topology_data.data_of(instance)
    links = np.ones(len(data.signals.links), dtype=bool)
    weights = formation.PathWeights(*np.random.default_rng(seed).random(3))

    monkeypatch.setattr(formation, "_MAX_ROUTERS_FOR_PLAIN_PYTHON", 0)
    compiled = formation.select_backbone(data, links, weights, Clock())
    for module in formation, paths:
        for name, value in list(vars(module).items()):
            if isinstance(value, Kernel):
                monkeypatch.setattr(module, name, value.__wrapped__)
    plain = formation.select_backbone(data, links, weights, Clock())
    assert (plain.links.tolist(), plain.paths) == (compiled.links.tolist(), compiled.paths)
