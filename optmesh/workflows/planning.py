"""``plan``: from an operator's file to a plan and its report, within one time limit."""

import inspect
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from optmesh.base.clock import Clock, on_interrupt
from optmesh.base.compilation import compile_pending
from optmesh.base.errors import InputError, describe_unknown, make_printable
from optmesh.base.files import PathLike, make_folder, require_writable, write_text
from optmesh.base.progress import show_progress
from optmesh.core.analysis import Analysis
from optmesh.core.result import Result
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.robustness import (
    assess_robustness,
    estimate_seconds,
    robustness_columns,
)
from optmesh.problems.instance import Instance
from optmesh.readers.import_file import Imported, import_file
from optmesh.readers.instance_file import load
from optmesh.report.deployment_answer import comparison_in
from optmesh.report.deployment_assumptions import describe_restrictions
from optmesh.report.deployment_page import Background, deployment_page
from optmesh.report.deployment_summary import summarise_plan
from optmesh.report.result_page import result_page
from optmesh.solving.deployment.backup_cost import solve_without_backups
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.workflows.plan_input import KIND, ONLY_FOR_IMPORT, adapt_instance, names_an_instance

INSTANCE_FILE = "instance.json"
PLAN_FILE = "plan.json"
REPORT_FILE = "report.html"
OUTPUT_FILES = (INSTANCE_FILE, PLAN_FILE, REPORT_FILE)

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
# However short the limit is, the solve gets this share of it, and the variations these seconds.
_MIN_SOLVE_SHARE = 0.4
_MIN_ROBUSTNESS_SECONDS = 3.0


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
    robustness: pd.DataFrame | None = field(repr=False)
    without_backups: Result | None = field(repr=False)


def plan(
    source: Instance | PathLike | Iterable[PathLike],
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
    source : str, os.PathLike, an iterable of them, or Instance
        Anything that ``import_file`` reads. It may also be a deployment instance, its file, or the
        name of a bundled one.
    out : str or os.PathLike, default None
        The folder in which to write ``instance.json``, ``plan.json`` and ``report.html``. It is
        made if it is missing, and earlier files of these names are replaced. By default nothing is
        written.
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
    known = inspect.signature(import_file).parameters.keys() - {"path", "kind"}
    for option in import_options.keys() - known:
        raise InputError(describe_unknown("option", option, sorted(known)))

    paths: list[PathLike] = []
    if not isinstance(source, Instance):
        paths = [source] if isinstance(source, str | os.PathLike) else list(source)
    if isinstance(source, Instance) or names_an_instance(paths):
        name = import_options.pop("name", None)
        for option in import_options:
            raise InputError(ONLY_FOR_IMPORT, (option,))
        instance = source if isinstance(source, Instance) else paths[0]
        imported = adapt_instance(instance, country, problem or {}, name)
    else:
        imported = import_file(paths, kind=KIND, country=country, problem=problem, **import_options)
        paths += filter(None, map(import_options.get, ("links", "interfaces")))
    if out is not None:
        prepare_folder(out, paths, imported.instance)
    return plan_imported(imported, out, settings, stopwatch, progress)


def prepare_folder(out: PathLike, inputs: Sequence[PathLike], instance: Instance) -> None:
    """Make the folder for the output. Refuse it if it cannot be written, or would harm an input.

    An earlier run's ``instance.json`` may be the input, provided that it stays the same.
    """
    folder = Path(out)
    read = {Path(path).resolve() for path in inputs}
    if folder.resolve() in read:
        raise InputError("is an input; choose another folder", source=make_printable(str(out)))
    for name in OUTPUT_FILES:
        path = folder / name
        if path.resolve() in read and not (name == INSTANCE_FILE and _holds(path, instance)):
            cause = "is an input, and would be replaced; choose another folder for the output"
            raise InputError(cause, source=make_printable(str(path)))
    if folder.is_file():
        raise InputError("is a file; give the name of a folder", source=make_printable(str(out)))
    make_folder(folder)
    for name in OUTPUT_FILES:
        require_writable(folder / name)


def _holds(path: Path, instance: Instance) -> bool:
    try:
        return path.is_file() and load(path) == instance
    except InputError:
        return False


def plan_imported(
    imported: Imported,
    out: PathLike | None,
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
    _ = find_method(KIND, "auto").function  # This imports the method and its kernels.
    seconds_spent = stopwatch.elapsed
    with show_progress(lambda: "Compiling. Only the first run needs this.", progress):
        compile_pending()

    ctrl_c_pressed = threading.Event()
    with on_interrupt(ctrl_c_pressed.set):
        budget = _TimeBudget(instance, settings, seconds_spent, ctrl_c_pressed.is_set)
        result = solve_with(instance, "auto", {}, budget.solve(), progress, ctrl_c_pressed.is_set)
        result = result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted)
        background = None
        try:
            if out is not None:
                _save_result(result, Path(out))
            if result.plan is not None:
                background = _test_plan(result, imported, assumptions, budget, progress)
        finally:
            summary = summarise_plan(result, assumptions, background)
            if show_summary is not None:
                show_summary(summary)
        if out is not None:
            with show_progress(lambda: "writing the report", progress):
                if background is None:
                    page = result_page(result, Analysis())
                else:
                    page = deployment_page(result, background)
                write_text(Path(out, REPORT_FILE), str(page))

    table = None
    if background is not None:
        table = pd.DataFrame(robustness_columns(comparison_in(result), background.robustness))
    return Planned(
        result=result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted),
        summary=summary,
        assumptions=assumptions,
        robustness=table,
        without_backups=None if background is None else background.without_backups,
    )


