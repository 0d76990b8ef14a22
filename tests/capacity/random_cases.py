"""Random assignments with their reference values, for the property tests."""

import itertools

import numpy as np
from hypothesis import strategies as st

import optmesh
from optmesh.problems.capacity.data import Assignment, data_of
from tests.capacity import brute_force

SEEDS = st.integers(0, 10**6)
NETWORK_TYPES = st.integers(1, 4)  # As brute_force.random_instance defines them.


def random_case(seed, network_type, routers=7):
    """Return an instance, an assignment within its limits, and that assignment's true value.

    The value comes from the independent LP in ``brute_force``, and is None if it is infeasible.
    """
    document = brute_force.random_instance(seed, network_type, routers, channels=3)
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    rng = np.random.default_rng(seed)

    # Most routers share the first channel, so that most cases are connected.
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[np.arange(routers), rng.choice(3, routers, p=[0.8, 0.1, 0.1])] = True
    for router, channel in rng.integers([routers, 3], size=(2 * routers, 2)):
        below_total = data.total_radios is None or tuned.sum() < data.total_radios
        if tuned[router].sum() < data.max_radios[router] and below_total:
            tuned[router, channel] = True
    gateways = data.fixed_gateways
    if data.place_gateways:
        gateways = rng.permutation(routers) < data.place_gateways

    assignment = Assignment(tuned=tuned, gateways=gateways)
    return instance, assignment, reference_value(document, data, assignment)


def reference_value(document, data, assignment):
    """Return an assignment's objective by the LP in ``brute_force``, or None if infeasible."""
    gateways = list(itertools.compress(data.mesh.ids, assignment.gateways))
    return brute_force.routing_value(document, channel_labels(data, assignment.tuned), gateways)


def channel_labels(data, tuned):
    """Turn a mask of routers by channels into each router's list of channels, by its id."""
    return {
        router: list(itertools.compress(data.channels, row))
        for router, row in zip(data.mesh.ids, tuned, strict=True)
    }


def assert_within_radio_limits(data, tuned):
    radios = tuned.sum(axis=1)
    assert (radios >= 1).all()
    assert (radios <= data.max_radios).all()
    if data.total_radios is not None:
        assert radios.sum() <= data.total_radios
