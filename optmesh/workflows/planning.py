"""``plan``: from an operator's file to a plan and its report, within one time limit."""

import inspect
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from optmesh.base.clock import Clock, on_interrupt
from optmesh.base.files import PathLike
from optmesh.base.progress import show_progress
from optmesh.core.result import Result
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.robustness import (
    assess_robustness,
    robustness_columns,
)
from optmesh.problems.instance import Instance
from optmesh.readers.import_file import Imported, import_file
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.assumptions import describe_restrictions
from optmesh.report.deployment.page import Origin, PlanTests, deployment_page
from optmesh.report.deployment.rollout import rollout_table
from optmesh.report.deployment.shopping import shopping_list
from optmesh.report.deployment.summary import summarise_plan
from optmesh.report.deployment.tradeoffs import Tradeoffs
from optmesh.solving.deployment.backup_cost import solve_without_backups
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.workflows.plan_input import KIND, check_arguments, read_source
from optmesh.workflows.plan_output import OutputFolder
from optmesh.workflows.plan_request import Request
from optmesh.workflows.plan_time import TimeBudget
from optmesh.workflows.plan_tradeoffs import find_tradeoffs


@dataclass(frozen=True, eq=False)
class Planned:
    """The outcome of ``plan``: the result, what it means, what to buy, and how to roll it out.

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
    gain_by_budget : pandas.DataFrame or None, default None
        The best plan that was found for each of several budgets, from 0 to the given one, with its
        gain and a proven bound. It is None without a plan, a budget above 0, or something to buy.
    gain_by_changes : pandas.DataFrame or None, default None
        The same for several limits on the number of changes. It is None unless the plan has at
        least two changes.
    shopping_list : pandas.DataFrame or None, default None
        A row for each purchase, with its price and what the plan loses without it. It is None if
        nothing is bought.
    rollout : pandas.DataFrame or None, default None
        The steps in which to make the changes, as in ``changes.csv``. It is None if there is no
        plan.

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
    gain_by_budget: pd.DataFrame | None = field(default=None, repr=False)
    gain_by_changes: pd.DataFrame | None = field(default=None, repr=False)
    shopping_list: pd.DataFrame | None = field(default=None, repr=False)
    rollout: pd.DataFrame | None = field(default=None, repr=False)


def plan(
    source: Instance | Imported | PathLike | Iterable[PathLike],
    *,
    out: PathLike | None = None,
    country: str | None = None,
    problem: Mapping[str, Any] | None = None,
    budget: float | None = None,
    max_changes: int | None = None,
    propose: str | Iterable[str] | None = None,
    prices: Mapping[str, float] | None = None,
    cable_range_m: float | None = None,
    candidates: PathLike | pd.DataFrame | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **import_options: Any,
) -> Planned:
    r"""Plan the channels and purchases of a real mesh, from its map or spreadsheet to the report.

    This imports a file for the deployment problem, plans every island that has a gateway with the
    method ``auto``, finds what less money and fewer changes would gain, and tests how sure the gain
    is. Ctrl-C during the solve raises no exception: the best plan so far is kept and written, and
    the further solves and the tests are skipped.

    Parameters
    ----------
    source : str, os.PathLike, an iterable of them, Imported or Instance
        Anything that ``import_file`` reads, or what it returns for the deployment problem. It may
        also be a deployment instance, its file, or the name of a bundled one.
    out : str or os.PathLike, default None
        The folder in which to write ``instance.json``, ``plan.json``, ``report.html``, the tables
        as CSV files, and the scripts in ``openwrt/``. It is made if it is missing, and the files of
        an earlier run are replaced or removed. An ``instance.json`` that differs is first copied to
        ``instance.1.json``, or to the next free number. Edited tables and scripts are moved to
        ``earlier-edits/``. By default nothing is written.
    country : str, default None
        The two-letter code of the country whose legal channels are used. For an instance, it
        replaces the instance's own.
    problem : mapping, default None
        Keys of ``DeploymentProblem``, such as ``{"keep_backup_paths": False}``. For an instance,
        they replace the instance's own.
    budget : float or None, default None
        The most that purchases may cost together. If it is given, things to buy are proposed, and
        with 0 only free ones are chosen. The key ``budget`` of ``problem`` proposes nothing.
    max_changes : int or None, default None
        The most radios that may leave their current channel.
    propose : str or iterable of str, default None
        The kinds of things to propose, out of ``"spare-radio"``, ``"radio"``, ``"cable"`` and
        ``"uplink"``, or ``"all"`` or ``"none"``. By default it is all. It needs ``budget``.
    prices : mapping of str to float, default None
        The prices of those kinds, in place of their defaults. It needs ``budget``.
    cable_range_m : float or None, default None
        The greatest distance at which a cable is proposed, which is 50 m by default. It needs
        ``budget``.
    candidates : str, os.PathLike or pandas.DataFrame, default None
        A table of your own things to buy. It needs ``budget``.
    time_limit : float or None, default None
        The seconds for everything but compiling, of which the solve gets about half or more. If
        neither limit is given, it is 60, or 120 with things to buy or more than 1,000 routers.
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
        The result, its summary in plain words, the assumptions, the tests of the gain, the gain
        against the budget and the changes, the shopping list, and the roll-out.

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
    own_keywords = inspect.signature(plan).parameters.keys() - {"source", "import_options"}
    source = check_arguments(source, problem, import_options, own_keywords)
    request = Request(
        budget=budget,
        max_changes=max_changes,
        propose=propose,
        prices=prices,
        cable_range_m=cable_range_m,
        candidates=candidates,
    )
    request.check(problem or {})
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
    imported = request.apply(imported)
    inputs = [] if isinstance(source, Instance | Imported) else list(source)
    for option in "links", "interfaces":
        if import_options.get(option):
            inputs.append(import_options[option])
    inputs += request.input_paths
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
    _ = find_method(KIND, "auto").function  # Importing the method counts against the limit.
    seconds_spent = stopwatch.elapsed

    ctrl_c_pressed = threading.Event()
    with on_interrupt(ctrl_c_pressed.set):
        time_budget = TimeBudget(instance, settings, seconds_spent, ctrl_c_pressed.is_set)
        result = solve_with(
            instance, "auto", {}, time_budget.settings_for_solve(), progress, ctrl_c_pressed.is_set
        )
        result = result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted)
        tests = None
        tradeoffs = Tradeoffs()
        try:
            if folder is not None:
                folder.save_result(result)
            if result.plan is not None:
                solved = result
                result, tradeoffs = find_tradeoffs(
                    solved, time_budget.clock_for_tradeoffs(), time_budget.stopped, progress
                )
                if folder is not None and result is not solved:
                    folder.save_result(result)
                tests = _test_plan(result, time_budget, progress)
        finally:
            notes = [] if folder is None else folder.take_notes()
            summary = "\n\n".join([summarise_plan(result, origin, tests, tradeoffs), *notes])
            if show_summary is not None:
                show_summary(summary)
        tables = _list_tables(result, tradeoffs)
        if folder is not None:
            with show_progress(lambda: "writing the report", progress):
                folder.save_instructions(result, tables)
                folder.save_report(str(deployment_page(result, origin, tests, tradeoffs)))
            for note in folder.take_notes():
                summary += f"\n\n{note}"
                if show_summary is not None:
                    show_summary(f"\n{note}")

    robustness = None
    if tests is not None:
        robustness = pd.DataFrame(robustness_columns(comparison_in(result), tests.robustness))
    return Planned(
        result=result.replace(interrupted=ctrl_c_pressed.is_set() or result.interrupted),
        summary=summary,
        assumptions=assumptions,
        findings=imported.findings,
        robustness=robustness,
        without_backups=None if tests is None else tests.without_backups,
        rollout=None if result.plan is None else rollout_table(result),
        **tables,
    )


def _list_tables(result: Result, tradeoffs: Tradeoffs) -> dict[str, pd.DataFrame]:
    """Return the curves and the shopping list that apply, by their names in ``Planned``."""
    curves = {"gain_by_budget": tradeoffs.by_budget, "gain_by_changes": tradeoffs.by_changes}
    tables = {name: curve.table for name, curve in curves.items() if curve is not None}
    if tradeoffs.losses is not None:
        tables["shopping_list"] = shopping_list(result, tradeoffs.losses)
    return tables


def _test_plan(result: Result, time_budget: TimeBudget, progress: bool) -> PlanTests:
    """Find the gain under variations of the network, and what the backup paths cost."""
    with show_progress(lambda: "testing how sure the gain is", progress):
        robustness = assess_robustness(
            comparison_in(result), result.seed, time_budget.clock_for_variations()
        )
    without_backups = None
    if data_of(result.instance).problem.keep_backup_paths and not time_budget.stopped():
        with show_progress(lambda: "finding what the backup paths cost", progress):
            without_backups = solve_without_backups(
                result, time_budget.settings_for_backup_solve(), time_budget.stopped
            )
        if without_backups.interrupted:
            without_backups = None
    return PlanTests(robustness, without_backups)
