"""The design of a study, which is the content of its file. ``docs/studies.md`` is the guide to it.

The records nest as the file does. A ``Design`` has one or more ``Experiment`` records. Each of
those has ``InstanceEntry`` and ``MethodEntry`` records, and a ``Pivot`` for each extra table.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from optmesh.base.defaults import DEFAULT_INTERVALS, DEFAULT_VARIATION
from optmesh.base.errors import InputError, Place, describe_unknown, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_RUNS, MAX_STUDY_INSTANCES
from optmesh.base.records import (
    FORMAT_VERSION,
    Fraction,
    Name,
    PositiveFloat,
    PositiveInt,
    Record,
    Version,
)
from optmesh.core.result import Seed
from optmesh.experiments.studies.grids import Grid, is_list
from optmesh.instances.catalogue import bundled_studies
from optmesh.problems.instance import Instance
from optmesh.readers.document import read_document
from optmesh.readers.instance_file import name_from
from optmesh.simulation.settings import SimulationSettings

Item = TypeVar("Item")


def _wrap_in_list(value: Any) -> Any:
    return list(value) if is_list(value) else [value]


class _SeedCount(Record):
    """A number of seeds. Creating the record validates it."""

    count: Annotated[PositiveInt, Field(le=MAX_RUNS)]


def _expand_seed_count(value: Any) -> Any:
    """Turn a number ``n`` into the seeds 0 to ``n - 1``, and leave a list of seeds as it is."""
    if is_list(value):
        return value
    try:
        return range(_SeedCount(count=value).count)
    except InputError as error:
        # The place "count" is dropped from the message, since the file has no such key.
        raise InputError(error.cause) from None


def _shorthand_for(key: str) -> BeforeValidator:
    """Return a validator that reads a bare value as the entry ``{key: value}``."""
    return BeforeValidator(lambda value: value if isinstance(value, Mapping) else {key: value})


def _require_instance_source(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | Instance):
        raise InputError(f"must be a path or a bundled name, not {quote_value(value)}")
    return value


# A list that is not empty. A single item may be written without the brackets.
OneOrMore = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(_wrap_in_list)]
Seeds = Annotated[tuple[Seed, ...], Field(min_length=1), BeforeValidator(_expand_seed_count)]
InstanceSource = Annotated[Any, BeforeValidator(_require_instance_source)]
# An experiment's name becomes part of the file names of its charts, so it must be safe there.
ExperimentName = Annotated[Name, Field(pattern=r"^\w[\w-]{0,59}$")]


class RunBudget(Record):
    """The seeds and limits of runs, which a study, an experiment and a method may each state."""

    seeds: Seeds | None = Field(
        default=None,
        description="The seeds with which each method is run, as a list or as a number n that "
        "stands for the seeds 0 to n - 1. By default, only the seed 0 is used.",
    )
    time_limit: PositiveFloat | None = Field(
        default=None,
        description="The time limit of each run, in seconds. If neither limit is given, the "
        "method's default applies.",
    )
    work_limit: PositiveFloat | None = Field(
        default=None,
        description="The work limit of each run, in units of roughly one second of one core.",
    )
    timeout: PositiveFloat | None = Field(
        default=None,
        description="The time after which a run's process is killed, in seconds. By default, it is "
        "1.5 times the time limit plus 10, or else 20 times the work limit plus 60.",
    )
    cores: PositiveInt | None = Field(
        default=None, description="The number of cores that each run may use. The default is 1."
    )


class MethodEntry(RunBudget):
    """A method to run, with the options to sweep over."""

    name: Name = Field(description="The name of a built-in or registered method.")
    label: Name | None = Field(
        default=None,
        description="The method's name in the tables. By default, it is the method's own name "
        "followed by the options that the entry sets.",
    )
    options: Grid = Field(
        default_factory=dict,
        description="The method's options by name. Each list is an axis to sweep over.",
    )


class InstanceEntry(Record):
    """One or more instances, which are either loaded from files or generated."""

    file: OneOrMore[InstanceSource] | None = Field(
        default=None,
        description="The instances to load, as bundled names, paths or patterns such as "
        "cases/*.json. Paths are relative to the folder of the study file.",
    )
    generate: Grid | None = Field(
        default=None,
        description="The arguments of optmesh.generate by name. Each list is an axis to sweep "
        "over.",
    )
    problem: Grid = Field(
        default_factory=dict,
        description="The keys of the problem to set in each instance. Each list is an axis to "
        "sweep over.",
    )
    traffic: Grid | None = Field(
        default=None,
        description="The settings of generated traffic, which make each run a run over time: "
        "intervals, variation and total_mbps. Each list is an axis to sweep over.",
    )
    label: Name | None = Field(
        default=None,
        description="The name of these instances in the tables. By default, each has its own name.",
    )

    def model_post_init(self, _: Any) -> None:
        if (self.file is None) == (self.generate is None):
            raise InputError("needs exactly one of the keys file and generate")


class TrafficSettings(Record):
    """One point of the grid ``InstanceEntry.traffic``."""

    intervals: PositiveInt = Field(
        default=DEFAULT_INTERVALS,
        description="The number of intervals, each of which gets a plan of its own.",
    )
    variation: Fraction = Field(
        default=DEFAULT_VARIATION,
        description="The change in a flow's rate from one interval to the next, as a share of the "
        "mean rate.",
    )
    total_mbps: PositiveFloat | None = Field(
        default=None,
        description="The total rate of the flows in each interval, in Mb/s. By default, it is the "
        "total of the instance's own flows.",
    )


class Pivot(Record):
    """A pivot table of the runs, which is added to the study's summary."""

    title: Name | None = Field(
        default=None,
        description="The table's title. By default, it names the statistic and the values.",
    )
    rows: OneOrMore[Name] = Field(
        default=("setting",),
        description="The columns of the table of runs whose values label this table's rows.",
    )
    columns: OneOrMore[Name] | None = Field(
        default=None,
        description="The columns of the table of runs whose values label this table's columns. By "
        "default, this table has one column for each of the values.",
    )
    values: OneOrMore[Name] = Field(
        default=("gap",),
        description="The numeric columns of the table of runs that are summarised in each cell.",
    )
    statistic: Literal["mean", "median", "min", "max"] = Field(
        default="mean", description="The statistic that summarises the runs of a cell."
    )
    where: Mapping[Name, OneOrMore[Name]] = Field(
        default_factory=dict,
        description="A filter that gives the allowed values for some columns of the table of runs.",
    )


