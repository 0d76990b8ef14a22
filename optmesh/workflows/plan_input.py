"""The input of ``plan``: telling an instance from a map, and applying options to an instance."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, cast

from optmesh.base.errors import (
    InputError,
    describe_unknown,
    error_context,
    make_printable,
    quote_value,
)
from optmesh.base.files import PathLike
from optmesh.network.regulations import read_country
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, require_kind
from optmesh.readers.document import parse_json, read_document
from optmesh.readers.import_file import Imported, import_file
from optmesh.readers.instance_file import load, name_from
from optmesh.readers.text import read_archive_or_text
from optmesh.report.deployment.assumptions import describe_model

KIND = "deployment"

Source: TypeAlias = Instance | Imported | Sequence[PathLike]

# Why an option of the import is refused for an instance. The option's name precedes it.
_ONLY_FOR_IMPORT = (
    "applies only to a file that is imported, and this is an instance; change the instance itself, "
    "or plan from the original file"
)
# The flags of the command that are keys of the problem in Python, each with an example.
_PROBLEM_OF_FLAG = {
    "no_dfs": '{"allow_dfs": False}',
    "drop_backup_paths": '{"keep_backup_paths": False}',
    "hops": '{"interference": {"hops": 2}}',
    "uplink": '{"uplink_mbps": [0, 2]}',
    "downlink": '{"downlink_mbps": [0, 10]}',
    "set": '{"usable_airtime": 0.8}',
}


def check_arguments(
    source: object, problem: object, options: Iterable[str], own_keywords: Iterable[str]
) -> Source:
    """Refuse arguments of ``optmesh.plan`` that nothing else checks, and return the source.

    ``options`` names the given keywords that are not among ``own_keywords``.
    """
    known = inspect.signature(import_file).parameters.keys() - {"path", "kind"}
    for option in options:
        if option == "kind":
            cause = f"is always {KIND} in plan; for another kind, use import_file and solve"
            raise InputError(cause, (option,))
        if option in _PROBLEM_OF_FLAG or option in DeploymentProblem.model_fields:
            example = _PROBLEM_OF_FLAG.get(option, f'{{"{option}": ...}}')
            raise InputError(f"belongs in the problem, as in problem={example}", (option,))
        if option not in known:
            raise InputError(describe_unknown("option", option, sorted({*known, *own_keywords})))
    if problem is not None and not isinstance(problem, Mapping):
        example = _PROBLEM_OF_FLAG["set"]
        cause = f"must be a mapping such as {example}, not {quote_value(problem)}"
        raise InputError(cause, ("problem",))

    if isinstance(source, Instance | Imported):
        return source
    is_several = isinstance(source, Iterable) and not isinstance(source, str | Mapping)
    paths: list[Any] = list(cast(Iterable[Any], source)) if is_several else [source]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        cause = f"must be paths, an Instance or an Imported, not this {type(source).__name__}"
        raise InputError(cause, ("source",))
    return paths


def read_source(
    source: Source,
    *,
    import_map: Callable[[Sequence[PathLike]], Imported],
    map_options: Sequence[str],
    country: str | None,
    problem: Mapping[str, Any],
    name: str | None,
) -> Imported:
    """Import a map, or else load an instance and apply the country, the problem and the name.

    ``map_options`` names the options that were given, and that only ``import_map`` can use.
    """
    if not isinstance(source, Instance | Imported) and not names_an_instance(source):
        return import_map(source)
    if map_options:
        raise InputError(_ONLY_FOR_IMPORT, (map_options[0],))
    if not isinstance(source, Imported):
        instance = source if isinstance(source, Instance) else source[0]
        return _adapt_instance(instance, country, problem, name)
    if country is not None or problem:
        cause = "would outdate what the import assumed; give it to import_file instead"
        raise InputError(cause, ("problem" if problem else "country",))
    return replace(source, instance=_adapt_instance(source.instance, None, {}, name).instance)


def names_an_instance(paths: Sequence[PathLike]) -> bool:
    """Return whether some paths are one file of optmesh or one bundled name, and not an import."""
    if len(paths) != 1:
        return False
    path = Path(paths[0])
    try:
        if not path.is_file():
            is_bare_name = not path.suffix and len(path.parts) == 1
            return is_bare_name and not path.exists()
        if path.suffix.lower() in (".yaml", ".yml"):
            return True
        # Whatever reads the file afterwards gives any warning about its encoding.
        with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
            content = read_archive_or_text(path)
        if not isinstance(content, str) or not content.lstrip().startswith("{"):
            return False
        document = parse_json(content)
    except (InputError, OSError):
        return False  # The import will say what is wrong, or it knows how to read the file.
    return any(isinstance(document.get(key), dict) for key in ("problem", "instance"))


def _adapt_instance(
    source: Instance | PathLike, country: str | None, problem: Mapping[str, Any], name: str | None
) -> Imported:
    """Load a deployment instance, and replace its country, its name or keys of its problem.

    A file is changed before it is validated, so ``country`` may supply what the file lacks.
    """
    if country is not None:
        with error_context(None, "country"):
            country = read_country(str(country))
    label = source.name if isinstance(source, Instance) else make_printable(str(source))
    with error_context(label):
        document = source.to_dict() if isinstance(source, Instance) else _read_keys(source)
        stated_problem, network = document.get("problem"), document.get("network")
        if isinstance(stated_problem, dict) and isinstance(network, dict):
            if stated_problem.get("kind") != KIND:
                require_kind(Instance(**document), DeploymentProblem, "plan, unlike solve,")
            stated_problem.update(problem)
            if country is not None:
                network["country"] = country
        if name is not None:
            document["name"] = name
        instance = Instance(**document)
        return Imported(instance=instance, summary="", assumptions=tuple(describe_model(instance)))


def _read_keys(source: PathLike) -> dict[str, Any]:
    """Return the keys of an instance file as they are, or those of a bundled instance."""
    if Path(source).is_file():
        document = read_document(source)
        if "network" in document:
            return {"name": name_from(source), **document}
    return load(source).to_dict()
