"""The tables, summaries, maps, pages and exports of deployment plans."""

import json
from pathlib import Path

import pytest

import optmesh
from optmesh.report.deployment_answer import describe_answer, list_cautions
from optmesh.report.summary import format_result
from tests.deployment.paper_meshes import line, result_of, two_arms
from tests.report.support import AWKWARD_NAMES, ParsedPage, new_axes
from tests.support import with_changes

SPLIT = {"b": 6, "h": 6}


def answer_of(result):
    return " ".join(describe_answer(result))


def test_the_tables_give_the_current_and_the_planned_state():
    result = result_of(two_arms(), SPLIT)
    nodes = result.nodes.set_index("router")
    assert nodes.loc[["a", "b"], "current_downlink_mbps"].tolist() == pytest.approx([4, 4])
    assert nodes.loc[["a", "b"], "downlink_mbps"].tolist() == pytest.approx([8, 8])
    assert nodes.loc[["g", "h"], "passed_mbps"].tolist() == pytest.approx([8, 8])
    assert nodes.index[nodes["retune"]].tolist() == ["b", "h"]
    changes = result.changes[["router", "interface", "from_channel", "to_channel"]]
    assert changes.to_numpy().tolist() == [["b", "radio", 1, 6], ["h", "radio", 1, 6]]
    assert result.links["link"].tolist() == [0, 2]
    assert result.links["saturated"].all()
    failures = result.failures.set_index("router")
    assert failures.loc["g", ["routers_cut_off", "current_routers_cut_off"]].tolist() == [1, 0]


def test_the_answer_gives_the_rates_the_changes_and_the_lost_backups():
    result = result_of(two_arms(), SPLIT)
    answer = answer_of(result)
    assert answer.startswith("The typical router gets 4 Mb/s today and 8 Mb/s with the plan.")
    assert "the channel of 2 of 4 radios" in answer
    assert "2.00 times" in answer
    assert "2 get more than today, and none gets less" in answer
    assert "can cut off 2 routers that would survive it today" in list_cautions(result)[0]


def test_the_answer_names_a_router_that_loses():
    """At first, b has channel 6 alone. Then it shares channel 1 with a."""
    moved = {f"network.nodes.{index}.interfaces.0.current_channel": 6 for index in (2, 3)}
    document = with_changes(two_arms(), moved)
    answer = answer_of(result_of(document, {"b": 1, "h": 1}))
    assert "It gains nothing" in answer
    assert "falls by 50.0%" in answer
    assert "none gets more than today, and 2 get less" in answer


def test_no_gain_is_called_impossible_only_if_that_is_proven():
    unproven = result_of(two_arms(), {})
    assert "No gain was found, but it is not proven" in answer_of(unproven)
    proven = unproven.replace(status="optimal", bound=unproven.objective, gap=0.0)
    assert "Nothing can be gained" in answer_of(proven)


def test_the_gain_is_given_over_channels_that_are_not_allowed():
    forbid = {f"network.nodes.{index}.interfaces.0.allowed_channels": [6] for index in (2, 3)}
    result = result_of(with_changes(two_arms(), forbid), SPLIT)
    assert optmesh.solve(result.instance, "current").plan is None
    assert "2.00 times the current channels" in format_result(result)
    assert "is not allowed" in format_result(result)
    assert result.changes["forced"].all()


def test_a_router_that_is_cut_off_today_leaves_a_gain_for_the_others(tmp_path):
    document = with_changes(line("gab", "g"), {"network.nodes.2.interfaces.0.current_channel": 6})
    result = result_of(document, {"b": 1})
    answer = answer_of(result)
    assert "The worst-off router gets 0 Mb/s today and 2 Mb/s with the plan" in answer
    assert "It connects 1 router that cannot reach a gateway today" in answer
    assert "0.50 times as high" in answer  # The router a falls from 8 to 4 Mb/s.
    optmesh.write_report(result, tmp_path / "page.html")
    assert "cut off" in ParsedPage(tmp_path / "page.html").texts


