"""The table of legal channels, against rules that are read off the text of wireless-regdb."""

import json
import struct

import pytest

import optmesh
from optmesh.network.make_regulations import read_database
from optmesh.network.regulations import (
    TABLE_PATH,
    channel_rule,
    legal_channels,
    read_country,
    table_version,
)
from tests.support import ROOT

INDOORS, OUTDOORS = False, True
RULES = {
    country["code"]: country["rules"]
    for country in json.loads(TABLE_PATH.read_text(encoding="utf-8"))["countries"]
    if country["rules"]
}


@pytest.mark.parametrize(
    ("country", "band", "width", "outdoor", "numbers"),
    [
        ("DE", "2.4", 20, OUTDOORS, [1, 6, 11]),
        ("DE", "2.4", 40, OUTDOORS, []),
        ("DE", "2.4", 10, OUTDOORS, []),
        ("DE", "5", 20, OUTDOORS, [*range(100, 145, 4), *range(149, 174, 4)]),
        ("DE", "5", 40, OUTDOORS, [100, 108, 116, 124, 132, 140, 149, 157, 165]),
        ("DE", "5", 80, INDOORS, [36, 52, 100, 116, 132, 149]),
        ("DE", "5", 160, INDOORS, [36, 100]),  # AUTO-BW joins two rules of 80 MHz.
        ("IN", "5", 160, INDOORS, [100]),  # The same two rules lack AUTO-BW.
        ("DE", "6", 80, INDOORS, [1, 17, 33, 49, 65, 81]),
        ("DE", "6", 20, OUTDOORS, []),
        ("US", "5", 80, OUTDOORS, [36, 52, 100, 116, 132, 149]),
        ("US", "5", 40, INDOORS, [36, 44, 52, 60, *range(100, 141, 8), 149, 157]),  # 169 is NO-IR.
        ("US", "6", 20, INDOORS, []),  # NO-IR.
        ("CN", "5", 20, OUTDOORS, [149, 153, 157, 161, 165]),
    ],
)
def test_the_legal_channels(country, band, width, outdoor, numbers):
    assert [channel.number for channel in legal_channels(country, band, width, outdoor)] == numbers


@pytest.mark.parametrize(
    ("arguments", "terms"),
    [
        (("DE", "2.4", 13, 20, OUTDOORS), (False, 20)),
        (("US", "2.4", 13, 20, OUTDOORS), None),
        (("JP", "2.4", 14, 20, OUTDOORS), None),
        (("US", "2.4", -2, 10, OUTDOORS), None),
        (("DE", "2.4", 0, 10, OUTDOORS), (False, 20)),
        (("DE", "5", 36, 20, OUTDOORS), None),
        (("DE", "5", 36, 20, INDOORS), (False, 23)),
        (("DE", "5", 36, 160, INDOORS), (True, 20)),  # The upper half is the stricter.
        (("DE", "5", 104, 40, OUTDOORS), (True, 27)),
        (("DE", "5", 144, 20, OUTDOORS), (True, 14)),  # It spans two rules.
        (("DE", "5", 149, 20, OUTDOORS), (False, 14)),
        (("DE", "5", 173, 40, OUTDOORS), None),
        (("US", "5", 132, 160, OUTDOORS), None),  # 802.11 has no such block.
    ],
)
def test_the_terms_of_one_channel(arguments, terms):
    rule = channel_rule(*arguments)
    assert (rule and (rule.needs_dfs, round(rule.max_power_dbm))) == terms


def test_every_megahertz_of_a_legal_channel_is_permitted_in_every_country():
    for country, rules in RULES.items():
        usable = [rule for rule in rules if not {"NO-OUTDOOR", "NO-IR", "NO-OFDM"} & set(rule[4])]
        for channel in legal_channels(country, "5", 40, OUTDOORS):
            lowest = 5000 + 5 * channel.number - 10
            for mhz in range(lowest, lowest + 40, 5):
                assert any(
                    start <= mhz + 0.5 <= end
                    and channel.max_power_dbm <= power
                    and channel.needs_dfs >= ("DFS" in flags)
                    for start, end, _, power, flags in usable
                ), (country, channel)


def test_a_code_is_read_in_any_case():
    assert read_country(" de ") == "DE"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("UK", "did you mean 'GB'"),
        ("Austria", "did you mean 'AT'"),
        ("AUT", "two-letter ISO 3166 code"),
        ("00", "unknown country"),
        ("AQ", r"no rules for AQ \(Antarctica\)"),
    ],
)
def test_an_unknown_country_gets_advice(text, message):
    with pytest.raises(optmesh.InputError, match=message):
        read_country(text)


def tiny_database(flags):
    """Return a regulatory.db in which XY has a rule at 5 GHz and one at 60 GHz."""
    return b"".join(
        [
            b"RGDB\0\0\0\x14",
            b"XY\0\x0c\0\0\0\0",  # The list of rules is at byte 48.
            struct.pack(">BBHIII", 16, flags, 2301, 5_150_000, 5_250_500, 80_000),
            struct.pack(">BBHIII", 16, 0, 4000, 57_000_000, 66_000_000, 2_160_000),
            b"\x03\x02\x02\0" + b"\0\x04\0\x08",  # The rules are at bytes 16 and 32.
        ]
    )


def test_the_script_reads_the_binary_format():
    rule = [5150, 5250.5, 80, 23.01, ["NO-OUTDOOR", "DFS", "AUTO-BW"]]
    assert read_database(tiny_database(0b10110)) == {"XY": [rule]}
    with pytest.raises(optmesh.InputError, match="not all known"):
        read_database(tiny_database(0b100000))
    with pytest.raises(optmesh.InputError, match="not a regulatory"):
        read_database(b"country DE: DFS-ETSI")


def test_the_manual_states_the_version_of_the_table():
    assert table_version() in (ROOT / "docs" / "legal-channels.md").read_text(encoding="utf-8")
