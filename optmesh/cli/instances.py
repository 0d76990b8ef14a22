"""The commands list, generate and schema."""

from typing import Annotated, Any

import typer

from optmesh.base.errors import make_printable
from optmesh.cli.shared import prepare_output, values_of


def list_() -> None:
    """List the methods, their options, and the bundled instances and studies."""
    from optmesh.base.text import format_table
    from optmesh.instances.catalogue import bundled_files, bundled_studies
    from optmesh.readers.instance_file import load
    from optmesh.report.summary import describe
    from optmesh.solving.registry import all_methods

    rows = []
    for method in all_methods():
        rows.append(["", method.kind, method.name, method.summary])
        for name, field in method.options.model_fields.items():
            default = str(field.default).lower()
            rows.append(["", "", "", f"  --set {name}={default}: {field.description}"])
    print(f"Methods\n{format_table(rows)}\n")
    bundled = [["", name, describe(load(path))] for name, path in bundled_files().items()]
    print(f"Bundled instances\n{format_table(bundled)}\n")
    print(f"Bundled studies\n  {', '.join(bundled_studies())}")


def _count(text: str) -> Any:
    return typer.Option(metavar="N", help=text)


def generate(
    layout: Annotated[
        str | None, typer.Argument(metavar="LAYOUT", help="grid, random or clustered.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="The problem.  [default: capacity]")
    ] = None,
    routers: Annotated[int | None, _count("Routers, gateways included.")] = None,
    gateways: Annotated[int | None, _count("Gateways, spread over the network.")] = None,
    radios: Annotated[int | None, _count("Radios on each router.")] = None,
    channels: Annotated[int | None, _count("Number of channels.")] = None,
    flows: Annotated[int | None, _count("Flows or demands, between random routers.")] = None,
    spacing: Annotated[
        float | None, typer.Option(metavar="METRES", help="Typical distance between neighbours.")
    ] = None,
    range_: Annotated[
        float | None, typer.Option("--range", metavar="METRES", help="Longest link.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="MBPS", help="A link's usable rate.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of positions and flows.")] = 0,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of the problem, such as total_radios=32 or 'uplink_mbps=[0, 2]'.",
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The instance's name.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where to save it.  [default: print it]")
    ] = None,
) -> None:
    """Make an instance from a seed. The defaults are those of the problem's paper."""
    from optmesh.base.files import to_json
    from optmesh.instances import generators
    from optmesh.report.summary import describe

    prepare_output(out)
    problem = values_of(set_, "--set")
    instance = generators.generate(
        layout,
        kind=kind,
        routers=routers,
        gateways=gateways,
        radios=radios,
        channels=channels,
        spacing_m=spacing,
        range_m=range_,
        rate_mbps=rate,
        flows=flows,
        seed=seed,
        problem=problem,
        name=name,
    )
    if out is None:
        print(to_json(instance.to_dict()))
    else:
        instance.save(out)
        print(f"Wrote {make_printable(out)}: {describe(instance)}")


def schema(
    format_: Annotated[
        str, typer.Argument(metavar="FORMAT", help="instance or result.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of a file format."""
    import json

    from optmesh.core.schemas import json_schema

    print(json.dumps(json_schema(format_), indent=2))
