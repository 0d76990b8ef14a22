"""Loading an instance from its file, or by the name of a bundled instance."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.instances.catalogue import bundled_files
from optmesh.problems.instance import Instance
from optmesh.readers.document import read_document

InstanceLike = Instance | PathLike

# Files with these extensions are never instances, but optmesh import can read them.
_IMPORTABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".kmz", ".graphml", ".gml")


def load(source: PathLike) -> Instance:
    """Read an instance from a JSON or YAML file, or load a bundled instance by its name.

    Parameters
    ----------
    source : str or os.PathLike
        The path of an instance file, or one of the names that ``optmesh list`` shows. An existing
        file takes precedence over a bundled instance of the same name.

    Returns
    -------
    Instance
        The validated instance. If the file states no name, the instance is named after the file.

    Raises
    ------
    InputError
        If the file is missing or unreadable, or does not hold a valid instance. The message names
        the file, the place in it and the cause.
    TypeError
        If ``source`` is neither text nor a path.

    Examples
    --------
    >>> import optmesh
    >>> instance = optmesh.load("capacity-grid-3x3")
    >>> instance
    <Instance 'capacity-grid-3x3': capacity, 9 routers, 12 links>
    >>> instance.save("grid.json")
    >>> optmesh.load("grid.json") == instance
    True
    """
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a path or a bundled name, not {type(source).__name__}")
    with error_context(make_printable(str(source))):
        path = _find_file(source)
        if path.suffix.lower() in _IMPORTABLE_EXTENSIONS:
            raise InputError("is not an instance; use optmesh import to make one from it")
        document = read_document(path)
        _refuse_other_documents(document)
        document.setdefault("name", name_from(path))
        return Instance(**document)


@contextmanager
def open_instance(source: InstanceLike) -> Iterator[Instance]:
    """Provide an instance, loading it if necessary, and name it in any InputError raised inside.

    The error names the file if the instance was loaded here, and otherwise the instance's name.
    """
    if isinstance(source, Instance):
        instance = source
        label = source.name
    else:
        instance = load(source)
        label = make_printable(str(source))
    with error_context(label):
        yield instance


def name_from(path: PathLike) -> str:
    """Return the name for an instance or study whose file states none: the stem of its path."""
    return make_printable(Path(path).stem).strip() or "unnamed"


def _find_file(source: PathLike) -> Path:
    """Return the path that the user means: a file of their own, or else a bundled one."""
    path = Path(source)
    try:
        if path.is_file():
            return path
    except OSError:
        return path  # Reading it will say what is wrong.
    bundled = bundled_files()
    if str(source) in bundled:
        return bundled[str(source)]
    looks_like_a_name = not path.suffix and len(path.parts) == 1
    if looks_like_a_name and not path.exists():
        unknown = describe_unknown("name", str(source), bundled)
        raise InputError(f"is neither a file nor a bundled instance: {unknown}")
    return path


def _refuse_other_documents(document: dict[str, Any]) -> None:
    """Recognise a result or a map that was given as an instance, and say what reads it."""
    if "network" in document:
        return
    if "status" in document and "instance" in document:
        raise InputError("is a result, not an instance; use optmesh check to read it")
    if ("nodes" in document or "features" in document) and "problem" not in document:
        raise InputError("is not an instance; if it is a map, use optmesh import to make one")
