"""Write the manual's page of results for each kind, from the bundled records of the suite.

Run ``python docs/make_suite_pages.py`` after the records have changed. A test checks that the pages
are up to date.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from optmesh.base.files import write_text
from optmesh.base.text import TextTable, format_number, format_percent
from optmesh.core.result import BOUND_SLACK
from optmesh.experiments.suite.methods import heuristics_of
from optmesh.experiments.suite.records import FAILED_STATUSES, RecordedRun, SuiteRecord, gap_to_best
from optmesh.experiments.suite.store import BUNDLED_RECORDS, load_suite_instance, require_record
from optmesh.instances.catalogue import select_suite
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, problem_kind
from optmesh.report.markup import to_markdown
from optmesh.report.summary import describe_instance

_LINE_LENGTH = 100
_VALUE_DIGITS = 6
# A heuristic that has used this share of its time limit is taken to have been stopped by it.
_STOPPED_SHARE = 0.95
_STOPPED_MARK = "†"

Entry = tuple[Instance, SuiteRecord]


def format_page(kind: str, entries: Sequence[Entry]) -> str:
    """Return the page of a kind, given each of its instances with its record."""
    records = [record for _, record in entries]
    proven = sum(record.proven for record in records)
    better = "Higher" if problem_kind(kind).sense == "max" else "Lower"
    blocks = [
        f"# Suite results: {kind}",
        _wrap(
            f"These are the records of the [{kind} problem]({kind}.md) in the "
            f"[benchmark suite](suite.md). The optimum is proven for {proven} of the "
            f"{len(records)} instances. {better} values are better. The page is written by "
            f"`python docs/make_suite_pages.py`. Its tables leave out the `{kind}-` with which "
            "each name begins."
        ),
        "## Best known values",
        _format_values(entries),
        "## Heuristics and baselines",
        _wrap(
            f"Each cell is the gap between the plan of a [method]({kind}-methods.md) and the best "
            "known value. It comes from one run with the default options. A dash means that the "
            f"method does not apply, and {_STOPPED_MARK} that the run reached its time limit. The "
            "last two rows cover the instances on which the method found a plan. If it found none, "
            "`optmesh solve` with that method says why."
        ),
        _format_heuristics(kind, records),
        "## The runs behind the records",
        _wrap(
            "Each cell has the method, and the seconds that its run took out of its time limit. "
            "[The table of records](suite.md#the-records) has the command of each run."
        ),
        _format_sources(records),
        "The runs on this page were made with:",
        "\n".join(_describe_setups(run for record in records for run in record.runs)),
    ]
    return "\n\n".join(block.rstrip("\n") for block in blocks) + "\n"


def _wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, _LINE_LENGTH, break_long_words=False, break_on_hyphens=False)


def _short_name(record: SuiteRecord) -> str:
    return record.instance.partition("-")[2]


def _format_values(entries: Sequence[Entry]) -> str:
    rows = [["Instance", "Description", "Best known", "Bound", "Gap"]]
    for instance, record in entries:
        rows.append(
            [
                _short_name(record),
                describe_instance(instance),
                format_number(record.objective, _VALUE_DIGITS),
                format_number(record.bound, _VALUE_DIGITS),
                "optimal" if record.proven else format_percent(record.gap),
            ]
        )
    return to_markdown(TextTable(rows=rows, align="<<>>>"))


def _format_heuristics(kind: str, records: Sequence[SuiteRecord]) -> str:
    columns = [["Instance", *map(_short_name, records), "Mean gap", "At the best known value"]]
    for method in heuristics_of(kind):
        runs = [_longest_run(record, method) for record in records]
        gaps = [
            gap_to_best(problem_kind(kind).sense, run.objective, record.objective)
            for run, record in zip(runs, records, strict=True)
            if run is not None and run.is_complete
        ]
        known_gaps = [gap for gap in gaps if gap is not None]
        if not known_gaps:
            continue
        cells = [_format_gap(kind, *pair) for pair in zip(runs, records, strict=True)]
        reached = sum(gap <= BOUND_SLACK for gap in known_gaps)
        summary = [format_percent(fmean(known_gaps)), f"{reached} of {len(known_gaps)}"]
        columns.append([method, *cells, *summary])
    rows = list(zip(*columns, strict=True))
    return to_markdown(TextTable(rows=rows, align="<" + ">" * (len(columns) - 1)))


def _longest_run(record: SuiteRecord, method: str) -> RecordedRun | None:
    """Return our own run of a method: if possible a complete one, then the longest and latest."""
    runs = [run for run in record.runs if run.method == method and run.command is not None]
    return max(runs, key=lambda run: (run.is_complete, run.time_limit or 0, run.date), default=None)


def _format_gap(kind: str, run: RecordedRun | None, record: SuiteRecord) -> str:
    if run is None or run.interrupted:
        return "not run"
    if run.status in FAILED_STATUSES:
        return f"failed: {run.status}"
    if run.status == "not_applicable":
        return "–"
    gap = gap_to_best(problem_kind(kind).sense, run.objective, record.objective)
    text = "no plan" if gap is None else format_percent(gap)
    was_stopped = (run.seconds or 0) >= _STOPPED_SHARE * (run.time_limit or math.inf)
    return f"{text} {_STOPPED_MARK}" if was_stopped else text


def _format_sources(records: Sequence[SuiteRecord]) -> str:
    rows = [["Instance", "Plan", "Bound"]]
    for record in records:
        rows.append([_short_name(record), *map(_format_run, [record.plan_run, record.bound_run])])
    return to_markdown(TextTable(rows=rows))


def _format_run(run: RecordedRun | None) -> str:
    if run is None:
        return "–"
    if run.source is not None:
        return f"{run.method}, from {run.source}"
    return f"{run.method}, {run.seconds:.1f} of {run.time_limit:g} s"


def _describe_setups(runs: Iterable[RecordedRun]) -> list[str]:
    """Return a list item for each combination of code and machine among some runs."""
    setups = set()
    for run in runs:
        if run.command is None or run.versions is None:
            continue
        code = f"source digest `{run.source_digest}`"
        if run.commit is not None:
            code += f", commit `{run.commit}`"
        cores = "one core" if run.cores == 1 else f"{run.cores} cores"
        setups.add(
            f"- optmesh {run.versions['optmesh']} ({code}) and HiGHS {run.versions['highspy']}, "
            f"on {cores} of: {run.processor}"
        )
    return sorted(setups)


def main() -> None:
    """Write the page of every kind into the folder of this script."""
    for kind in PROBLEMS:
        instances = [load_suite_instance(name) for name in select_suite(kind)]
        entries = [(instance, require_record(BUNDLED_RECORDS, instance)) for instance in instances]
        write_text(Path(__file__).parent / f"suite-{kind}.md", format_page(kind, entries))


if __name__ == "__main__":
    main()
