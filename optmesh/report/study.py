"""The tables, charts and report that a study writes into its folder."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from optmesh.base.errors import format_count
from optmesh.base.files import PathLike, atomic_write, write_text
from optmesh.base.text import TextTable
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.experiments.studies.design import Design, Experiment
from optmesh.experiments.studies.statistics import summarize
from optmesh.report.markup import escape_markdown, to_latex, to_markdown
from optmesh.report.page import Page
from optmesh.report.pivots import pivot_table, summary_table
from optmesh.report.plots.studies import plot_gaps, plot_profile, study_chart_size
from optmesh.report.plots.style import standalone_figure
from optmesh.report.sheets import write_table


@dataclass(frozen=True)
class _Chart:
    """A chart that is drawn for each experiment.

    Attributes
    ----------
    file_name
        The name of its PDF file. An experiment's name is put in front of it.
    plot
        ``plot(runs, ax)`` draws it.
    needed_column
        The chart is left out if no run has a value in this column.
    caption
        Its caption in the HTML report.
    """

    file_name: str
    plot: Callable[[pd.DataFrame, Axes], Axes]
    needed_column: str
    caption: str


_CHARTS = (
    _Chart(
        file_name="gaps.pdf",
        plot=plot_gaps,
        needed_column="gap",
        caption="Each line shows a method's mean gap against size, with 95% confidence intervals.",
    ),
    _Chart(
        file_name="profile.pdf",
        plot=plot_profile,
        needed_column="objective",
        caption="This is a performance profile of the objective. A higher line is better.",
    ),
)


def write_study_outputs(table: pd.DataFrame, design: Design, out: PathLike) -> None:
    """Write the files that sum up a study's table of runs into the folder ``out``.

    They are ``runs.csv`` and ``summary.csv``; the tables in ``summary.md`` and ``summary.tex``;
    the charts as PDF files; and ``report.html``, which has both tables and charts.
    """
    folder = Path(out)
    write_table(table, folder / "runs.csv")
    write_table(summarize(table), folder / "summary.csv")

    run_count = f"{len(table):,} of {format_count(table.attrs['planned'], 'run')}"
    page = Page(design.name)
    page.add_paragraph(run_count, css_class="aside")
    markdown_parts = [f"# {escape_markdown(design.name)}\n", f"{run_count}\n"]
    for note in table.attrs.get("notes", ()):
        page.add_paragraph(note, css_class="aside")
        markdown_parts.append(f"{escape_markdown(note)}\n")
    latex_parts = []
    for experiment, runs in _runs_by_experiment(table, design):
        for title, text_table in _titled_tables(experiment, runs):
            markdown_parts += [f"## {escape_markdown(title)}\n", to_markdown(text_table)]
            latex_parts += [f"% {title}", to_latex(text_table)]
            page.add_heading(title)
            page.add_table(text_table)
        _draw_charts(experiment, runs, page, folder)

    write_text(folder / "summary.md", "\n".join(markdown_parts))
    write_text(folder / "summary.tex", "\n".join(latex_parts))
    write_text(folder / "report.html", str(page))


def format_summaries(table: pd.DataFrame) -> str:
    """Lay out the summary of each experiment for a terminal."""
    if "experiment" not in table:
        return str(summary_table(table))
    experiments = table.groupby("experiment", sort=False)
    return "\n\n".join(f"{name}\n{summary_table(runs)}" for name, runs in experiments)


def _runs_by_experiment(
    table: pd.DataFrame, design: Design
) -> Iterator[tuple[Experiment, pd.DataFrame]]:
    """Yield each experiment that has runs, with those runs."""
    for experiment in design.resolve_experiments():
        # A study that lists no experiments is a single experiment without a name.
        runs = table[table["experiment"] == experiment.name] if experiment.name else table
        if not runs.empty:
            yield experiment, runs


def _titled_tables(experiment: Experiment, runs: pd.DataFrame) -> Iterator[tuple[str, TextTable]]:
    """Yield an experiment's summary and then its pivot tables, each with its title."""
    prefix = f"{experiment.name}: " if experiment.name else ""
    yield f"{prefix}summary", summary_table(runs)
    for pivot in experiment.tables or ():
        default_title = f"{pivot.statistic} {', '.join(pivot.values)}"
        title = default_title if pivot.title is None else pivot.title
        yield prefix + title, pivot_table(runs, pivot)


def _draw_charts(experiment: Experiment, runs: pd.DataFrame, page: Page, folder: Path) -> None:
    """Add an experiment's charts to the page, and save each as a PDF file."""
    prefix = f"{experiment.name}-" if experiment.name else ""
    size = study_chart_size(runs)
    for chart in _CHARTS:
        path = folder / f"{prefix}{chart.file_name}"
        if with_conditional_gaps(runs)[chart.needed_column].isna().all():
            path.unlink(missing_ok=True)  # Do not leave the chart of an earlier study behind.
            continue
        draw = partial(chart.plot, runs)
        page.add_figure(draw, size, chart.caption)
        with standalone_figure(draw, size) as figure, atomic_write(path) as temporary_path:
            # Without a date, the same runs give the same file.
            figure.savefig(temporary_path, format="pdf", metadata={"CreationDate": None})
