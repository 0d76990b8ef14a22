"""Measure, for each format, how the time of an import grows from 1,000 routers to 10,000.

Run it with ``python -m benchmarks.import_speed``. It prints the table of ``docs/import.md``. An
argument sets the smaller number of routers, and ``--runs`` the number of runs for each size.
"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator

import optmesh
from benchmarks.import_writers import WRITERS
from benchmarks.timing import print_table, timed
from tests.importing import files

GROWTH = 10  # The larger network has this many times as many routers as the smaller one.
GRID_WIDTH = 100
ROUTERS_PER_GATEWAY = 50
RATE_MBPS = 12.0
ROUTERS_PER_SUBNET = 250
ROUTERS_PER_DEGREE = 1000  # So neighbours in the grid are about 100 m apart.


def make_address(index: int) -> str:
    """Return the IPv4 address of the router with an index."""
    subnet, host = divmod(index, ROUTERS_PER_SUBNET)
    return f"10.0.{subnet}.{host + 1}"


def make_grid(routers: int) -> tuple[list[files.Site], list[tuple[str, str, float]]]:
    """Return a grid in which each router is linked to the next one, and to that in the next row."""
    sites = []
    links = []
    for index in range(routers):
        row, column = divmod(index, GRID_WIDTH)
        sites.append(
            files.Site(
                id=make_address(index),
                name=f"Roof {index}",
                lat=51 + row / ROUTERS_PER_DEGREE,
                lon=12 + column / ROUTERS_PER_DEGREE,
                gateway=index % ROUTERS_PER_GATEWAY == 0,
            )
        )
        for neighbour in (index + 1, index + GRID_WIDTH):
            if neighbour < routers:
                links.append((make_address(index), make_address(neighbour), RATE_MBPS))
    return sites, links


def time_import(file_format: str, routers: int, runs: int) -> float:
    """Return the seconds of the fastest of several imports of a grid."""
    sites, links = make_grid(routers)
    contents = WRITERS[file_format](sites, links)
    paths = [files.save(content, name) for name, content in contents.items()]
    durations = []
    for _ in range(runs):
        # Some formats cannot mark gateways, so the plan is to place one in all of them.
        imported, seconds = timed(optmesh.import_file, paths, place_gateways=1)
        network = imported.instance.network
        if (len(network.nodes), len(network.links)) != (len(sites), len(links)):
            raise RuntimeError(f"the import of {file_format} lost routers or links")
        durations.append(seconds)
    return min(durations)


def measure_formats(routers: int, runs: int) -> Iterator[list[str]]:
    """Yield a row of the table for each format."""
    for file_format in WRITERS:
        time_import(file_format, GRID_WIDTH, runs=1)  # This loads the libraries that it needs.
        small_seconds = time_import(file_format, routers, runs)
        large_seconds = time_import(file_format, GROWTH * routers, runs)
        yield [file_format, f"{large_seconds:.1f} s", f"{large_seconds / small_seconds:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routers", type=int, nargs="?", default=1000)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    header = [
        "Format",
        f"{GROWTH * arguments.routers:,} routers",
        f"Ratio to {arguments.routers:,}",
    ]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print_table(header, measure_formats(arguments.routers, arguments.runs))
