"""The subcommands ``list``, ``generate`` and ``schema``."""

from collections import Counter
from typing import Annotated, Any

import typer

from optmesh.base.errors import make_printable
from optmesh.cli.shared import parse_yaml_assignments, prepare_output


def list_command() -> None:
    """List the methods, the bundled instances and studies, and the suites.

    Each method is shown with its options and their defaults.
    """
    from optmesh.base.text import format_table
    from optmesh.instances.catalogue import bundled_studies, example_files
    from optmesh.readers.instance_file import load
    from optmesh.report.summary import describe_instance
    from optmesh.solving.registry import all_methods

    # The empty first cell of each row indents the table under its heading.
    method_rows = []
    for method in all_methods():
        method_rows.append(["", method.kind, method.name, method.summary])
        for name, field in method.options.model_fields.items():
            if isinstance(field.default, float):
                default = f"{field.default:g}"
            else:
                default = str(field.default).lower()
            method_rows.append(["", "", "", f"  --set {name}={default}: {field.description}"])
    print(f"Methods\n{format_table(method_rows)}\n")

    instance_rows = [
        ["", name, describe_instance(load(path))] for name, path in example_files().items()
    ]
    print(f"Bundled instances\n{format_table(instance_rows)}\n")
    print(f"Bundled studies\n  {', '.join(bundled_studies())}\n")
    print(_describe_suite())


def _describe_suite() -> str:
    """Count the instances of the benchmark suite by kind and tier, and say how to name a part."""
    from optmesh.base.text import format_table
    from optmesh.instances.catalogue import TIERS, WHOLE_SUITE, SuiteName, select_suite

    names = [SuiteName.parse(name) for name in select_suite(WHOLE_SUITE)]
    counts = Counter((name.kind, name.tier) for name in names)
    rows: list[list[object]] = [["", "", *TIERS]]
    for kind in dict.fromkeys(name.kind for name in names):
        rows.append(["", kind, *(counts[kind, tier] for tier in TIERS)])
    return (
        f"Benchmark suite of {len(names)} instances\n"
        f"{format_table(rows, align='<<' + '>' * len(TIERS))}\n"
        "  A suite is named all, or by a kind, a tier or both, as in capacity-paper.\n"
        "  optmesh suite show lists the instances, and optmesh compare --suite runs on them."
    )


def _count_option(help_text: str) -> Any:
    return typer.Option(metavar="N", help=help_text)


def generate_command(
    layout: Annotated[
        str | None,
        typer.Argument(
            metavar="LAYOUT", help="How the routers are placed: grid, random or clustered."
        ),
    ] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="The kind of problem.  [default: capacity]")
    ] = None,
    routers: Annotated[
        int | None, _count_option("The number of routers, including the gateways.")
    ] = None,
    gateways: Annotated[
        int | None, _count_option("The number of gateways, which are spread over the network.")
    ] = None,
    islands: Annotated[
        int | None, _count_option("The number of separate meshes, for the deployment problem.")
    ] = None,
    radios: Annotated[int | None, _count_option("The number of radios on each router.")] = None,
    channels: Annotated[int | None, _count_option("The number of channels.")] = None,
    country: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="The country that decides the channels of the deployment problem.  [default: DE]",
        ),
    ] = None,
    flows: Annotated[
        int | None, _count_option("The number of flows or demands. Their routers are random.")
    ] = None,
    spacing_m: Annotated[
        float | None,
        typer.Option(
            "--spacing", metavar="METRES", help="The typical distance between neighbouring routers."
        ),
    ] = None,
    range_m: Annotated[
        float | None,
        typer.Option("--range", metavar="METRES", help="The greatest length of a link."),
    ] = None,
    rate_mbps: Annotated[
        float | None,
        typer.Option("--rate", metavar="MBPS", help="The usable rate of each link, in Mb/s."),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the random positions and flows.")
    ] = 0,
    problem_keys: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set a key of the problem, such as total_radios=32 or 'uplink_mbps=[0, 2]'. You "
            "can repeat this flag.",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The name of the instance.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Save the instance in this file instead of printing it."),
    ] = None,
) -> None:
    """Generate an instance from a seed.

    A setting that you leave out takes the kind's default, which follows its paper if it has one.
    """
    from optmesh.base.files import to_json
    from optmesh.instances.generators import generate
    from optmesh.report.summary import describe_instance

    prepare_output(out)
    instance = generate(
        layout,
        kind=kind,
        routers=routers,
        gateways=gateways,
        islands=islands,
        radios=radios,
        channels=channels,
        country=country,
        spacing_m=spacing_m,
        range_m=range_m,
        rate_mbps=rate_mbps,
        flows=flows,
        seed=seed,
        problem=parse_yaml_assignments(problem_keys, "--set"),
        name=name,
    )
    if out is None:
        print(to_json(instance.to_dict()))
    else:
        instance.save(out)
        print(f"Wrote {make_printable(out)}: {describe_instance(instance)}")


def schema_command(
    file_format: Annotated[
        str, typer.Argument(metavar="FORMAT", help="The file format: instance or result.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of a file format."""
    import json

    from optmesh.core.schemas import json_schema

    print(json.dumps(json_schema(file_format), indent=2))
