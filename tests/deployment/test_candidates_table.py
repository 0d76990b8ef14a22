"""The user's own table of candidates."""

import io
from pathlib import Path

import pandas as pd
import pytest

import optmesh
from optmesh.readers.candidates.propose import add_candidates
from tests.deployment.candidates import cable, chain, mesh, new_links, offered
from tests.importing.deployment import DUAL, has_assumptions, save_map, to_deployment, wifi

pytestmark = pytest.mark.usefixtures("cli")  # This moves into an empty folder.

QUOTES = """kind,router,other_router,price,band,rate_mbps,metric,available,supplier
uplink,Farm,,250.5,,50,,,
uplink,old  mill,,,,,,no,
cable,c,Church,,,1000,,yes,Smith
radio,Church,,90,5,,,,
link,Farm,b,,5,30,1.5,,
radio,b,,,2.4,,,no,
"""


def with_table(text, imported=None, **arguments):
    Path("own.csv").write_text(text, encoding="utf-8")
    return add_candidates(imported or chain(), candidates="own.csv", **arguments)


def test_rows_add_change_and_rule_out_offers():
    listed = with_table(QUOTES)
    assert offered(listed) == {"a.new-5": 90, "b.new-5": 60, "c.new-5": 60, "c": 250.5}
    assert new_links(listed, 2) == {
        ("a.new-5", "b.new-5"): (20, 10, 1, None),
        ("b.new-5", "c.new-5"): (30, None, 1.5, None),
        ("c", "a"): (1000, None, 0.1, 150),
    }
    assert listed.instance.network.nodes[2].gateway_mbps == 50
    assert has_assumptions(
        listed, "3 new radios (2 at 60, 1 at 90)", "lists 4 candidates", "1 row without"
    )
    assert listed.findings == ("The import did not read these candidate attributes: supplier (1).",)


def test_every_form_of_the_table_gives_the_same_instance():
    expected = with_table(QUOTES).instance
    frame = pd.read_csv(io.StringIO(QUOTES))
    frame.to_excel("own.xlsx", index=False)
    german = QUOTES.replace(",", ";").replace(".", ",").replace("250,5", "250,50 €")
    Path("de.csv").write_text("Angebote\n\n" + german.replace("price", "Cost (EUR)"), "utf-16")
    for table in (frame, Path("own.xlsx"), "de.csv"):
        assert add_candidates(chain(), candidates=table).instance == expected


def test_a_table_changes_the_offers_of_an_instance_like_proposals():
    saved = add_candidates(chain())
    listed, expected = with_table(QUOTES, saved), with_table(QUOTES)
    assert offered(listed) == offered(expected)
    assert new_links(listed, 2) == new_links(expected, 2)


def test_a_radio_that_a_link_names_gets_only_the_listed_links():
    listed = with_table(
        "kind,from,to,band,interface,other_interface,width,rate,reverse rate\n"
        "radio,a,,5,dish,,40,,\nradio,c,,5,dish,,40,,\nlink,c,a,,dish,dish,,80,90\n"
    )
    links = new_links(listed, 2)
    assert {ends: link for ends, link in links.items() if "dish" in str(ends)} == {
        ("c.dish", "a.dish"): (80, 90, 1, None)
    }
    assert "b.new-5" not in offered(listed)
    assert has_assumptions(listed, "a missing rate or metric")


def test_rates_follow_the_direction_of_the_row():
    listed = with_table("kind,router,to,band,rate,reverse rate\nlink,b,a,5,3,4\nlink,b,a,2.4,,6\n")
    links = new_links(listed, 2)
    assert links["a.new-5", "b.new-5"][:2] == (4, 3)
    assert links["a.2.4", "b.second-2.4"][:2] == (6, 10)
    assert listed.instance.network.links[0] == chain().instance.network.links[0]


def test_ruling_out_spares_what_exists_and_what_is_listed():
    listed = with_table(
        "kind,router,to,band,available\nlink,b,,,no\nlink,b,c,5,yes\nuplink,a,,,no\n",
        propose=["radio"],
    )
    assert offered(listed) == {"b.new-5": 60, "c.new-5": 60}
    assert list(new_links(listed, 2)) == [("b.new-5", "c.new-5")]
    assert "1 row with nothing to rule out: line 4 of own.csv" in listed.findings[0]


def test_a_cable_beside_an_existing_one_needs_a_lower_metric():
    pair = mesh({"a": [], "b": []}, [cable("a", "b", metric=0.5)])
    listed = with_table("kind,router,to,rate,metric\ncable,a,b,1 Gbps,0.4\n", pair)
    assert new_links(listed, 1) == {("a", "b"): (1000, None, 0.4, 150)}
    with pytest.raises(optmesh.InputError, match=r"line 2, column metric: must be below 0\.5"):
        with_table("kind,router,to,rate\ncable,a,b,1000\n", pair)


