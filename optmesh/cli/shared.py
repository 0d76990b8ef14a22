"""Arguments and exit statuses that several commands have."""

from typing import Annotated, Any

import typer

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130

InstanceArgument = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A JSON or YAML file, or a bundled name.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Limit for each run.  [default: 60; auto: 10]"),
]
WorkLimit = Annotated[
    float | None,
    typer.Option(
        metavar="UNITS",
        help="In place of the time limit, so that a seed repeats the run; 1 is about 1 s.",
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="[METHOD.]OPTION=VALUE",
        help="An option of one method, or of all that have it; repeatable.",
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """The keys and values of --set. Values stay text; the field that takes one decides its type."""
    pairs = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"must be key=value, not {quote_value(text)}", (flag,))
        pairs[key.strip().replace("-", "_")] = value.strip()
    return pairs


def values_of(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """The keys and values of a flag, with lists and mappings as YAML writes them."""
    from optmesh.readers.yaml_text import parse_yaml

    pairs = assignments(texts, flag)
    with error_context(None, flag):
        return {key: parse_yaml(value) for key, value in pairs.items()}


def items(text: str) -> list[str]:
    """The parts of a list with commas."""
    return [part.strip() for part in text.split(",") if part.strip()]


def prepare_output(out: str | None, *inputs: str) -> None:
    """Refuse an --out that cannot be written, or that would replace an input."""
    from pathlib import Path

    from optmesh.base.files import require_writable

    if out is None:
        return
    require_writable(out)
    if Path(out).is_file() and any(Path(out).resolve() == Path(path).resolve() for path in inputs):
        raise InputError("is an input of this command; choose another --out", source=out)


def options_by_method(
    texts: list[str] | None, kinds: list[str], names: list[str] | None
) -> dict[str, dict[str, Any]]:
    """Sort --set into each method's options."""
    from optmesh.solving.registry import find_method, methods_of

    methods = [find_method(kind, name) for kind in kinds for name in names or methods_of(kind)]
    options: dict[str, dict[str, Any]] = {}
    for key, value in assignments(texts).items():
        owner, _, option = key.rpartition(".")
        owners = [m.name for m in methods if option in m.options.model_fields]
        if not owner and not owners:
            known = dict.fromkeys(name for m in methods for name in m.options.model_fields)
            raise InputError(describe_unknown("option", option, known), ("--set",))
        for name in [owner.replace("_", "-")] if owner else owners:
            options.setdefault(name, {})[option] = value
    return options
