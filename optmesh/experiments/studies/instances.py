"""The instances of a study, which are loaded from files or generated.

An entry of ``instances`` first becomes a parameter grid. That is cheap, and lets the size of the
study be checked. Each point of the grid then becomes one ``StudyInstance``.
"""

import glob
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optmesh.base.defaults import DEFAULT_INTERVALS
from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value
from optmesh.experiments.studies import grids
from optmesh.experiments.studies.design import InstanceEntry, QuickLimits, TrafficSettings
from optmesh.experiments.studies.digests import digest_instance
from optmesh.instances.catalogue import bundled_files
from optmesh.instances.generators import generate
from optmesh.instances.traffic import vary_traffic
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import InstanceLike, load
from optmesh.readers.traffic import Traffic, read_traffic

# A study may set every argument of the generator except the name, which it derives itself.
_GENERATOR_KEYS = [key for key in inspect.signature(generate).parameters if key != "name"]

# These keys of a grid get no column of their own, because the table of runs shows them as
# "instance", "kind" and "draw".
_KEYS_WITHOUT_COLUMN = ("file", "kind", "seed")

# Scaled rates are rounded to as many decimals as those that vary_traffic gives.
_MBPS_DECIMALS = 9


@dataclass(frozen=True)
class StudyInstance:
    """An instance of a study, with what describes it in the table of runs.

    Attributes
    ----------
    instance
        The instance.
    traffic
        The traffic in each interval if the runs are runs over time, and otherwise None.
    setting
        The name of the grid's point without its seed. The draws of one point share it.
    columns
        The cells for the table of runs: the point's values, ``routers``, and ``draw`` if the
        instance or its traffic is random.
    digest
        A hash of the instance and the traffic. It does not depend on the instance's name.
    """

    instance: Instance
    traffic: Traffic | None
    setting: str
    columns: Mapping[str, Any]
    digest: str

    @property
    def name(self) -> str:
        """The setting, followed by the draw if there is one."""
        if "draw" in self.columns:
            return f"{self.setting} #{self.columns['draw']}"
        return self.setting


def build_instance_grid(
    entry: InstanceEntry, folder: Path, draws: int | None, quick_limits: QuickLimits | None
) -> grids.Grid:
    """Merge the keys of an entry into one grid, with one point per instance.

    The grid has either the generator's arguments or ``file``. It may also have ``problem``,
    ``traffic`` and ``seed``. The seed comes last, so the draws of one setting stay together.

    Parameters
    ----------
    entry
        An entry of the study's ``instances``.
    folder
        The folder that the entry's paths are relative to.
    draws
        The number of seeds, unless the entry lists its own. None stands for one.
    quick_limits
        The upper limits on the numbers of seeds and intervals in a quick study, and otherwise None.
    """
    grid = dict(entry.generate or {})
    for key in grid:
        if key not in _GENERATOR_KEYS:
            raise InputError(describe_unknown("key", key, _GENERATOR_KEYS), ("generate",))
    if entry.file is not None:
        grid["file"] = [found for source in entry.file for found in _find_files(source, folder)]
    if entry.problem:
        if "problem" in grid:
            raise InputError("is also given within generate; keep only one of them", ("problem",))
        grid["problem"] = entry.problem
    if entry.traffic is not None:
        # With one key that is always there, even "traffic: {}" shows up in the grid's points.
        grid["traffic"] = {"intervals": DEFAULT_INTERVALS, **entry.traffic}
        if quick_limits is not None and quick_limits.intervals is not None:
            with error_context(None, "traffic"):
                grid["traffic"]["intervals"] = _cap_intervals(
                    grid["traffic"], quick_limits.intervals
                )

    is_random = entry.generate is not None or entry.traffic is not None
    if is_random:
        seeds = grid.pop("seed", range(draws or 1))
        max_draws = None if quick_limits is None else quick_limits.draws
        grid["seed"] = seeds[:max_draws] if grids.is_list(seeds) else seeds
    return grid


def _cap_intervals(traffic: grids.Grid, max_intervals: int) -> list[int]:
    """Return the distinct numbers of intervals of a grid of traffic, with none above a limit."""
    stated = grids.find_axes(traffic).get(("intervals",), [traffic["intervals"]])
    capped = [min(TrafficSettings(intervals=value).intervals, max_intervals) for value in stated]
    return list(dict.fromkeys(capped))


