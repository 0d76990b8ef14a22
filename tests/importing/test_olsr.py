"""Importing what olsrd's plugins jsoninfo and txtinfo print, in their several versions.

The mesh is the same throughout. The router .1 is asked. It has a radio link to .2, a cable to .3
and a tunnel to .4. Further on are .2 - .4 by radio, .4 - .5 by Ethernet, and a dead link to .6.
"""

import json
import random

import pytest

from optmesh import InputError
from optmesh.base.limits import MAX_LISTED_LINKS
from tests.importing.dumps import ImportedMesh, link_cells, save_dump

HEADER = "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
# The last parts of the two addresses, LQ, NLQ and ETX.
TOPOLOGY = [
    (1, 2, 1, 0.5, 2),
    (1, 3, 1, 1, 1),
    (1, 4, 1, 1, 1),
    (2, 4, 0.5, 0.5, 4),
    (4, 5, 1, 1, 102 / 1024),
    (4, 6, 0.05, 1, 4096),
]
# The interface, its address, the neighbour's address, LQ, NLQ and ETX.
LINKS = [
    ("wlan0", "10.0.0.1", "10.1.0.2", 1, 0.5, 2),
    ("eth0", "10.2.0.1", "10.0.0.3", 1, 1, 1),
    ("tap0", "10.3.0.1", "10.3.0.4", 1, 1, 1),
]
ALIASES = {"10.0.0.2": ["10.9.0.2", "10.1.0.2"], "10.0.0.4": ["10.3.0.4"]}
NETWORKS = [("0.0.0.0", 0, "10.0.0.4"), ("192.0.2.0", 24, "10.0.0.2")]


def both_ways(topology):
    for first, second, lq, nlq, etx in topology:
        yield f"10.0.0.{first}", f"10.0.0.{second}", lq, nlq, etx
        yield f"10.0.0.{second}", f"10.0.0.{first}", nlq, lq, etx


def jsoninfo(*, is_old, topology=TOPOLOGY):
    def costs(key, lq, nlq, etx):
        cost = round(1024 * etx) if is_old else etx
        return {key: cost, "linkQuality": lq, "neighborLinkQuality": nlq}

    def interface(name, address):
        details = {"ipv4Address": address, "wireless": name == "wlan0"}
        return {"name": name, **(details if is_old else {"olsrInterface": details})}

    def mid(main, aliases):
        head = {"ipAddress": main} if is_old else {"main": {"ipAddress": main}}
        return {**head, "aliases": [{"ipAddress": alias} for alias in aliases]}

    return {
        "topology": [
            {"lastHopIP": source, "destinationIP": target, **costs("tcEdgeCost", *values)}
            for source, target, *values in both_ways(topology)
        ],
        "links": [
            {"localIP": local, "remoteIP": remote, **costs("linkCost", *values)}
            for _name, local, remote, *values in LINKS
        ],
        "mid": [mid(*record) for record in ALIASES.items()],
        "hna": [{"destination": net, "genmask": bits, "gateway": at} for net, bits, at in NETWORKS],
        "interfaces": [interface(*link[:2]) for link in LINKS],
        "routes": [{"destination": "10.0.0.2"}, {"destination": "10.0.0.3"}],
    }


def txtinfo(mid_style="semicolons", topology=TOPOLOGY):
    def costs(lq, nlq, etx):
        return f"{lq:.3f}\t{nlq:.3f}\t" + ("INFINITE" if etx == 4096 else f"{etx:.3f}")

    lines = ["Table: Links", "Local IP\tRemote IP\tHyst.\tLQ\tNLQ\tCost"]
    lines += [f"{local}\t{remote}\t0.00\t{costs(*values)}\t" for _, local, remote, *values in LINKS]
    lines += ["", "Table: Topology", "Dest. IP\tLast hop IP\tLQ\tNLQ\tCost"]
    lines += [f"{to}\t{start}\t{costs(*values)}" for start, to, *values in both_ways(topology)]
    lines += ["", "Table: HNA", "Destination\tGateway"]
    lines += [f"{net}/{bits}\t{at}" for net, bits, at in NETWORKS]
    lines += ["", "Table: MID", "IP address\tAliases"]
    for main, aliases in ALIASES.items():
        lines += {
            "semicolons": [f"{main}\t{';'.join(aliases)}"],
            "a line each": [f"{main}\t{alias}\t280.125" for alias in aliases],
            "tabs": [main + "\t" + "".join(f"\t{alias}:280.125" for alias in aliases)],
        }[mid_style]
    lines += ["", "Table: Interfaces", "Name\tState\tMTU\tWLAN\tSrc-Adress\tMask\tDst-Adress"]
    lines += [f"{name}\tUP\t1472\tNo\t{at}\t255.0.0.0\t10.255.255.255" for name, at, *_ in LINKS]
    lines += ["wlan1\tDOWN", "", "Table: Routes", "Destination\tGateway IP", "a\tb", "c\td"]
    return "\n".join(lines) + "\n"