class Experiment(RunBudget):
    """A part of a study, in which every method is run on every instance that it is made for."""

    name: ExperimentName | None = Field(
        default=None,
        description="The experiment's name, of at most 60 letters, digits, hyphens and "
        "underscores.",
    )
    instances: OneOrMore[Annotated[InstanceEntry, _shorthand_for("file")]] | None = Field(
        default=None,
        description="The instances. A bare name, path or pattern is short for an entry with only "
        "the key file.",
    )
    methods: OneOrMore[Annotated[MethodEntry, _shorthand_for("name")]] | None = Field(
        default=None,
        description="The methods. A bare name is short for an entry with only the key name.",
    )
    draws: Annotated[PositiveInt, Field(le=MAX_STUDY_INSTANCES)] | None = Field(
        default=None,
        description="The number of random instances for each setting of the generator, which are "
        "made with the seeds from 0 upwards. The default is 1.",
    )
    simulate: SimulationSettings | None = Field(
        default=None,
        description="The settings with which the plans of each run are also simulated in ns-3. By "
        "default, they are not simulated.",
    )
    tables: tuple[Pivot, ...] | None = Field(
        default=None, description="The pivot tables to add to the summary."
    )


class QuickLimits(Record):
    """The upper limits that shrink a study when it is run with ``quick``."""

    seeds: PositiveInt = Field(default=1, description="The most seeds that a method is run with.")
    draws: PositiveInt = Field(
        default=1, description="The most random instances for each setting of the generator."
    )
    time_limit: PositiveFloat = Field(
        default=2.0,
        description="The highest time limit of a run, in seconds. A work limit is capped at the "
        "same number.",
    )
    intervals: PositiveInt | None = Field(
        default=None,
        description="The most intervals of a run over time. By default, there is no limit.",
    )


