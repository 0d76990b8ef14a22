"""Input that is legal but unusual: it loses no data, and gives a short and clear answer."""

import json
from pathlib import Path

import pytest

import optmesh
from optmesh.readers.interfaces import medium_of_interface
from tests.importing import files
from tests.importing.files import save
from tests.support import SAMPLES

LINKS = "from,to\nmast,school\n"


def test_the_output_never_replaces_a_file_of_an_imported_folder(cli):
    Path("map").mkdir()
    links = json.dumps([{"source": "mast", "target": "school"}])
    Path("map/links.json").write_text(links)
    command = ("import", "map", "--gateways", "mast", "--out")
    status, _, err = cli(*command, "map/links.json")
    assert (status, Path("map/links.json").read_text()) == (2, links)
    assert "lies in a folder that is imported" in err
    # An instance from an earlier import may be replaced.
    assert [cli(*command, "map/mesh.json").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("links", ["", ["links.csv"]])
def test_what_is_no_path_is_refused(links):
    with pytest.raises(optmesh.InputError, match="is not the name of a file or a folder"):
        optmesh.import_file(save(LINKS), links=links, gateways="mast")


def test_a_column_of_channels_does_not_make_a_sheet_the_only_one_of_links():
    optmesh.export(SAMPLES / "result-v1-utility.json", "plan.xlsx")
    assert "links (" not in optmesh.import_file("plan.xlsx").summary

    book = files.workbook(
        Links=[["from", "to"], ["mast", "school"]],
        Survey=[["from", "to", "channel"], ["school", "mill", 36]],
    )
    assert len(optmesh.import_file(save(book), gateways="mast").instance.network.links) == 2


def test_an_olsr_routers_main_address_may_be_anothers_alias():
    link = {"localIP": "10.0.0.5", "remoteIP": "10.0.0.2", "linkCost": 1024}
    dump = {
        "config": {"mainIp": "10.0.0.1"},
        "links": [link | {"linkQuality": 1, "neighborLinkQuality": 1}],
        "mid": [{"main": {"ipAddress": "10.0.0.9"}, "aliases": [{"ipAddress": "10.0.0.1"}]}],
    }
    network = optmesh.import_file(save(json.dumps(dump)), gateways="10.0.0.2").instance.network
    assert {node.id for node in network.nodes} == {"10.0.0.9", "10.0.0.2"}


def test_long_names_and_many_findings_give_a_short_message():
    dump = {"vis": [{"primary": "a", "clients": ["c"] * 2000}]}
    archive = files.zip_archive({"a" * 60_000 + ".json": json.dumps(dump)})
    with pytest.raises(optmesh.InputError) as raised:
        optmesh.import_file(save(archive))
    assert len(str(raised.value)) < 2000


def test_a_quoted_line_may_have_more_points_than_a_table_has_columns():
    bends = ", ".join(f"{12 + step / 100_000} 51.01" for step in range(1100))
    rows = [
        ["name", "wkt"],
        ["mast", "POINT (12 51)"],
        ["school", "POINT (12.02 51)"],
        ["", f"LINESTRING (12 51, {bends}, 12.02 51)"],
    ]
    imported = optmesh.import_file(save(files.csv_text(rows)), gateways="mast")
    assert len(imported.instance.network.links) == 1


@pytest.mark.parametrize(
    ("name", "medium"),
    [
        ("digger0", "tunnel"),
        ("mesh-vpn", "tunnel"),
        ("mesh0", "radio"),
        ("wlp2s0", "radio"),
        ("br-wan", "cable"),
        ("eth0.2", "cable"),
        ("bat0", None),
    ],
)
def test_the_medium_of_an_interface(name, medium):
    assert medium_of_interface(name) == medium


def test_a_name_in_the_place_of_an_error_cannot_control_the_terminal():
    neighbour = {"10.0.0.1": {"hostname": "e\x1b[2J X", "linkType": "RF"}}
    dump = [{"node": "e\x1b[2J\nX", "api_version": "1", "link_info": neighbour}]
    with pytest.raises(optmesh.InputError) as raised:
        optmesh.import_file(save(json.dumps(dump)))
    assert str(raised.value).isprintable()
