"""Importing the two JSON formats of batadv-vis."""

import json

import pytest

from optmesh import InputError
from optmesh.base.limits import MAX_LISTED_LINKS
from tests.importing.dumps import ImportedMesh, link_cells, save_dump

A, A2, B, B2, C, D = (f"02:00:00:00:00:{end}" for end in ("a1", "a2", "b1", "b2", "c1", "d1"))
CLIENT = "02:00:00:00:00:ff"


def router(primary, secondary, *neighbours, clients=()):
    return {
        "primary": primary,
        **({"secondary": secondary} if secondary else {}),
        "neighbors": [
            {"router": own, "neighbor": other, "metric": f"{255 / tq:.3f}"}
            for own, other, tq in neighbours
        ],
        "clients": list(clients),
    }


# A and B are linked on two radios. D runs no batadv-vis, so only C reports it.
ROUTERS = [
    router(A, [A2], (A, B, 51), (A2, B2, 255), clients=[CLIENT]),
    router(B, [B2], (B, A, 51), (B2, A2, 170), (B2, C, 204)),
    router(C, [], (C, B2, 255), (C, D, 85)),
]
DOCUMENT = {"source_version": "2023.1", "algorithm": 4, "vis": ROUTERS}


def as_lines(routers):
    lines = []
    for entry in routers:
        primary = entry["primary"]
        lines.append({"primary": primary})
        lines += [{"secondary": address, "of": primary} for address in entry.get("secondary", ())]
        lines += [
            {"router": link["router"], "neighbor": link["neighbor"], "label": link["metric"]}
            for link in entry["neighbors"]
        ]
        lines += [{"router": primary, "gateway": each, "label": "TT"} for each in entry["clients"]]
    return "".join(json.dumps(line, separators=(", ", " : ")) + "\n" for line in lines)


@pytest.mark.parametrize(
    "dump",
    [DOCUMENT, as_lines(ROUTERS), as_lines(ROUTERS).replace("\n", "\r")],
    ids=["jsondoc", "json", "CR"],
)
def test_interfaces_belong_to_their_router_and_clients_are_no_routers(dump):
    imported = ImportedMesh(save_dump("vis.json", dump), gateways=[A2])
    assert imported.rates == {f"{A} {B}": 16, f"{B} {C}": 19.2, f"{C} {D}": 8}
    assert (set(imported.nodes), imported.gateways) == ({A, B, C, D}, {A})
    assert f"1 client of a router: {CLIENT}" in imported.summary
    assert f"known only from a neighbour's report, and by one interface: {D}" in imported.summary
    assert "so radio is assumed" in imported.summary


def test_each_pair_of_interfaces_keeps_both_its_qualities():
    links = link_cells(save_dump("vis.json", DOCUMENT))[:2]
    keys = ("source_address", "target_address", "source_tq", "target_tq")
    assert [[link[key] for key in keys] for link in links] == [
        [A, B, 0.2, 0.2],
        [A2, B2, 1, pytest.approx(170 / 255)],
    ]


@pytest.mark.parametrize(
    ("dump", "message"),
    [
        (as_lines(ROUTERS)[:-9], r"line 13, column \d+: broken JSON"),
        (as_lines(ROUTERS).replace('"1.500"', '"0.5"'), "line 9, label: must be 255 / TQ"),
        (as_lines(ROUTERS) + "[" * 40 + "]" * 40, "line 14, .*nest"),
        ({"vis": [{"primary": A, "neighbors": [{}]}]}, r"vis\[0\].neighbors\[0\].router: is miss"),
        ({"vis": [{"primary": A, "secondary": A2}]}, r"vis\[0\].secondary: must be a list"),
        (as_lines(ROUTERS) + '"neighbor"\n' * MAX_LISTED_LINKS, "more than the limit"),
    ],
    ids=range(6),
)
def test_a_faulty_dump_is_refused_with_its_place(dump, message):
    with pytest.raises(InputError, match=message):
        ImportedMesh(save_dump("vis.json", dump))
