"""The exit statuses, arguments and parsing that several subcommands share."""

from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from optmesh.base.errors import InputError, describe_unknown, error_context, quote_value

if TYPE_CHECKING:
    import pandas as pd

# The exit statuses.
SUCCESS = 0
NO_PLAN = 1  # A failed check and a failed simulation have this status too.
BAD_INPUT = 2
INTERRUPTED = 130  # By the convention of shells, this is 128 plus the number of SIGINT.

# The flags that are not simply named after the option or the key of the problem that they set.
_FLAG_OF_KEY = {
    "interference": "--hops",
    "uplink_mbps": "--uplink",
    "downlink_mbps": "--downlink",
    "rate_mbps": "--rate",
    "range_m": "--range",
    "spacing_m": "--spacing",
}

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A JSON or YAML file, or the name of a bundled instance."
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="The time limit of each run.  [default: 60; auto: 10]"),
]
WorkLimit = Annotated[
    float | None,
    typer.Option(
        metavar="UNITS",
        help="Limit the work of each run instead of its time, so that the same seed gives the same "
        "plan. One unit takes about a second.",
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="[METHOD.]OPTION=VALUE",
        help="Set an option of one method, or of every method that has it. You can repeat this "
        "flag.",
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Do not show progress.")]


def parse_assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Parse the ``key=value`` arguments of a repeatable flag, which is named in any error.

    A hyphen in a key stands for an underscore. The values stay text, because the field that
    receives a value decides its type.
    """
    values = {}
    for text in texts or []:
        key, equals_sign, value = text.partition("=")
        if not equals_sign or not key.strip():
            raise InputError(f"must be key=value, not {quote_value(text)}", (flag,))
        values[key.strip().replace("-", "_")] = value.strip()
    return values


def parse_yaml_assignments(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """Parse ``key=value`` arguments whose values are YAML, so that they may be lists or dicts."""
    from optmesh.readers.yaml_text import parse_yaml

    value_texts = parse_assignments(texts, flag)
    with error_context(None, flag):
        return {key: parse_yaml(text) for key, text in value_texts.items()}


def split_at_commas(text: str) -> list[str]:
    """Split a comma-separated list, and drop spaces and empty items."""
    return [item.strip() for item in text.split(",") if item.strip()]


def prepare_output(out: str | None, *inputs: str) -> None:
    """Refuse an ``--out`` that cannot be written, or that would overwrite one of the inputs.

    A subcommand calls this first, so that no work is spent on output that cannot be saved.
    """
    from pathlib import Path

    from optmesh.base.files import require_writable

    if out is None:
        return
    require_writable(out)
    out_path = Path(out)
    if out_path.is_file() and any(out_path.resolve() == Path(path).resolve() for path in inputs):
        raise InputError("is an input of this command; choose another --out", source=out)


def options_by_method(
    texts: list[str] | None, kinds: list[str], names: list[str] | None
) -> dict[str, dict[str, Any]]:
    """Sort the arguments of ``--set`` into the options of each method, by the method's name.

    ``ga.mutation=0.05`` sets an option of one method. ``population=10`` sets an option of every
    method that has it.

    Parameters
    ----------
    texts
        The arguments of ``--set``.
    kinds
        The kinds of the instances that will be solved.
    names
        The names of the methods that will be run, or None for all methods of those kinds.
    """
    from optmesh.solving.registry import find_method, methods_of

    methods = []
    for kind in kinds:
        method_names = names if names else list(methods_of(kind))
        methods += [find_method(kind, name) for name in method_names]

    options: dict[str, dict[str, Any]] = {}
    for key, value in parse_assignments(texts).items():
        prefix, _, option = key.rpartition(".")
        if prefix:
            # Parsing has turned the hyphens of a name such as "sa-jrca" into underscores.
            recipients = [prefix.replace("_", "-")]
        else:
            recipients = [
                method.name for method in methods if option in method.options.model_fields
            ]
        if not recipients:
            known = [name for method in methods for name in method.options.model_fields]
            raise InputError(describe_unknown("option", option, dict.fromkeys(known)), ("--set",))
        for recipient in recipients:
            options.setdefault(recipient, {})[option] = value
    return options


def exit_with_status_of(table: "pd.DataFrame") -> NoReturn:
    """End a subcommand that has made a table of runs. It succeeds if any of them has a plan."""
    if table.attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
    if table["objective"].isna().all():
        raise typer.Exit(NO_PLAN)
    raise typer.Exit(SUCCESS)


def flag_for(key: str) -> str:
    """Return the flag that sets a parameter of the Python API, or a key of the problem."""
    return _FLAG_OF_KEY.get(key, "--" + key.replace("_", "-"))
