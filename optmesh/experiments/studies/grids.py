"""Settings in which every list is an axis."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from optmesh.base.errors import InputError

Point = dict[tuple[str, ...], Any]  # By the path of keys to each value.

# Keys whose one value is a list. Their axis is a list of lists.
_LISTS = ("uplink_mbps", "downlink_mbps", "flows", "demands", "order", "rates")


def axes_of(
    grid: Mapping[str, Any], path: tuple[str, ...] = ()
) -> dict[tuple[str, ...], list[Any]]:
    axes: dict[tuple[str, ...], list[Any]] = {}
    for key, value in grid.items():
        if isinstance(value, Mapping) and key != "previous":
            axes |= axes_of(value, (*path, str(key)))
            continue
        is_axis = isinstance(value, list | tuple | range)
        if is_axis and not value:
            raise InputError("is an empty list", (*path, str(key)))
        if is_axis and path and key in _LISTS:
            is_axis = isinstance(value[0], list | tuple)
        axes[*path, str(key)] = list(value) if is_axis else [value]
    return axes


def size_of(grid: Mapping[str, Any]) -> int:
    return math.prod(map(len, axes_of(grid).values()))


def points_of(grid: Mapping[str, Any]) -> Iterator[Point]:
    axes = axes_of(grid)
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def varying(grid: Mapping[str, Any]) -> list[tuple[str, ...]]:
    return [path for path, values in axes_of(grid).items() if len(values) > 1]


def nested(point: Point) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for (*outer, key), value in point.items():
        owner = settings
        for step in outer:
            owner = owner.setdefault(step, {})
        owner[key] = value
    return settings


def as_cell(value: Any) -> Any:
    """YAML leaves every scalar as text."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(str(as_cell(item)) for item in value)}]"
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,18}(\.\d+)?", value):
        return float(value) if "." in value else int(value)
    return str(value) if isinstance(value, Mapping) else value


def worded(value: Any) -> str:
    value = as_cell(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool | None) else str(value)
