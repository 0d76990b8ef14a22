"""Instances from files and from bundled names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from optmesh.base.errors import InputError, describe_unknown, error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.instances.catalogue import bundled_files
from optmesh.problems.instance import Instance
from optmesh.readers.document import read_document

InstanceLike = Instance | PathLike

_TO_IMPORT = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".kmz", ".graphml", ".gml")


def load(source: PathLike) -> Instance:
    """Read an instance from a JSON or YAML file, or the bundled instance of that name."""
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a path or a bundled name, not {type(source).__name__}")
    with error_context(make_printable(str(source))):
        path = _find(source)
        if path.suffix.lower() in _TO_IMPORT:
            raise InputError("is not an instance; optmesh import makes one from it")
        document = read_document(path)
        if "network" not in document:
            if "status" in document and "instance" in document:
                raise InputError("is a result, not an instance; optmesh check reads results")
            if document.keys() & {"nodes", "features"} and "problem" not in document:
                raise InputError("is not an instance; optmesh import makes one from a map")
        return Instance(**{"name": name_from(path), **document})


@contextmanager
def open_instance(source: InstanceLike) -> Iterator[Instance]:
    """The instance, with its file or its name on any InputError that is raised about it."""
    instance = source if isinstance(source, Instance) else load(source)
    with error_context(
        instance.name if isinstance(source, Instance) else make_printable(str(source))
    ):
        yield instance


def name_from(path: PathLike) -> str:
    """The name of an instance that states none."""
    return make_printable(Path(path).stem).strip() or "unnamed"


def _find(source: PathLike) -> Path:
    path, bundled = Path(source), bundled_files()
    try:
        if path.is_file():
            return path
    except OSError:
        return path  # Reading it will say what is wrong.
    if str(source) in bundled:
        return bundled[str(source)]
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(
            f"no such file, and an {describe_unknown('bundled name', str(source), bundled)}"
        )
    return path