@pytest.mark.parametrize(
    ("channel", "marks", "caution"),
    [
        (104, [True, True, False], "needs radar detection"),
        (149, [True, False, True], "permits less than 20 dBm"),
        (36, [False, None, None], "the rules for DE do not permit it"),
    ],
)
def test_a_channel_is_marked_by_the_rules_of_the_country(channel, marks, caution):
    """Germany keeps 36 indoors, asks for radar detection on 104, and permits 25 mW on 149."""
    document = line("ga", "g", band="5", current_channel=100, allowed_channels=[36, 100, 104, 149])
    result = result_of(document, {"g": channel, "a": channel})
    assert result.interfaces.loc[0, ["legal", "needs_dfs", "low_power"]].tolist() == marks
    (text,) = list_cautions(result)
    assert caution in text


def awkward_mesh():
    """Return parallel links on channel 1 of two bands, a cable, and a router without radios."""
    radios = [
        {"id": band, "band": band, "current_channel": 1, "allowed_channels": [1]}
        for band in ("2.4", "6")
    ]
    nodes = [
        {"id": "g", "gateway": True, "interfaces": radios, "lat": 50, "lon": 8},
        {"id": "a", "interfaces": radios, "lat": 50.001, "lon": 8},
        {"id": "b"},
    ]
    links = [
        {"source": "g", "target": "a", "source_interface": band, "target_interface": band}
        | {"rate_mbps": rate}
        for band, rate in (("2.4", 10), ("6", 50))
    ]
    links += [{"source": end, "target": "a", "wired": True, "rate_mbps": 90} for end in "gb"]
    for node, name in zip(nodes, AWKWARD_NAMES, strict=True):
        node["name"] = name
    return {"network": {"nodes": nodes, "links": links}, "problem": {"kind": "deployment"}}


def test_parallel_links_stay_apart_in_an_export(tmp_path):
    result = optmesh.solve(optmesh.Instance(**awkward_mesh()), "current")
    optmesh.export(result, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"][3:]
    links = [feature["properties"] for feature in features]
    assert [(link["link"], link["channels"], link["rate_mbps"]) for link in links] == [
        (0, [1], 10),
        (1, ["1 (6 GHz)"], 50),
        (2, [], 90),
        (3, [], 90),
    ]
    legend = optmesh.plot_map(result, new_axes()).get_legend()
    assert {"channel 1", "channel 1 (6 GHz)", "cable"} <= {t.get_text() for t in legend.get_texts()}


def test_names_stay_text_on_the_page(tmp_path):
    result = optmesh.solve(optmesh.Instance(**awkward_mesh()), "current")
    optmesh.write_report(result, tmp_path / "page.html")
    page = ParsedPage(tmp_path / "page.html")
    assert "script" not in page.tags
    assert all(name in page.texts for name in AWKWARD_NAMES)


def test_purchases_are_listed(cli):
    document = with_changes(
        line("gab", "g"), {"network.nodes.2.gateway_price": 400, "problem.budget": 500}
    )
    result_of(document, {}, uplinks="b").save("plan.json")
    assert cli("report", "plan.json").status == 0
    page = ParsedPage("plan.html")
    assert "The plan makes 1 purchase, for 400 in total." in page.text
    assert "an uplink for b" in page.texts


def test_a_city_gets_an_overview_and_a_map_for_each_of_a_few_islands(cli):
    optmesh.solve("deployment-islands", "current").save("plan.json")
    assert cli("report", "plan.json").status == 0
    page = Path("plan.html").read_text(encoding="utf-8")
    assert "The network has 8 islands" in page
    assert "Each disc is an island" in page
    assert page.count('aria-label="Island ') == 6


def test_a_network_of_gateways_alone_has_a_report(cli):
    result_of(line("gh", "gh"), {}).save("plan.json")
    assert cli("report", "plan.json").status == 0
    assert "there is no traffic to plan" in ParsedPage("plan.html").text
