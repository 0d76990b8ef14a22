"""The tables, summaries, maps, pages and exports of deployment plans."""

import json
from pathlib import Path

import pytest

import optmesh
from optmesh.report.deployment.answer import describe_answer
from optmesh.report.deployment.assumptions import describe_model, describe_restrictions
from optmesh.report.deployment.cautions import list_cautions
from optmesh.report.deployment.tables import change_table, lost_link_table
from optmesh.report.summary import format_result
from tests.deployment.paper_meshes import line, result_of, two_arms
from tests.report.support import AWKWARD_NAMES, ParsedPage, new_axes
from tests.support import DELETE, with_changes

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
        (149, [True, False, True], "at worst 14 dBm in place of 27"),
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


def test_low_power_is_a_caution_even_if_it_is_no_loss():
    result = result_of(line("ga", "g", band="5", current_channel=149), {"g": 153, "a": 153})
    (text,) = list_cautions(result)
    assert "permits less than 20 dBm" in text


@pytest.mark.parametrize(("old", "new", "loses"), [(149, 36, 1), (149, 153, 0), (36, 149, 0)])
def test_a_loss_of_power_names_the_longest_link_that_has_it(old, new, loses):
    """The US permit 30 dBm on 149 and 23 dBm on 36. The longest link, b - h, keeps its channel."""
    document = line("gxabh", "gh", band="5", current_channel=old)
    document["network"]["country"] = "US"
    document["problem"]["keep_backup_paths"] = False
    for node, x in zip(document["network"]["nodes"], (0, 500, 9500, 30000, 60000), strict=True):
        node |= {"x": x, "y": 0}
    result = result_of(document, dict.fromkeys("gxa", new))
    assert result.changes["loses_power"].tolist() == [loses] * 3
    cautions = " ".join(list_cautions(result))
    assert ("at worst 23 dBm in place of 30" in cautions) == loses
    assert ("The longest such link is 9 km, between x and a." in cautions) == loses
    assert ("less power" in str(change_table(result))) == loses


@pytest.mark.parametrize(
    ("radio", "changes", "new", "reason", "words"),
    [
        ({"current_channel": 13}, {}, 1, "default", "legal in DE but is no default choice"),
        ({"current_channel": 13}, {"network.country": "US"}, 1, "country", "US do not permit"),
        ({"band": "5", "width_mhz": 40, "current_channel": 104}, {}, 100, "default", "--channels"),
        ({"band": "5", "current_channel": 36}, {}, 100, "country", "DE do not permit"),
        ({"band": "5", "current_channel": 100}, {"problem.allow_dfs": False}, 149, "dfs", "radar"),
        ({"allowed_channels": [6]}, {}, 6, "list", "list of allowed channels"),
        ({"allowed_channels": [6]}, {"network.country": DELETE}, 6, "list", "list of allowed"),
    ],
)
def test_a_forced_change_has_its_true_reason(radio, changes, new, reason, words):
    result = result_of(with_changes(line("ga", "g", **radio), changes), {"g": new, "a": new})
    assert result.changes["forced_by"].tolist() == [reason, reason]
    answer = answer_of(result)
    assert words in answer
    assert "The changes only move radios to allowed channels, and they gain nothing." in answer


def test_links_that_go_down_are_counted_and_listed(tmp_path):
    """The gateway h leaves the channel, so b sends through a, and the radio of h has no link."""
    result = result_of(two_arms(), {"h": 6})
    assert "takes down 1 of today's 3 wireless links, which leaves 1 radio" in answer_of(result)
    assert lost_link_table(result).rows[1:] == [["b (radio)", "h (radio)", 1, "on a route"]]
    assert result.interfaces["unlinked"].tolist() == [False, False, False, True]
    optmesh.write_report(result, tmp_path / "page.html")
    assert {"Links that go down", "no link left"} <= set(ParsedPage(tmp_path / "page.html").texts)

    split = result_of(two_arms(), SPLIT)
    assert lost_link_table(split).rows[1:] == [["a (radio)", "b (radio)", 1, "spare"]]
    assert not split.interfaces["unlinked"].any()


def test_a_radio_that_its_neighbour_leaves_is_named():
    result = result_of(two_arms(), dict.fromkeys("gab", 6))
    assert "The plan leaves 1 radio with no link: radio of h." in list_cautions(result)


def test_the_page_has_one_figure_for_the_gap_and_two_words_for_parts(tmp_path):
    """Of three meshes, the two that stand at one place interfere."""
    document = line("ga", "g")
    for key in "nodes", "links":
        document["network"][key] += line("hb", "h")["network"][key]
        document["network"][key] += line("ic", "i")["network"][key]
    for node, x in zip(document["network"]["nodes"], (0, 9, 0, 9, 900, 909), strict=True):
        node |= {"x": x, "y": 0}
    result = result_of(document, {})
    result = result.replace(bound=1.25 * result.objective, gap=0.2)
    optmesh.write_report(result, tmp_path / "page.html")
    text = ParsedPage(tmp_path / "page.html").text
    assert text.count("25.0%") == 2
    assert "20.00%" not in text
    assert "has 3 meshes" in text
    assert "leaves 2 islands" in text
    assert "there is no gain to test" in text
    assert "the gain is" not in ParsedPage(tmp_path / "page.html").texts


def test_only_a_long_text_in_a_cell_may_break_anywhere(tmp_path):
    name = "Rooftop" * 9
    result = result_of(with_changes(two_arms(), {"network.nodes.2.name": name}), SPLIT)
    optmesh.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f'<td class="long">{name}</td><td>radio</td>' in page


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


def test_a_netjson_export_has_the_routing_metrics_as_its_costs(tmp_path):
    result = optmesh.solve("deployment-village", "current")
    optmesh.export(result, tmp_path / "plan.netjson")
    graph = json.loads((tmp_path / "plan.netjson").read_bytes())
    assert graph["metric"] == "routing metric"
    metrics = [link.metric for link in result.instance.network.links]
    assert [link["cost"] for link in graph["links"]] == metrics
    again = optmesh.import_file(tmp_path / "plan.netjson", kind="deployment", country="DE")
    assert sorted(link.metric for link in again.instance.network.links) == sorted(metrics)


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
    assert page.tags.count("script") == 3  # They are the map's data, Leaflet, and the map's code.
    assert all(name in page.texts for name in AWKWARD_NAMES)


def test_purchases_are_listed(cli):
    document = with_changes(
        line("gab", "g"), {"network.nodes.2.gateway_price": 400, "problem.budget": 500}
    )
    result_of(document, {}, uplinks="b").save("plan.json")
    assert cli("report", "plan.json").status == 0
    page = ParsedPage("plan.html")
    assert "The plan makes 1 purchase, for 400 in total." in page.text
    assert "A cheaper plan may be as good" in page.text
    assert "an uplink for b" in page.texts


def test_an_amount_of_money_is_never_rounded():
    changes = {"network.nodes.2.gateway_price": 1234.56, "problem.budget": 12345.67}
    result = result_of(with_changes(line("gab", "g"), changes), {}, uplinks="b")
    assert "Purchases may cost 12345.67 in total." in describe_restrictions(result.instance)
    assert "1 purchase for 1234.56" in format_result(result)


def test_the_rules_of_a_country_count_the_radios_indoors_and_outdoors():
    document = with_changes(line("gab", "g"), {"network.nodes.1.outdoor": False})
    sentences = " ".join(describe_model(optmesh.Instance(**document)))
    assert "give the channels of 2 radios outdoors and 1 radio indoors." in sentences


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