def assert_is_the_mesh(imported):
    assert imported.rates == {"10.0.0.1 10.0.0.2": 12, "10.0.0.2 10.0.0.4": 6}
    assert imported.cables == {"10.0.0.1 10.0.0.3", "10.0.0.4 10.0.0.5"}
    assert imported.gateways == {"10.0.0.4"}
    assert len(imported.nodes) == 5


@pytest.mark.parametrize(
    "dump",
    [
        pytest.param(jsoninfo(is_old=True), id="old jsoninfo"),
        pytest.param(jsoninfo(is_old=False), id="new jsoninfo"),
        pytest.param(txtinfo(), id="old txtinfo"),
        pytest.param(txtinfo("a line each"), id="txtinfo with times"),
        pytest.param(txtinfo("tabs"), id="new txtinfo"),
        pytest.param(HEADER + txtinfo(), id="HTTP"),
        pytest.param(HEADER + json.dumps(jsoninfo(is_old=False)), id="jsoninfo over HTTP"),
        pytest.param(json.loads(json.dumps(jsoninfo(is_old=True)), parse_int=float), id="floats"),
        pytest.param(txtinfo().replace(" ", "\xa0"), id="from a web page"),
        pytest.param("# echo /all | nc ::1 2006\n" + txtinfo().expandtabs(), id="from a terminal"),
    ],
)
def test_every_version_gives_the_same_mesh(dump):
    imported = ImportedMesh(save_dump("dump", dump))
    assert_is_the_mesh(imported)
    assert "routes (2)" in imported.summary.lower()
    assert "1 address range announced by a router: 192.0.2.0/24" in imported.summary
    assert "For 4 listed links, it does not say whether the medium is radio" in imported.summary


def test_tables_may_be_saved_one_by_one():
    dump = jsoninfo(is_old=True)
    tables = ("links", "mid", "topology", "hna", "interfaces")
    clock = {"systemTime": 1, "timeSinceStartup": 1}
    assert_is_the_mesh(
        ImportedMesh([save_dump(name, {name: dump[name], **clock}) for name in tables])
    )


def test_the_asked_router_is_found_by_its_neighbours_if_no_link_has_its_main_address():
    text = txtinfo().replace("\n10.0.0.1\t10.1.0.2", "\n10.1.0.1\t10.1.0.2")
    imported = ImportedMesh(save_dump("dump", text.replace("No\t10.0.0.1", "No\t10.1.0.1")))
    assert_is_the_mesh(imported)
    assert "taken as the one that was asked" in imported.summary


def test_a_link_keeps_its_interfaces_and_its_metric():
    cells = link_cells(save_dump("dump", jsoninfo(is_old=True)))[0]
    expected = {
        "source_interface": "wlan0",
        "source_address": "10.0.0.1",
        "target_address": "10.1.0.2",
        "metric": 2,
        "quality": 1,
        "reverse_quality": 0.5,
    }
    assert {key: cells.get(key) for key in expected} == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_rate_is_the_perfect_one_times_both_qualities(seed):
    rng = random.Random(seed)
    qualities = {end: rng.choices([0.125, 0.25, 0.5, 1], k=2) for end in range(11, 20)}
    edges = [(rng.randrange(10, end), end, a, b, 1 / (a * b)) for end, (a, b) in qualities.items()]
    expected = {f"10.0.0.{one} 10.0.0.{two}": 24 * a * b for one, two, a, b, _ in edges}
    dumps = [jsoninfo(is_old=is_old, topology=edges) for is_old in (False, True)]
    for dump in [*dumps, txtinfo(topology=edges)]:
        assert ImportedMesh(save_dump("dump", dump), gateways=["10.0.0.10"]).rates == expected


@pytest.mark.parametrize(
    ("dump", "message"),
    [
        (txtinfo().replace("0.500\t4.000", "0.500", 1), "line 15: has 4 values, but its table"),
        (txtinfo().replace("4.000", "four", 1), "line 15: Cost must be a number"),
        (txtinfo().replace("\t10.3.0.4\n", "\troof\n"), "'roof' is not an IP address"),
        ("Table: HNA\nDestination\tGateway\n", "neither its topology nor its links"),
        ("HTTP/1.1 403 Forbidden\r\n\r\n", "a server's answer '403 Forbidden'"),
        ({"topology": [{"lastHopIP": "10.0.0.1"}]}, r"topology\[0\].destinationIP: is missing"),
        ({"topology": jsoninfo(is_old=False)["topology"]}, "marks no gateway"),
    ],
    ids=range(7),
)
def test_a_faulty_dump_is_refused_with_its_place(dump, message):
    with pytest.raises(InputError, match=message):
        ImportedMesh(save_dump("dump", dump))


def test_too_many_links_are_refused_before_they_are_read():
    text = "Table: Topology\nheader\n" + "x\n" * (MAX_LISTED_LINKS + 1)
    with pytest.raises(InputError, match="more than the limit"):
        ImportedMesh(save_dump("dump", text))
