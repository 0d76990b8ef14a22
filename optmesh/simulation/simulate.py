"""The public function ``simulate``, which tests plans packet by packet in ns-3."""

import math
from collections.abc import Callable
from typing import cast

import pandas as pd

from optmesh.base.clock import Clock, never
from optmesh.base.records import PositiveFloat, Record
from optmesh.core.result import Seed
from optmesh.simulation.inputs import SimulationInput, load_sequences
from optmesh.simulation.running import require_ns3, run_script
from optmesh.simulation.script import build_script
from optmesh.simulation.settings import SimulationSettings, StandardName
from optmesh.simulation.tables import build_flow_table


class _SeedAndLimit(Record):
    """The arguments of ``simulate`` that are not settings. Creating the record validates them."""

    seed: Seed
    time_limit: PositiveFloat


def simulate(
    subject: SimulationInput,
    *,
    seconds: float = 10,
    seed: int = 0,
    load: float = 1,
    rts: bool = False,
    switch_ms: float = 100,
    standard: str = "802.11a",
    packet_bytes: int = 1472,
    queue_packets: int = 100,
    reroute_queued: bool = False,
    time_limit: float = 1800,
    progress: bool = False,
) -> pd.DataFrame:
    """Simulate a plan in ns-3, and report what each flow delivers.

    The plan may be of the kind deployment, capacity or reconfiguration. The routers send UDP
    packets at the planned rates over 802.11. This needs the extra ``ns3``.
    ns-3 runs in a child process, which is slow to load and is therefore kept for further calls.
    The manual's page on simulation states the assumptions.

    Parameters
    ----------
    subject : Result, str, path, iterable of these, or pandas.DataFrame
        A result or the path of a result file. Several results for the same network are simulated
        one after the other, with the changes between them. So are the plans of each method in the
        table from ``replan``, or in the folder that ``optmesh replan --results`` has written.
    seconds : float, default 10
        The simulated time for which each plan is measured, from 0.1 to 3,600 seconds.
    seed : int, default 0
        The seed of ns-3's random numbers. The same seed gives the same table.
    load : float, default 1
        The factor by which the planned rate of each flow is multiplied, from 0.001 to 1,000.
    rts : bool, default False
        Whether each frame is preceded by an RTS/CTS handshake.
    switch_ms : float, default 100
        The time for which a radio is silent when it changes its channel, in milliseconds.
    standard : {"802.11a", "802.11b"}, default "802.11a"
        The standard that the radios follow.
    packet_bytes : int, default 1472
        The UDP payload of each packet, from 12 to 1,472 bytes.
    queue_packets : int, default 100
        The number of frames that each radio can queue, from 1 to 10,000.
    reroute_queued : bool, default False
        Whether a change of plan moves the queued packets to their flows' new routes, and drops
        those at a router that the new route does not pass. Otherwise they keep their old routes.
    time_limit : float, default 1800
        The limit on the real time that the whole simulation may take, in seconds.
    progress : bool, default False
        Whether to show the simulated time on stderr.

    Returns
    -------
    pandas.DataFrame
        One row per flow, with these columns:

        - ``source`` and ``target`` are the flow's ends. One of them is a gateway.
        - ``offered_mbps`` and ``delivered_mbps`` are the rates of UDP payload that were sent and
          that arrived, and ``delivery_ratio`` is the share that arrived.
        - ``delay_ms`` is the mean delay of the packets that arrived.
        - ``predicted_mbps`` is the delivered rate that the planning model predicts.
        - ``packets`` is the number of packets that were sent in the measured time.

        With several results, the columns ``method`` and ``interval`` identify the plan, and
        ``lost_at_change`` counts the packets that were lost while the network changed over to it.
        With ``reroute_queued``, ``dropped_by_rerouting`` counts the flow's packets that a later
        change dropped because their router was not on the new route.

        ``attrs["summary"]`` is a list with one dict per plan. It holds the totals of the flows,
        ``jain_index`` and ``predicted_jain_index``. ``attrs["notes"]`` is a list of warnings.

    Raises
    ------
    InputError
        If an argument is not valid, if a result has no valid plan or is of a kind that cannot be
        simulated, or if ns-3 is not installed.
    SimulationError
        If the time limit passes, or if ns-3 crashes.

    Examples
    --------
    At half of the planned load, every packet arrives:

    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-3x3", "exact")
    >>> flows = optmesh.simulate(result, seconds=2, load=0.5)  # doctest: +SKIP
    >>> round(flows.attrs["summary"][0]["delivered_mbps"], 1)  # doctest: +SKIP
    12.0
    """
    settings = SimulationSettings(
        seconds=seconds,
        load=load,
        rts=rts,
        switch_ms=switch_ms,
        standard=cast("StandardName", standard),  # The record refuses any other text.
        packet_bytes=packet_bytes,
        queue_packets=queue_packets,
        reroute_queued=reroute_queued,
    )
    checked = _SeedAndLimit(seed=seed, time_limit=time_limit)
    return simulate_with(
        subject, settings, checked.seed, time_limit=checked.time_limit, progress=progress
    )


def simulate_with(
    subject: SimulationInput,
    settings: SimulationSettings,
    seed: int,
    *,
    time_limit: float = math.inf,
    progress: bool = False,
    stopped: Callable[[], bool] = never,
) -> pd.DataFrame:
    """Do the work of ``simulate``, given valid settings.

    Once ``stopped()`` returns true, the simulation ends as it does at its time limit.
    """
    sequences = load_sequences(subject)
    require_ns3()
    clock = Clock(time_limit, stopped)
    counts_by_sequence = [
        run_script(build_script(plans, settings, seed), clock, progress=progress)
        for plans in sequences
    ]
    return build_flow_table(sequences, counts_by_sequence, settings)
