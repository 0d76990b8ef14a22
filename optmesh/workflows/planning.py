"""``plan``: from an operator's file to a plan and its report, within one time limit."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from optmesh.base.clock import Clock, on_interrupt
from optmesh.base.compilation import compile_pending
from optmesh.base.errors import make_printable
from optmesh.base.files import PathLike
from optmesh.base.progress import show_progress
from optmesh.core.result import Result
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.robustness import (
    assess_robustness,
    estimate_seconds,
    robustness_columns,
)
from optmesh.problems.instance import Instance
from optmesh.readers.import_file import Imported, import_file
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.assumptions import describe_restrictions
from optmesh.report.deployment.page import Origin, PlanTests, deployment_page
from optmesh.report.deployment.summary import summarise_plan
from optmesh.solving.deployment.backup_cost import solve_without_backups
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.workflows.plan_input import KIND, check_arguments, read_source
from optmesh.workflows.plan_output import OutputFolder

# The default time limit for everything. It doubles for a network of more routers than this.
_DEFAULT_SECONDS = 60.0
_MAX_ROUTERS_IN_DEFAULT_TIME = 1000
# The shares of the time limit for the solve without backup paths, and at most for the variations.
_BACKUP_SHARE = 0.1
_MAX_ROBUSTNESS_SHARE = 0.3
# The time that is kept for the report, and for the solves to finish after their deadlines.
_CLOSING_SECONDS = 6.0
_MAX_CLOSING_SHARE = 0.15
_CLOSING_SECONDS_PER_ROUTER = 0.002
# Up to this time, the kernels are taken to load from their cache, which counts against the limit.
_MAX_LOADING_SECONDS = 2.0
# However short the limit is, the solve gets this share of it, and the variations these seconds.
_MIN_SOLVE_SHARE = 0.4
_MIN_ROBUSTNESS_SECONDS = 3.0
# A delay does not shorten the solve without backup paths to less than this.
_MIN_BACKUP_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Planned:
    """The outcome of ``plan``: the result, what it means, and how sure its gain is.

    Parameters
    ----------
    result : Result
        The result that ``plan.json`` holds. Its tables ``nodes`` and ``changes`` give each router's
        rates and the radios to retune. It has ``interrupted`` set if Ctrl-C was pressed.
    summary : str
        The text that ``optmesh plan`` prints.
    assumptions : tuple of str
        The sentences that say what was assumed.
    findings : tuple of str
        The sentences that say what the import left out, repaired or could not read.
    robustness : pandas.DataFrame or None
        The plan's gain over the current channels, with a row for each variation of the network. It
        is None if there is no plan.
    without_backups : Result or None
        The result of a short solve that may give up backup paths, which is never worse than
        ``result``. It is None if there is no plan, if the plan itself may give them up, or if the
        run was interrupted.

    Examples
    --------
    >>> import optmesh
    >>> planned = optmesh.plan("deployment-village", work_limit=0.2)
    >>> planned.robustness["variation"].tolist()[:3]
    ['as stated', 'metrics', 'shorter interference']
    """

    result: Result
    summary: str = field(repr=False)
    assumptions: tuple[str, ...] = field(repr=False)
    findings: tuple[str, ...] = field(repr=False)
    robustness: pd.DataFrame | None = field(repr=False)
    without_backups: Result | None = field(repr=False)


def plan(
    source: Instance | Imported | PathLike | Iterable[PathLike],
    *,
    out: PathLike | None = None,
    country: str | None = None,
    problem: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **import_options: Any,
) -> Planned:
    r"""Plan the channels of a real mesh, from its map or spreadsheet to the report.

    This imports a file for the deployment problem, plans every island that has a gateway with the
    method ``auto``, and tests how sure the gain is. Ctrl-C during the solve raises no exception:
    the best plan so far is kept and written, and the tests are skipped.

    Parameters
    ----------
    source : str, os.PathLike, an iterable of them, Imported or Instance
        Anything that ``import_file`` reads, or what it returns for the deployment problem. It may
        also be a deployment instance, its file, or the name of a bundled one.
    out : str or os.PathLike, default None
        The folder in which to write ``instance.json``, ``plan.json`` and ``report.html``. It is
        made if it is missing, and earlier files of these names are replaced. An ``instance.json``
        that differs is first copied to ``instance.1.json``, or to the next free number. By default
        nothing is written.
    country : str, default None
        The two-letter code of the country whose legal channels are used. For an instance, it
        replaces the instance's own.
    problem : mapping, default None
        Keys of ``DeploymentProblem``, such as ``{"keep_backup_paths": False}``. For an instance,
        they replace the instance's own.
    time_limit : float or None, default None
        The seconds for everything but compiling, of which the solve gets most. If neither limit is
        given, it is 60, or 120 for more than 1,000 routers.
    work_limit : float or None, default None
        A limit on the work of the solve, as in ``solve``. Without a time limit, it makes the
        outcome repeatable.
    seed : int, default 0
        The seed of the search, and of the variations of the link metrics.
    progress : bool, default False
        Whether to show the progress on stderr.
    **import_options
        Further keywords of ``import_file``, such as ``range_m`` or ``current_channels``. An
        instance takes only ``name``.

    Returns
    -------
    Planned
        The result, its summary in plain words, the assumptions, and the tests of the gain.

    Raises
    ------
    InputError
        If an argument or a file is invalid, if neither a country nor allowed channels are given, if
        an instance is of another kind, or if ``out`` cannot be written or would replace an input.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> sites = "name,x,y,gateway\nChurch,0,0,yes\nSchool,200,0,\nMill,400,0,\nFarm,600,0,yes\n"
    >>> _ = Path("village.csv").write_text(sites)
    >>> planned = optmesh.plan("village.csv", range_m=250, country="DE", out="village")
    >>> print(planned.summary)
    The typical router gets 10.2 Mb/s today and 10.2 Mb/s with the plan...
    >>> round(planned.without_backups.objective / planned.result.objective, 2)
    1.18
    """
    stopwatch = Clock()
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit)
    source = check_arguments(source, problem, import_options)
    imported = read_source(
        source,
        import_map=partial(
            import_file, kind=KIND, country=country, problem=problem, **import_options
        ),
        map_options=[option for option in import_options if option != "name"],
        country=country,
        problem=problem or {},
        name=import_options.get("name"),
    )
    inputs = [] if isinstance(source, Instance | Imported) else list(source)
    inputs += filter(None, map(import_options.get, ("links", "interfaces")))
    folder = None if out is None else OutputFolder(out, inputs, imported.instance)
    return plan_imported(imported, folder, settings, stopwatch, progress)


def plan_imported(
    imported: Imported,
    folder: OutputFolder | None,
    settings: RunSettings,
    stopwatch: Clock,
    progress: bool,
    show_summary: Callable[[str], None] | None = None,
) -> Planned:
    """Solve, test and report an instance. ``stopwatch`` has run since the start of the import.

    ``show_summary`` is called before the report is made, and even if the plan cannot be saved, so
    that a full disk does not cost the user the answer.
    """
    instance = imported.instance
    assumptions = (*imported.assumptions, *describe_restrictions(instance))
    origin = Origin(assumptions, imported.findings, imported.summary)
    _ = find_method(KIND, "auto").function  # This imports the method and its kernels.
    before_compiling = stopwatch.elapsed
    with show_progress(lambda: "Compiling. Only the first run needs this.", progress):
        compile_pending()
    seconds_spent = min(stopwatch.elapsed, before_compiling + _MAX_LOADING_SECONDS)

    ctrl_c_pressed = threading.Event()
    with on_interrupt(ctrl_c_pressed.set):
        budget = _TimeBudget(instance, settings, seconds_spent, ctrl_c_pressed.is_set)
        result = solve_with(instance, "auto", {}, budget.solve(), progress, ctrl_c_pressed.is_set)
        result = result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted)
        tests = None
        try:
            if folder is not None:
                folder.save_result(result)
            if result.plan is not None:
                tests = _test_plan(result, budget, progress)
        finally:
            notes = [] if folder is None else map(make_printable, folder.notes)
            summary = "\n\n".join([summarise_plan(result, origin, tests), *notes])
            if show_summary is not None:
                show_summary(summary)
        if folder is not None:
            with show_progress(lambda: "writing the report", progress):
                folder.save_report(str(deployment_page(result, origin, tests)))

    table = None
    if tests is not None:
        table = pd.DataFrame(robustness_columns(comparison_in(result), tests.robustness))
    return Planned(
        result=result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted),
        summary=summary,
        assumptions=assumptions,
        findings=imported.findings,
        robustness=table,
        without_backups=None if tests is None else tests.without_backups,
    )


def _test_plan(result: Result, budget: "_TimeBudget", progress: bool) -> PlanTests:
    """Find the gain under variations of the network, and what the backup paths cost."""
    with show_progress(lambda: "testing how sure the gain is", progress):
        robustness = assess_robustness(comparison_in(result), result.seed, budget.variations())
    without_backups = None
    if data_of(result.instance).problem.keep_backup_paths and not budget.stopped():
        with show_progress(lambda: "finding what the backup paths cost", progress):
            without_backups = solve_without_backups(result, budget.backup_solve(), budget.stopped)
        if without_backups.interrupted:
            without_backups = None
    return PlanTests(robustness, without_backups)


class _TimeBudget:
    """Divides the time limit among the steps. The solve gets what the others do not need."""

    def __init__(
        self,
        instance: Instance,
        settings: RunSettings,
        seconds_spent: float,
        stopped: Callable[[], bool],
    ) -> None:
        self.stopped = stopped
        self._data = data_of(instance)
        self._settings = settings
        routers = len(self._data.ids)
        if settings.time_limit is not None:
            self._limit = settings.time_limit
        elif settings.work_limit is not None:
            self._limit = math.inf
        else:
            self._limit = _DEFAULT_SECONDS * (2 if routers > _MAX_ROUTERS_IN_DEFAULT_TIME else 1)
        closing = min(_CLOSING_SECONDS, _MAX_CLOSING_SHARE * self._limit)
        closing += _CLOSING_SECONDS_PER_ROUTER * routers
        if self._data.problem.keep_backup_paths and math.isfinite(self._limit):
            closing += _BACKUP_SHARE * self._limit
        # This clock has the time for the main solve and the variations.
        self._seconds = self._limit - seconds_spent - closing
        self._clock = Clock(self._seconds)

    def solve(self) -> RunSettings:
        """Return the settings of the main solve."""
        if math.isinf(self._limit):
            return self._settings
        reserve = min(estimate_seconds(self._data), _MAX_ROBUSTNESS_SHARE * self._limit)
        seconds = max(self._clock.remaining - reserve, _MIN_SOLVE_SHARE * self._limit)
        return self._settings.replace(time_limit=float(f"{seconds:.3g}"))

    def backup_solve(self) -> RunSettings:
        """Return the settings of the solve that may give up backup paths.

        It makes up for any time by which the earlier steps were late.
        """
        work_limit = self._settings.work_limit
        seconds = None
        if math.isfinite(self._limit):
            full = _BACKUP_SHARE * self._limit
            delay = max(0.0, self._clock.elapsed - self._seconds)
            seconds = max(full - delay, min(full, _MIN_BACKUP_SECONDS))
        return self._settings.replace(
            time_limit=seconds,
            work_limit=None if work_limit is None else _BACKUP_SHARE * work_limit,
        )

    def variations(self) -> Clock:
        """Return the clock of the variations, which get what the main solve has left."""
        return Clock(max(self._clock.remaining, _MIN_ROBUSTNESS_SECONDS), self.stopped)
