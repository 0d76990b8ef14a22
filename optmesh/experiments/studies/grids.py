"""Parameter grids: nested settings in which every list is an axis to sweep over.

The grid ``{"routers": [8, 12], "problem": {"objective": "fair"}}`` has two axes, which are known by
their paths of keys: ``("routers",)`` has two values, and ``("problem", "objective")`` has one. A
point of the grid takes one value from each axis, so this grid has two points.
"""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from optmesh.base.errors import InputError

Grid = Mapping[str, Any]
KeyPath = tuple[str, ...]
Point = dict[KeyPath, Any]

# Within a problem or a radio, a single value of these keys is itself a list, such as the range
# ``uplink_mbps: [0, 2]``. Only a list of lists is an axis for them.
_LIST_VALUED_KEYS = ("uplink_mbps", "downlink_mbps", "flows", "demands", "order", "rates")

# The mapping under this key is a single value, the previous state of a network, and not a grid.
_MAPPING_VALUED_KEY = "previous"

# Up to 18 digits before the point, so that a whole number fits into a column of 64-bit integers.
_DECIMAL_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?")


def is_list(value: object) -> bool:
    """Return whether a value counts as a list. A study given as a dict may use tuples or ranges."""
    return isinstance(value, list | tuple | range)


def find_axes(grid: Grid, parent: KeyPath = ()) -> dict[KeyPath, list[Any]]:
    """Return the values of each axis by its path. A single value is an axis of length one.

    ``parent`` is the path of this grid within an outer one. An empty list raises ``InputError``.
    """
    axes: dict[KeyPath, list[Any]] = {}
    for key, value in grid.items():
        path = (*parent, str(key))
        if isinstance(value, Mapping) and key != _MAPPING_VALUED_KEY:
            axes |= find_axes(value, path)
        else:
            axes[path] = _values_of_axis(path, value)
    return axes


def _values_of_axis(path: KeyPath, value: Any) -> list[Any]:
    if not is_list(value):
        return [value]
    if not value:
        raise InputError("is an empty list", path)
    # At the top level, "flows" is the generator's number of flows, so a list of them is an axis.
    is_list_valued = len(path) > 1 and path[-1] in _LIST_VALUED_KEYS
    if is_list_valued and not isinstance(value[0], list | tuple):
        return [value]
    return list(value)


def count_points(grid: Grid) -> int:
    return math.prod(len(values) for values in find_axes(grid).values())


def iterate_points(grid: Grid) -> Iterator[Point]:
    """Yield every combination of the axes' values. The last axis changes fastest."""
    axes = find_axes(grid)
    for values in product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def varying_paths(grid: Grid) -> list[KeyPath]:
    """Return the paths of the axes that have more than one value."""
    return [path for path, values in find_axes(grid).items() if len(values) > 1]


def to_nested_dict(point: Point) -> dict[str, Any]:
    """Turn a point back into nested settings: ``{("a", "b"): 1}`` becomes ``{"a": {"b": 1}}``."""
    settings: dict[str, Any] = {}
    for path, value in point.items():
        inner = settings
        for key in path[:-1]:
            inner = inner.setdefault(key, {})
        inner[path[-1]] = value
    return settings


def to_cell(value: Any) -> Any:
    """Turn a value of an axis into a cell of the table of runs.

    The YAML reader leaves every scalar as text, so text that looks like a number becomes one.
    Lists and mappings become text.
    """
    if isinstance(value, list | tuple):
        items = ", ".join(str(to_cell(item)) for item in value)
        return f"[{items}]"
    if isinstance(value, Mapping):
        return str(value)
    if isinstance(value, str) and _DECIMAL_NUMBER.fullmatch(value):
        return float(value) if "." in value else int(value)
    return value


def format_value(value: Any) -> str:
    """Format a value of an axis for a label, so that ``2``, ``2.0`` and ``"2"`` look the same."""
    cell = to_cell(value)
    if isinstance(cell, float):
        return f"{cell:.10g}"
    if isinstance(cell, bool | None):
        return str(cell).lower()
    return str(cell)
