"""The commands list, generate, export and schema."""

from typing import Annotated

import typer

from optmesh.cli.shared import InstanceArgument, Quiet, assignments, prepare_output
from optmesh.errors import located, printable


def list_() -> None:
    """List the methods, their options and the bundled instances."""
    from optmesh.instances.catalogue import bundled_files
    from optmesh.readers.instance_file import load
    from optmesh.registry import METHODS
    from optmesh.report.summary import describe
    from optmesh.report.text import text_table

    rows = []
    for method in METHODS:
        rows.append(["", method.kind, method.name, method.summary])
        for name, field in method.options.model_fields.items():
            default = str(field.default).lower()
            rows.append(["", "", "", f"  --set {name}={default}: {field.description}"])
    print(f"Methods\n{text_table(rows)}\n")
    bundled = [["", name, describe(load(path))] for name, path in bundled_files().items()]
    print(f"Bundled instances\n{text_table(bundled)}")


def generate(
    layout: Annotated[
        str, typer.Argument(metavar="LAYOUT", help="grid, random or clustered.")
    ] = "grid",
    routers: Annotated[int, typer.Option(metavar="N", help="Routers, gateways included.")] = 16,
    gateways: Annotated[int, typer.Option(metavar="N", help="Gateways, set far apart.")] = 2,
    radios: Annotated[int, typer.Option(metavar="N", help="Radios on each router.")] = 2,
    channels: Annotated[int, typer.Option(metavar="N", help="Number of channels.")] = 3,
    spacing: Annotated[
        float, typer.Option(metavar="METRES", help="Typical distance between neighbours.")
    ] = 200,
    range_: Annotated[float, typer.Option("--range", metavar="METRES", help="Longest link.")] = 250,
    rate: Annotated[float, typer.Option(metavar="MBPS", help="Usable rate of a link.")] = 12,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the positions.")] = 0,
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
    """Make an instance from a seed."""
    from optmesh.files import to_json
    from optmesh.instances import generators
    from optmesh.readers.yaml_text import parse_yaml
    from optmesh.report.summary import describe

    prepare_output(out)
    with located(None, "--set"):
        problem = {key: parse_yaml(value) for key, value in assignments(set_).items()}
    instance = generators.generate(
        layout,
        routers=routers,
        gateways=gateways,
        radios=radios,
        channels=channels,
        spacing_m=spacing,
        range_m=range_,
        rate_mbps=rate,
        seed=seed,
        problem=problem,
        name=name,
    )
    if out is None:
        print(to_json(instance.to_dict()))
    else:
        instance.save(out)
        print(f"Wrote {printable(out)}: {describe(instance)}")


def export(
    instance: InstanceArgument,
    out: Annotated[str, typer.Option(metavar="FILE", help="A name that ends in .lp or .mps.")],
    quiet: Quiet = False,
) -> None:
    """Write the exact model for another solver."""
    from optmesh.models import export_model
    from optmesh.progress import ticker

    prepare_output(out, instance)
    with ticker(lambda: "building and writing the model", not quiet):
        export_model(instance, out)
    print(f"Wrote {printable(out)}")


def schema(
    format_: Annotated[
        str, typer.Argument(metavar="FORMAT", help="instance or result.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of a file format."""
    import json

    from optmesh.schemas import json_schema

    print(json.dumps(json_schema(format_), indent=2))
