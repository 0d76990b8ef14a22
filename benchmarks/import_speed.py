"""Measure, for each format, how the time of an import grows from 1,000 routers to 10,000.

Run it with ``python -m benchmarks.import_speed``. It prints the table of ``docs/import.md``.
"""

import contextlib
import tempfile
from collections.abc import Iterator

import optmesh
from benchmarks.timing import print_table, timed
from tests.importing import files

FORMATS = ["csv", "xlsx", *files.TEXT_WRITERS]
RUNS = 3
GRID_WIDTH = 100
ROUTERS_PER_GATEWAY = 50
RATE_MBPS = 12.0


def make_grid(routers: int) -> tuple[list[files.Site], list[tuple[str, str, float]]]:
    """Return a grid in which each router is linked to the next one, and to that in the next row."""
    sites = []
    links = []
    for index in range(routers):
        row, column = divmod(index, GRID_WIDTH)
        sites.append(
            files.Site(
                id=f"r{index}",
                name=f"Roof {index}",
                lat=51 + row / 1000,
                lon=12 + column / 1000,
                gateway=index % ROUTERS_PER_GATEWAY == 0,
            )
        )
        for neighbour in (index + 1, index + GRID_WIDTH):
            if neighbour < routers:
                links.append((f"r{index}", f"r{neighbour}", RATE_MBPS))
    return sites, links


def save_grid(file_format: str, routers: int) -> tuple[str, str | None]:
    """Save a grid. Return the name of its file, and that of its table of links if it has one."""
    sites, links = make_grid(routers)
    if file_format == "csv":
        sites_file = files.save(files.csv_text(files.site_rows(sites)))
        links_file = files.save(files.csv_text(files.link_rows(links)), "links")
        return sites_file, links_file
    if file_format == "xlsx":
        content = files.workbook(sites=files.site_rows(sites), links=files.link_rows(links))
    else:
        content = files.TEXT_WRITERS[file_format](sites, links)
    return files.save(content), None


def time_import(file_format: str, routers: int) -> float:
    """Return the seconds of the fastest of several imports of a grid."""
    path, links_path = save_grid(file_format, routers)
    durations = []
    for _ in range(RUNS):
        _, seconds = timed(optmesh.import_file, path, links=links_path)
        durations.append(seconds)
    return min(durations)


def measure_formats() -> Iterator[list[str]]:
    """Yield a row of the table for each format."""
    for file_format in FORMATS:
        small_seconds = time_import(file_format, 1000)
        large_seconds = time_import(file_format, 10_000)
        yield [file_format, f"{large_seconds:.1f} s", f"{large_seconds / small_seconds:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print_table(["Format", "10,000 routers", "Ratio to 1,000"], measure_formats())
