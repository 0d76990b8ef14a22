"""Helpers for the tables of a result, and the columns that all kinds share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from optmesh.network.model import Network

# A table as a list or an array of values per column name. A result makes a DataFrame from it, so
# this layer does not need to import pandas.
Columns = dict[str, Any]
# A channel, a cable or a gateway counts as saturated from this share of its capacity on.
SATURATED = 0.999


def router_columns(network: Network, radios: Mapping[str, tuple[int | str, ...]]) -> Columns:
    """Build the first columns of ``result.nodes``, given the channels of each router by its id."""
    nodes = network.nodes
    channels = [radios.get(node.id, ()) for node in nodes]
    return {
        "router": [node.id for node in nodes],
        "name": [node.name or node.id for node in nodes],
        # In an array of floats, a missing coordinate becomes NaN.
        "x": np.array([node.x for node in nodes], dtype=float),
        "y": np.array([node.y for node in nodes], dtype=float),
        "lat": np.array([node.lat for node in nodes], dtype=float),
        "lon": np.array([node.lon for node in nodes], dtype=float),
        "gateway": [node.gateway for node in nodes],
        "channels": channels,
        "radios_used": [len(router_channels) for router_channels in channels],
    }


def columns_of(rows: Sequence[Sequence[object]], names: Sequence[str]) -> Columns:
    """Turn rows of values into columns with these names."""
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def object_column(values: Iterable[object]) -> np.ndarray:
    """Return a column of objects, in which pandas does not turn 36 into 36.0 beside a None."""
    return np.fromiter(values, dtype=object)
