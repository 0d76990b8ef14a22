"""A study as its file states it. docs/studies.md describes the keys."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_RUNS, MAX_STUDY_INSTANCES
from optmesh.base.records import FORMAT_VERSION, Name, PositiveFloat, PositiveInt, Record, Version
from optmesh.core.result import Seed
from optmesh.instances.catalogue import bundled_studies
from optmesh.problems.instance import Instance
from optmesh.readers.document import read_document
from optmesh.readers.instance_file import name_from

T = TypeVar("T")


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


class _Number(Record):
    count: Annotated[PositiveInt, Field(le=MAX_RUNS)]


def _seeds(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return value
    try:
        return range(_Number(count=value).count)
    except InputError as error:
        raise InputError(error.cause) from None


def _under(key: str) -> BeforeValidator:
    """A bare value stands for the one key that matters most."""
    return BeforeValidator(lambda value: value if isinstance(value, Mapping) else {key: value})


def _source(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | Instance):
        raise InputError(f"must be a path or a bundled name, not {quote_value(value)}")
    return value


Several = Annotated[tuple[T, ...], Field(min_length=1), BeforeValidator(_listed)]
Seeds = Annotated[tuple[Seed, ...], Field(min_length=1), BeforeValidator(_seeds)]
Grid = Mapping[str, Any]


class Budget(Record):
    seeds: Seeds | None = None
    time_limit: PositiveFloat | None = None
    work_limit: PositiveFloat | None = None
    timeout: PositiveFloat | None = None
    cores: PositiveInt | None = None


class Methods(Budget):
    name: Name
    label: Name | None = None
    options: Grid = Field(default_factory=dict)


class Instances(Record):
    file: Several[Annotated[Any, BeforeValidator(_source)]] | None = None
    generate: Grid | None = None
    problem: Grid = Field(default_factory=dict)
    traffic: Grid | None = None
    label: Name | None = None

    def model_post_init(self, _: Any) -> None:
        if (self.file is None) == (self.generate is None):
            raise InputError("needs exactly one of file and generate")


class Pivot(Record):
    title: Name | None = None
    rows: Several[Name] = ("setting",)
    columns: Several[Name] | None = None
    values: Several[Name] = ("gap",)
    statistic: Literal["mean", "median", "min", "max"] = "mean"
    where: Mapping[Name, Several[Name]] = Field(default_factory=dict)


class Experiment(Budget):
    name: Annotated[Name, Field(pattern=r"^\w[\w-]{0,59}$")] | None = None
    instances: Several[Annotated[Instances, _under("file")]] | None = None
    methods: Several[Annotated[Methods, _under("name")]] | None = None
    draws: Annotated[PositiveInt, Field(le=MAX_STUDY_INSTANCES)] | None = None
    tables: tuple[Pivot, ...] | None = None


class Quick(Record):
    """Upper limits."""

    seeds: PositiveInt = 1
    draws: PositiveInt = 1
    time_limit: PositiveFloat = 2.0


class Design(Experiment):
    format_version: Version = FORMAT_VERSION
    name: Name = "study"
    experiments: Several[Experiment] | None = None
    quick: Quick = Quick()

    def parts(self) -> list[Experiment]:
        """Each with what it inherits. A study without experiments is its own, without a name."""
        parts = [inherited(part, self) for part in self.experiments or [Experiment()]]
        for at, part in enumerate(parts):
            place = ("experiments", at) * bool(self.experiments)
            for key in "instances", "methods", *["name"] * bool(place):
                if getattr(part, key) is None:
                    raise InputError("is required but missing", (*place, key))
            if part.name in [earlier.name for earlier in parts[:at]]:
                raise InputError("is that of an earlier experiment", (*place, "name"))
        return parts


B = TypeVar("B", bound=Budget)


def inherited(own: B, outer: Budget) -> B:
    """The two limits go together: who states one inherits neither."""
    limits = ("time_limit", "work_limit") if own.time_limit or own.work_limit else ()
    keys = [key for key, value in own if value is None and key not in (*limits, "name")]
    return own.model_copy(update={key: getattr(outer, key, None) for key in keys})


def read_design(source: PathLike | Mapping[str, Any]) -> tuple[Design, Path]:
    """And the folder from which its paths start."""
    if isinstance(source, Mapping):
        return Design(**source), Path()
    path, bundled = Path(source), bundled_studies()
    if not path.is_file() and str(source) in bundled:
        path = bundled[str(source)]
    elif not path.is_file() and not path.suffix and len(path.parts) == 1:
        raise InputError(
            f"no such file, and an {describe_unknown('bundled study', str(source), bundled)}"
        )
    document = read_document(path)
    if "network" in document:
        raise InputError("is an instance, not a study; optmesh compare takes instances")
    return Design(**{"name": name_from(path), **document}), path.parent