def test_a_row_about_a_router_that_is_left_out_is_reported():
    imported = to_deployment(save_map(dict.fromkeys("abc", DUAL), [wifi("a:0", "b:0")]))
    listed = with_table("kind,router\nuplink,b\nuplink,c\n", imported, propose=[])
    assert offered(listed) == {"b": 400}
    assert "1 candidate for a router that is not planned: line 3" in listed.findings[-1]


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ("", "mast,a", "line 2, column kind: unknown kind 'mast'"),
        ("", "uplink,Fram", "line 2, column router: unknown router 'Fram'; did you mean 'Farm'"),
        ("", "uplink,a", "line 2, column router: 'Church' is a gateway already"),
        ("", "uplink,c\nuplink,Farm", "line 3, column kind: this uplink is also at line 2"),
        ("", "cable,a", "line 2, column other_router: is empty"),
        ("", "radio,a", "line 2, column band: is empty"),
        (",to", "cable,a,a", "line 2, column other_router: is the router itself"),
        (",to", "cable,a,b\ncable,b,a", "line 3, column kind: this cable is also at line 2"),
        (",to", "link,a,c", "line 2, column band: is empty"),
        (",band", "uplink,b,5", "line 2, column band: does not apply to the kind uplink"),
        (",band", "radio,a,60", "line 2, column band: must be 2.4, 5 or 6"),
        (",band", "radio,a,5", "line 2, column band: this radio would have no link"),
        (",band", "radio,a,6", "line 2, column allowed_channels: no channel of 20 MHz at 6 GHz"),
        (",band,width", "radio,a,2.4,40", "line 2, column width_mhz: must be at most 20"),
        (",band,allowed", "radio,a,5,6", "line 2, column allowed_channels: channel 6 is of the"),
        (",band,interface", "radio,a,5,2.4", "line 2, column interface: 'Church' has a radio"),
        (",to,band", "link,a,c,5", "line 2, column band: 'Church' has no 5 GHz radio"),
        (",to,band", "link,a,c,2.4", "line 2, column price: is empty, but a link between two"),
        (",to,band", "link,a,b,2.4", "line 2, column other_router: this link exists already"),
        (",to,interface", "link,a,c,x", "line 2, column interface: unknown interface 'x'"),
        (",price", "uplink,b,-1", "line 2, column price: must be from 0"),
        (",price", "uplink,b,$5\nuplink,c,5 €", "line 3, column price: has another currency"),
        (",price", "uplink,b,1.200 €", "line 2, column price: '1.200' may have a decimal point"),
        (",price,band", "radio,b,1.200,2.4", "line 2, column price: '1.200' may have a decimal"),
        (",rate", "uplink,b,0", "line 2, column rate_mbps: must be from 0.001"),
        (",available", "uplink,b,-", "line 2, column available: must be yes or no"),
        (",available", "uplink,b,n/a", "line 2, column available: must be true or false"),
    ],
)
def test_a_fault_is_refused_with_its_file_row_and_cause(columns, rows, message):
    with pytest.raises(optmesh.InputError) as raised:
        with_table(f"kind,router{columns}\n{rows}\n", propose=[])
    assert str(raised.value).startswith(f"own.csv: {message}")


def test_a_fault_in_a_dataframe_names_the_label_of_its_row():
    frame = pd.DataFrame({"kind": "uplink", "router": ["b", "z"]}, index=[7, 9])
    with pytest.raises(optmesh.InputError, match=r"^candidates: row 9, column router: unknown"):
        add_candidates(chain(), candidates=frame)


@pytest.mark.parametrize(
    ("price_and_rate", "expected"), [("99,50 €;", 1200), ("99;2,5", 1200), ("99.50;2,5", 1.2)]
)
def test_other_numbers_settle_what_the_point_in_a_price_means(price_and_rate, expected):
    text = f"kind;router;price;rate\nuplink;b;1.200 €;\nuplink;c;{price_and_rate}\n"
    assert offered(with_table(text, propose=[]))["b"] == expected


def test_a_price_that_is_stored_as_a_number_is_never_ambiguous():
    frame = pd.DataFrame({"kind": ["uplink"], "router": "b", "price": 1.125})
    frame.to_excel("own.xlsx", index=False)
    for table in frame, "own.xlsx":
        assert offered(add_candidates(chain(), candidates=table, propose=[])) == {"b": 1.125}
