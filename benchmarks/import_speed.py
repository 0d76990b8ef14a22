"""How the time of an import grows from 1,000 routers to 10,000, in each format."""

import contextlib
import tempfile
from collections.abc import Iterator

import optmesh
from benchmarks.timing import print_table, timed
from tests.importing import files


def grid(routers: int) -> tuple[list[tuple[object, ...]], list[tuple[object, ...]]]:
    """100 routers wide, each linked to the east and to the south."""
    sites = [
        (f"r{at}", f"Roof {at}", 51 + at // 100 / 1000, 12 + at % 100 / 1000, at % 50 == 0)
        for at in range(routers)
    ]
    pairs = [(at, at + step) for at in range(routers) for step in (1, 100) if at + step < routers]
    return sites, [(f"r{a}", f"r{b}", 12.0) for a, b in pairs]


def seconds(form: str, routers: int) -> float:
    sites, links = grid(routers)
    site_rows, link_rows = [files.site_rows()[0], *sites], [files.link_rows()[0], *links]
    more = {"links": files.saved(files.table(link_rows), "links")} if form == "csv" else {}
    if form in files.TEXTS:
        files.saved(files.TEXTS[form](sites, links))
    else:
        files.saved(files.table(site_rows) if more else files.workbook(a=site_rows, b=link_rows))
    return min(timed(optmesh.import_file, "input", **more)[1] for _ in range(3))


def rows() -> Iterator[list[str]]:
    for form in "csv", "xlsx", *files.TEXTS:
        small, large = seconds(form, 1000), seconds(form, 10_000)
        yield [form, f"{large:.1f} s", f"{large / small:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print_table(["Format", "10,000 routers", "Ratio to 1,000"], rows())
