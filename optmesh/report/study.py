"""What a study leaves in its folder, beside its runs."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.files import PathLike, atomic_write, write_text
from optmesh.base.text import TextTable
from optmesh.experiments.studies.design import Design, Experiment
from optmesh.experiments.studies.statistics import summarize
from optmesh.report.markup import latex, markdown, markdown_text
from optmesh.report.page import Page, drawing
from optmesh.report.pivots import pivot_table, summary_table
from optmesh.report.plots.studies import chart_size, plot_gaps, plot_profile
from optmesh.report.sheets import write_table

_CHARTS: dict[str, tuple[Callable[..., object], str]] = {
    "gaps": (plot_gaps, "Mean gaps against size, with 95% confidence intervals."),
    "profile": (plot_profile, "A performance profile of the objective. Higher is better."),
}


def write_outputs(table: pd.DataFrame, design: Design, out: PathLike) -> None:
    write_table(table, Path(out, "runs.csv"))
    write_table(summarize(table), Path(out, "summary.csv"))
    page, done = (
        Page(design.name),
        f"{len(table):,} of {format_count(table.attrs['planned'], 'run')}",
    )
    page.paragraph(done, "aside")
    text, tex = [f"# {markdown_text(design.name)}\n", f"{done}\n"], []
    for part, runs in _experiments(table, design):
        for title, listed in _tables(part, runs):
            text += [f"## {markdown_text(title)}\n", markdown(listed)]
            tex += [f"% {title}", latex(listed)]
            page.heading(title)
            page.table(listed)
        for name, (plot, caption) in _CHARTS.items():
            path = Path(out, "-".join(filter(None, [part.name, f"{name}.pdf"])))
            if runs["gap" if name == "gaps" else "objective"].isna().all():
                path.unlink(missing_ok=True)  # It would be that of an earlier study.
                continue
            draw, size = partial(plot, runs), chart_size(runs)
            page.picture(draw, size, caption)
            with drawing(draw, size) as figure, atomic_write(path) as scratch:
                figure.savefig(scratch, format="pdf", metadata={"CreationDate": None})
    write_text(Path(out, "summary.md"), "\n".join(text))
    write_text(Path(out, "summary.tex"), "\n".join(tex))
    write_text(Path(out, "report.html"), str(page))


def summaries(table: pd.DataFrame) -> str:
    """For a terminal."""
    if "experiment" not in table:
        return str(summary_table(table))
    parts = table.groupby("experiment", sort=False)
    return "\n\n".join(f"{name}\n{summary_table(runs)}" for name, runs in parts)


def _experiments(table: pd.DataFrame, design: Design) -> Iterator[tuple[Experiment, pd.DataFrame]]:
    for part in design.parts():
        if len(runs := table[table["experiment"] == part.name] if part.name else table):
            yield part, runs


def _tables(part: Experiment, runs: pd.DataFrame) -> Iterator[tuple[str, TextTable]]:
    start = f"{part.name}: " * bool(part.name)
    yield f"{start}summary", summary_table(runs)
    for pivot in part.tables or ():
        title = pivot.title or f"{pivot.statistic} {', '.join(pivot.values)}"
        yield start + title, pivot_table(runs, pivot)
