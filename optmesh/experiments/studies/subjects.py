"""The instances of a study: from files and from generator grids."""

import glob
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.base.records import Fraction, PositiveFloat, PositiveInt, Record
from optmesh.experiments.studies import grids
from optmesh.experiments.studies.design import Instances
from optmesh.experiments.studies.digests import digest, essence
from optmesh.instances.catalogue import bundled_files
from optmesh.instances.generators import generate
from optmesh.instances.traffic import vary_traffic
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import load
from optmesh.readers.traffic import Traffic, read_traffic

_GENERATOR_KEYS = [key for key in inspect.signature(generate).parameters if key != "name"]


@dataclass(frozen=True)
class Subject:
    instance: Instance
    traffic: Traffic | None
    setting: str  # Shared by the draws of one point of a grid.
    columns: Mapping[str, Any]
    digest: str


class _OverTime(Record):
    intervals: PositiveInt = 8
    variation: Fraction = 0.4
    total_mbps: PositiveFloat | None = None


def grid_of(
    entry: Instances, folder: Path, draws: int | None, most_draws: int | None
) -> dict[str, Any]:
    """With the keys of `generate`, or `file`; and `problem`, `traffic` and last the `seed`."""
    grid = dict(entry.generate or {})
    for key in grid:
        if key not in _GENERATOR_KEYS:
            raise InputError(describe_unknown("key", key, _GENERATOR_KEYS), ("generate",))
    if entry.file is not None:
        grid["file"] = [path for source in entry.file for path in _paths(source, folder)]
    if entry.problem:
        if "problem" in grid:
            raise InputError("is also within generate; keep one", ("problem",))
        grid["problem"] = entry.problem
    if entry.traffic is not None:
        grid["traffic"] = {"intervals": 8, **entry.traffic}
    if entry.generate is not None or entry.traffic is not None:
        seeds = grid.pop("seed", range(draws or 1))
        grid["seed"] = seeds[:most_draws] if isinstance(seeds, list | tuple | range) else seeds
    return grid


def subjects_of(grid: Mapping[str, Any], label: str | None) -> Iterator[Subject]:
    varying = [path for path in grids.varying(grid) if path not in (("seed",), ("file",))]
    for point in grids.points_of(grid):
        given = grids.nested(point)
        over_time, seed = given.pop("traffic", None), given.pop("seed", 0)
        instance = _from_file(**given) if "file" in given else generate(**given, seed=seed)
        with error_context(None, "traffic"):
            traffic = over_time and _traffic(instance, _OverTime(**over_time), seed)
        words = [f"{path[-1]}={grids.worded(point[path])}" for path in varying]
        if label is None and "file" not in given and ("routers",) in varying:
            words.remove(f"routers={grids.worded(given['routers'])}")  # It is in the name.
        name = instance.name if "file" in given else instance.name.partition("-seed-")[0]
        several = len(grid.get("file", ())) > 1
        start = [name] if label is None else [label, *[name] * several]
        columns = {".".join(path): grids.as_cell(value) for path, value in point.items()}
        columns = {
            key: cell for key, cell in columns.items() if key not in ("file", "kind", "seed")
        }
        columns |= {"routers": len(instance.network.nodes)}
        columns |= {"draw": grids.as_cell(seed)} if "seed" in grid else {}
        content = digest(
            [essence(instance) | {"name": instance.problem.kind}, list((traffic or {}).items())]
        )
        yield Subject(instance, traffic, " ".join([*start, *words]), columns, content)


def _paths(source: Any, folder: Path) -> list[Any]:
    if isinstance(source, Instance):
        return [source]
    if (path := folder / source).is_file() or not glob.has_magic(str(source)):
        return [str(source) if str(source) in bundled_files() and not path.is_file() else path]
    found = sorted(glob.glob(str(source), root_dir=folder, recursive=True))  # noqa: PTH207
    if not found:
        raise InputError(f"no file matches {quote_value(str(source))}")
    return [folder / name for name in found]


def _from_file(file: Any, problem: Mapping[str, Any] | None = None) -> Instance:
    instance = file if isinstance(file, Instance) else load(file)
    return (
        instance.replace(problem=instance.problem.to_dict() | dict(problem))
        if problem
        else instance
    )


def _traffic(instance: Instance, wanted: _OverTime, seed: int) -> Traffic:
    table = vary_traffic(instance, wanted.intervals, variation=wanted.variation, seed=seed)
    if wanted.total_mbps:
        table["mbps"] = (
            table["mbps"] * wanted.intervals * wanted.total_mbps / table["mbps"].sum()
        ).round(9)
    return read_traffic(table, instance.network)
