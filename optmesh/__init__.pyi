# The public API. lazy_loader reads this file when optmesh is imported, and so do type checkers.

from .base.errors import InputError as InputError
from .base.errors import RejectedPlanError as RejectedPlanError
from .base.errors import SimulationError as SimulationError
from .core.result import Result as Result
from .experiments.compare import compare as compare
from .experiments.studies.statistics import summarize as summarize
from .instances.generators import generate as generate
from .instances.traffic import vary_traffic as vary_traffic
from .network.model import Link as Link
from .network.model import Network as Network
from .network.model import Node as Node
from .problems.capacity.problem import CapacityProblem as CapacityProblem
from .problems.instance import Instance as Instance
from .problems.reconfiguration.problem import ReconfigurationProblem as ReconfigurationProblem
from .problems.topology.problem import TopologyProblem as TopologyProblem
from .problems.utility.problem import UtilityProblem as UtilityProblem
from .problems.verdict import Verdict as Verdict
from .readers.frames import from_frames as from_frames
from .readers.graphs import from_networkx as from_networkx
from .readers.import_file import Imported as Imported
from .readers.import_file import import_file as import_file
from .readers.instance_file import load as load
from .readers.result_file import check as check
from .readers.result_file import load_result as load_result
from .report.plots.runs import plot_history as plot_history
from .report.plots.runs import plot_schedule as plot_schedule
from .report.plots.studies import plot_gaps as plot_gaps
from .report.plots.studies import plot_profile as plot_profile
from .report.plots.tables import plot_comparison as plot_comparison
from .report.plots.tables import plot_front as plot_front
from .report.plots.tables import plot_intervals as plot_intervals
from .simulation.simulate import simulate as simulate
from .solving.evaluate import evaluate as evaluate
from .solving.models import build_model as build_model
from .solving.reconfiguration.pareto import pareto as pareto
from .solving.reconfiguration.replan import replan as replan
from .solving.solve import solve as solve
from .solving.solve_model import solve_model as solve_model
from .solving.topology.reschedule import reschedule as reschedule
from .solving.user_methods import register as register
from .workflows.export import export as export
from .workflows.report import plot_map as plot_map
from .workflows.report import write_report as write_report
from .workflows.study import study as study

__version__: str