def _save_result(result: Result, folder: Path) -> None:
    """Write the instance and the plan, and remove an earlier report, which shows another plan."""
    # A file that already holds the instance may be the user's own, so it stays as it is written.
    if not _holds(folder / INSTANCE_FILE, result.instance):
        result.instance.save(folder / INSTANCE_FILE)
    result.save(folder / PLAN_FILE)
    with suppress(OSError):
        (folder / REPORT_FILE).unlink()


def _test_plan(
    result: Result,
    imported: Imported,
    assumptions: Sequence[str],
    budget: "_TimeBudget",
    progress: bool,
) -> Background:
    """Find the gain under variations of the network, and what the backup paths cost."""
    with show_progress(lambda: "testing how sure the gain is", progress):
        robustness = assess_robustness(comparison_in(result), result.seed, budget.variations())
    without_backups = None
    if data_of(result.instance).problem.keep_backup_paths and not budget.stopped():
        with show_progress(lambda: "finding what the backup paths cost", progress):
            without_backups = solve_without_backups(result, budget.backup_solve(), budget.stopped)
        if without_backups.interrupted:
            without_backups = None
    return Background(
        assumptions=assumptions,
        import_summary=imported.summary,
        robustness=robustness,
        without_backups=without_backups,
    )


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
        self._clock = Clock(self._limit - seconds_spent - closing)

    def solve(self) -> RunSettings:
        """Return the settings of the main solve."""
        if math.isinf(self._limit):
            return self._settings
        reserve = min(estimate_seconds(self._data), _MAX_ROBUSTNESS_SHARE * self._limit)
        seconds = max(self._clock.remaining - reserve, _MIN_SOLVE_SHARE * self._limit)
        return self._settings.replace(time_limit=float(f"{seconds:.3g}"))

    def backup_solve(self) -> RunSettings:
        """Return the settings of the solve that may give up backup paths."""
        work_limit = self._settings.work_limit
        return self._settings.replace(
            time_limit=None if math.isinf(self._limit) else _BACKUP_SHARE * self._limit,
            work_limit=None if work_limit is None else _BACKUP_SHARE * work_limit,
        )

    def variations(self) -> Clock:
        """Return the clock of the variations, which get what the main solve has left."""
        return Clock(max(self._clock.remaining, _MIN_ROBUSTNESS_SECONDS), self.stopped)