def make_instances(grid: grids.Grid, label: str | None) -> Iterator[StudyInstance]:
    """Load or generate the instance for each point of a grid. ``label`` is that of its entry."""
    varying_paths = grids.varying_paths(grid)
    for point in grids.iterate_points(grid):
        arguments = grids.to_nested_dict(point)
        traffic_settings = arguments.pop("traffic", None)
        seed = arguments.pop("seed", 0)
        if "file" in arguments:
            instance = _load_with_problem(arguments["file"], arguments.get("problem"))
        else:
            instance = generate(**arguments, seed=seed)

        traffic = None
        if traffic_settings is not None:
            with error_context(None, "traffic"):
                traffic = _generate_traffic(instance, TrafficSettings(**traffic_settings), seed)

        columns = _columns_of_point(point)
        columns["routers"] = len(instance.network.nodes)
        if "seed" in grid:
            columns["draw"] = grids.to_cell(seed)
        yield StudyInstance(
            instance=instance,
            traffic=traffic,
            setting=_name_setting(instance, label, point, varying_paths),
            columns=columns,
            digest=digest_instance(instance, traffic),
        )


def _find_files(source: InstanceLike, folder: Path) -> list[InstanceLike]:
    """Resolve a path, a bundled name or a pattern, in that order of precedence."""
    if isinstance(source, Instance):
        return [source]
    path = folder / source
    if path.is_file():
        return [path]
    text = str(source)
    if text in bundled_files():
        return [text]
    if not glob.has_magic(text):
        return [path]  # Loading it reports that the file is missing.
    # Unlike Path.glob, this function also takes an absolute pattern.
    matches = sorted(glob.glob(text, root_dir=folder, recursive=True))  # noqa: PTH207
    if not matches:
        raise InputError(f"no file matches {quote_value(text)}")
    return [folder / match for match in matches]


def _load_with_problem(source: InstanceLike, problem_keys: Mapping[str, Any] | None) -> Instance:
    """Load an instance, and override some keys of its problem."""
    instance = source if isinstance(source, Instance) else load(source)
    if not problem_keys:
        return instance
    return instance.replace(problem=instance.problem.to_dict() | dict(problem_keys))


def _generate_traffic(instance: Instance, settings: TrafficSettings, seed: int) -> Traffic:
    """Vary the instance's traffic over several intervals, and scale it to the wanted total."""
    table = vary_traffic(instance, settings.intervals, variation=settings.variation, seed=seed)
    if settings.total_mbps is not None:
        scaled = table["mbps"] * settings.intervals * settings.total_mbps / table["mbps"].sum()
        table["mbps"] = scaled.round(_MBPS_DECIMALS)
    return read_traffic(table, instance.network)


def _columns_of_point(point: grids.Point) -> dict[str, Any]:
    """Return a cell for each value of a point, under a name such as ``problem.objective``."""
    columns = {}
    for path, value in point.items():
        name = ".".join(path)
        if name not in _KEYS_WITHOUT_COLUMN:
            columns[name] = grids.to_cell(value)
    return columns


def _name_setting(
    instance: Instance, label: str | None, point: grids.Point, varying_paths: list[grids.KeyPath]
) -> str:
    """Return a name such as ``random-8 radios=2``, which tells a setting from the entry's others.

    The name starts with the entry's label or the instance's name. The values that vary within
    the entry follow, apart from the seed and those that the start already shows.
    """
    is_generated = ("file",) not in point
    # A generated instance has a name such as "random-8-seed-3".
    instance_name = instance.name.partition("-seed-")[0] if is_generated else instance.name

    omitted_paths = [("seed",), ("file",)]
    if label is None:
        words = [instance_name]
        if is_generated:
            omitted_paths.append(("routers",))
    elif ("file",) in varying_paths:
        words = [label, instance_name]
    else:
        words = [label]

    for path in varying_paths:
        if path not in omitted_paths:
            words.append(f"{path[-1]}={grids.format_value(point[path])}")
    return " ".join(words)
