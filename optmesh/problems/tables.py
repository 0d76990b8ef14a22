"""The columns that the tables of all kinds share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optmesh.network.model import Network

Columns = dict[str, Any]  # What a DataFrame is made from.


def router_columns(network: Network, radios: Mapping[str, tuple[int | str, ...]]) -> Columns:
    nodes = network.nodes
    return {
        "router": [node.id for node in nodes],
        "name": [node.name or node.id for node in nodes],
        **{
            key: np.array([getattr(node, key) for node in nodes], dtype=float)
            for key in ("x", "y", "lat", "lon")
        },
        "gateway": [node.gateway for node in nodes],
        "channels": [radios.get(node.id, ()) for node in nodes],
        "radios_used": [len(radios.get(node.id, ())) for node in nodes],
    }


def columns_of(rows: Sequence[Sequence[object]], names: Sequence[str]) -> Columns:
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}
