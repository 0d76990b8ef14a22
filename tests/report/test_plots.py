"""Maps and charts."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection

import optmesh
from optmesh.network.mesh import mesh_of
from optmesh.report.plots.map_symbols import BUSY_LINK_ZORDER
from tests.report.support import new_axes
from tests.support import SAMPLES, chain_instance, with_changes


def without_positions(instance):
    """Return the instance with the same links, but with no router's position."""
    network = instance.network
    nodes = [node.replace(x=None, y=None) for node in network.nodes]
    links = [{"source": source, "target": target} for source, target in mesh_of(network).links]
    return instance.replace(network=network.replace(nodes=nodes, links=links))


@pytest.mark.parametrize("has_positions", [True, False])
def test_a_large_map_is_legible(has_positions):
    instance = optmesh.generate(
        "random",
        routers=100,
        gateways=6,
        channels=12,
        problem={"uplink_mbps": [0, 1], "downlink_mbps": [0, 1]},
    )
    if not has_positions:
        instance = without_positions(instance)
    result = optmesh.solve(instance, "hyacinth")
    ax = optmesh.plot_map(result, new_axes())
    ax.figure.draw_without_rendering()

    # Every channel has a style of its own.
    legend = ax.get_legend()
    channel_styles = {
        (sample.get_color(), sample.get_linestyle())
        for label, sample in zip(legend.get_texts(), legend.legend_handles, strict=True)
        if "channel" in label.get_text()
    }
    assert len(channel_styles) == result.metrics["channels_used"] == 12

    # There are many labels, and each overlaps only itself.
    label_boxes = [text.get_window_extent() for text in ax.texts]
    assert len(label_boxes) > 70
    assert max(box.count_overlaps(label_boxes) for box in label_boxes) == 1

    # Every busy link is drawn.
    busy_links_drawn = sum(
        len(lines.get_linewidths())
        for lines in ax.collections
        if isinstance(lines, LineCollection) and lines.zorder == BUSY_LINK_ZORDER
    )
    assert busy_links_drawn == (result.links["airtime"] > 1e-9).sum()


def test_a_gateway_without_a_position_is_marked_on_the_map_of_a_capacity_plan():
    changes = {"network.nodes.0.x": None, "network.nodes.0.y": None}
    instance = optmesh.Instance(**with_changes(chain_instance(), changes))
    ax = optmesh.plot_map(optmesh.solve(instance, "single-channel"), new_axes())
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert [label for label in labels if "gateway" in label] == ["gateway, not at its true place"]


def test_the_history_ends_at_the_objective_and_the_bound():
    result = optmesh.load_result(SAMPLES / "result-v1-utility.json")
    best_plan, bound = optmesh.plot_history(result, new_axes()).lines
    assert best_plan.get_ydata()[-1] == result.objective
    assert bound.get_ydata()[-1] == result.bound


def test_each_bar_of_a_schedule_is_as_long_as_its_transmission():
    result = optmesh.load_result(SAMPLES / "result-v1-utility.json")
    ax = optmesh.plot_schedule(result, new_axes())
    bars = [bar for channel_bars in ax.collections for bar in channel_bars.get_paths()]
    lengths = sorted(np.ptp(bar.vertices[:, 0]) for bar in bars)
    assert lengths == pytest.approx(sorted(result.schedule["share"]))


def test_a_capacity_plan_has_no_schedule_to_draw():
    with pytest.raises(optmesh.InputError, match="no schedule"):
        optmesh.plot_schedule(SAMPLES / "result-v1-capacity.json", new_axes())
