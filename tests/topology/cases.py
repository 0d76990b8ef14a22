"""Small topology instances for the tests, as dicts with the keys of an instance file."""

import optmesh

# The radio of Maleki and Mirjalily's simulations, but without an interference range.
RADIO = {
    "max_power_dbm": 20,
    "noise_dbm": -90,
    "path_loss_exponent": 2.5,
    "reference_distance_m": 1,
}


def instance_document(positions, demands, *, connectivity=1, radios=1, channels=1, links=None):
    """Return an instance with routers at these positions in metres, and a range of 350 m.

    Each demand is a pair of a source and a target. It has 27 MB, which take 4 s at 54 Mb/s.
    """
    network = {
        "nodes": [
            {"id": router, "x": x, "y": y, "radios": radios} for router, (x, y) in positions.items()
        ],
        "channels": list(range(channels)),
        "radio": RADIO,
        "range_m": 350,
    }
    if links is not None:
        network["links"] = [{"source": source, "target": target} for source, target in links]
    problem = {
        "kind": "topology",
        "connectivity": connectivity,
        "demands": [
            {"source": source, "target": target, "megabytes": 27} for source, target in demands
        ],
    }
    return {"network": network, "problem": problem}


def run_fitc(document, **options):
    return optmesh.solve(optmesh.Instance(**document), "fitc", **options)


# Router c is 1,000 m from the nearest other router, so this network needs relays.
DISCONNECTED = instance_document(
    {"a": (0, 0), "b": (100, 0), "c": (1100, 0)}, [("a", "c")], radios=2, channels=3
)
