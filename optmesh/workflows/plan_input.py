"""The input of ``plan``: telling an instance from a map, and applying options to an instance."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.network.regulations import read_country
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, require_kind
from optmesh.readers.document import parse_json, read_document
from optmesh.readers.import_file import Imported
from optmesh.readers.instance_file import load, name_from
from optmesh.readers.text import read_archive_or_text
from optmesh.report.deployment_assumptions import describe_model

KIND = "deployment"
# Why an option of the import is refused for an instance. The option's name precedes it.
ONLY_FOR_IMPORT = (
    "applies only to a file that is imported, and this is an instance; change the instance itself, "
    "or plan from the original file"
)


def names_an_instance(paths: Sequence[PathLike]) -> bool:
    """Return whether some paths are one file of optmesh or one bundled name, and not an import."""
    if len(paths) != 1:
        return False
    path = Path(paths[0])
    try:
        if not path.is_file():
            return not path.exists() and not path.suffix and len(path.parts) == 1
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


def adapt_instance(
    source: Instance | PathLike, country: str | None, problem: Mapping[str, Any], name: str | None
) -> Imported:
    """Load a deployment instance, and replace its country, its name or keys of its problem.

    A file is changed before it is validated, so ``country`` may supply what the file lacks.
    """
    if country is not None:
        with error_context(None, "country"):
            country = read_country(country)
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