class Design(Experiment):
    """A whole study. The keys that it shares with an experiment are its experiments' defaults."""

    format_version: Version = Field(
        default=FORMAT_VERSION, description="The version of the file format."
    )
    name: Name = Field(
        default="study",
        description="The study's name, which is the title of its reports. For a file, the default "
        "is the file's name.",
    )
    experiments: OneOrMore[Experiment] | None = Field(
        default=None,
        description="The parts of the study. Each inherits from the study the keys that it leaves "
        "out. Without this key, the study is a single experiment.",
    )
    quick: QuickLimits = Field(
        default=QuickLimits(),
        description="The upper limits that apply when the study is run with --quick.",
    )

    def resolve_experiments(self) -> list[Experiment]:
        """Return the experiments, each completed with the keys that it inherits from the study.

        A study that lists no experiments gives a single one, which has no name.
        """
        if self.experiments is None:
            listed: tuple[Experiment, ...] = (Experiment(),)
            required_keys = ["instances", "methods"]
        else:
            listed = self.experiments
            required_keys = ["instances", "methods", "name"]

        experiments: list[Experiment] = []
        for index, stated in enumerate(listed):
            experiment = inherit_settings(stated, self)
            place = self.place_of_experiment(index)
            for key in required_keys:
                if getattr(experiment, key) is None:
                    raise InputError("is required but missing", (*place, key))
            if any(experiment.name == earlier.name for earlier in experiments):
                raise InputError("repeats the name of an earlier experiment", (*place, "name"))
            experiments.append(experiment)
        return experiments

    def place_of_experiment(self, index: int) -> Place:
        """Return where an experiment stands in the file, for error messages."""
        if self.experiments is None:
            return ()
        return ("experiments", index)


Inner = TypeVar("Inner", bound=RunBudget)


def inherit_settings(inner: Inner, outer: RunBudget) -> Inner:
    """Return a copy of a record in which the keys that it leaves out have the outer one's values.

    The name is never inherited. The two limits are inherited together or not at all, so that a
    method with its own work limit is not cut short by the study's time limit.
    """
    not_inherited = {"name"}
    if inner.time_limit is not None or inner.work_limit is not None:
        not_inherited |= {"time_limit", "work_limit"}
    inherited = {
        key: getattr(outer, key, None)
        for key, value in inner
        if value is None and key not in not_inherited
    }
    return inner.model_copy(update=inherited)


def read_design(source: PathLike | Mapping[str, Any]) -> tuple[Design, Path]:
    """Read a study from a file, a bundled name or a dict.

    Return its design, and the folder that the paths in it are relative to.
    """
    if isinstance(source, Mapping):
        return Design(**source), Path()
    path = _find_study_file(source)
    document = read_document(path)
    if "network" in document:
        raise InputError("is an instance, not a study; use optmesh compare for instances")
    keys = {"name": name_from(path), **document}
    return Design(**keys), path.parent


def _find_study_file(source: PathLike) -> Path:
    """Return the path of a study. A file takes precedence over a bundled study of the same name."""
    path = Path(source)
    if path.is_file():
        return path
    bundled = bundled_studies()
    if str(source) in bundled:
        return bundled[str(source)]
    is_bare_name = not path.suffix and len(path.parts) == 1
    if is_bare_name:
        unknown = describe_unknown("bundled study", str(source), bundled)
        raise InputError(f"is not a file, and names an {unknown}")
    return path  # Reading it reports that the file is missing.
