"""Channels are read as 802.11 numbers, and the summary warns of implausible rates and radios."""

import random
import re

import pytest

import optmesh
from optmesh.heuristics.capacity import current_gateways
from optmesh.network.channels import channel_of_frequency, occupied_spectrum
from optmesh.readers.current import add_current_channels
from tests.importing.files import import_case, save


def import_links(text, **options):
    return optmesh.import_file(save(text), **{"gateways": "a", **options})


def import_pair(columns, cells, **options):
    """Import two linked routers that both have these cells."""
    sites = save(f"id;x;y;gateway;{columns}\na;0;0;yes;{cells}\nb;90;0;no;{cells}\n")
    return optmesh.import_file(sites, range_m=100, **options)


def test_the_frequencies_of_channels():
    frequencies = [2397, 2412, 2484, 4920, 5180, 5825, 5955, 5181, 60480]
    numbers = [-2, 1, 14, 184, 36, 165, 1, None, None]
    assert [channel_of_frequency(mhz) for mhz in frequencies] == numbers
    assert occupied_spectrum(44, 80) == (5170, 5250)
    assert occupied_spectrum(153, 40) == (5735, 5775)
    assert occupied_spectrum(-2, 10) == (2392, 2402)


@pytest.mark.parametrize(
    ("cell", "channels"),
    [
        ("5180 MHz", (36,)),
        ("36 (5180 MHz)", (36,)),
        ("2.412 GHz", (1,)),
        ("ch -2", (-2,)),
        ("-4 -2", (-4, -2)),
        ("5955", (5955,)),
    ],
)
def test_a_channel_may_be_a_frequency_or_negative(cell, channels):
    assert import_pair("channel", cell).instance.network.nodes[0].current_channels == channels


def test_a_frequency_and_its_number_are_one_channel():
    instance = import_case("channel-in-mhz").instance
    assert instance.network.channels == (36, 40, 44, 48)
    assert import_case("channel-in-mhz", channels=[5180, 40]).instance.network.channels == (36, 40)
    changed = add_current_channels(instance, save("id,channel\nmast,5200\n"))
    assert changed.network.nodes[0].current_channels == (40,)


def test_a_negative_channel_is_saved_and_solved():
    instance = import_case("negative-channel").instance
    assert instance.network.nodes[0].current_channels == (-2,)
    instance.save("mesh.yaml")
    assert optmesh.load("mesh.yaml") == instance
    # Both links share the channel, and carry 24 and 12 Mb/s of demand at 24 Mb/s.
    assert optmesh.solve(instance, "current").objective == pytest.approx(24 / 36)


@pytest.mark.parametrize("max_listed", [0, 500])
def test_the_current_channels_get_the_best_gateway(monkeypatch, max_listed):
    monkeypatch.setattr(current_gateways, "MAX_LISTED_PLACEMENTS", max_listed)
    instance = import_case("today-with-placed-gateways", place_gateways=1).instance
    result = optmesh.solve(instance, "current")
    # From an inner router of the chain, the links carry 12, 24 and 12 Mb/s of demand.
    assert result.objective == pytest.approx(0.5)
    assert result.plan.gateways in (("barn",), ("well",))
    assert not result.notes


@pytest.mark.parametrize(
    ("case", "line"),
    [
        ("dual-band", "5 routers with fewer 5 GHz radios in the file (1) than a plan may use (2)"),
        ("single-radio-models", "4 routers with no 5 GHz radio in the file"),
    ],
)
def test_assumed_radios_that_contradict_the_file(case, line):
    assert line in import_case(case).summary


def test_radios_that_fit_the_file_give_no_warning():
    assert "Warnings" not in import_case("dual-band", channels=[1, 36]).summary
    assert "Warnings" not in import_case("single-radio-models", radios=1, channels=[1, 6]).summary
    assert "Warnings" not in import_pair("channel;radios", "36;2").summary


def test_a_link_on_a_band_or_channel_that_is_not_planned():
    summary = import_links("from,to,band,channel\na,b,2.4,\nb,c,5,149\nc,d,5,36").summary
    assert "1 link at 2.4 GHz in the file, but planned with channels of another band" in summary
    assert "1 link on a channel in the file that is not among those planned: b - c" in summary


def test_overlaps_follow_the_widths_of_the_file():
    wide = ("channel;channel width", "36;40")
    assert import_pair(*wide).instance.network.channels == (36, 44, 48)
    assert "overlap: 36 (40 MHz) with 40." in import_pair(*wide, channels=[36, 40, 44]).summary
    assert "overlap: -2 with 1." in import_pair("channel", "-2", channels=[-2, 1]).summary
    assert "overlap" not in import_pair("channel;chanbw", "-2;10", channels=[-2, 1]).summary


def test_a_low_rate_warns_and_is_a_bottleneck_only_as_a_bridge():
    chain = "from,to,rate\na,b,24\nb,c,24\nc,d,0.12\n"
    summary = import_links(chain).summary
    assert "1 link with an implausibly low rate, below 0.5 Mb/s: c - d (0.12 Mb/s)" in summary
    assert "One link is a bottleneck: c - d" in summary
    # Two channels of 0.12 Mb/s must carry 12 Mb/s.
    assert "for 1 router, so the fair share cannot exceed 2%" in summary
    assert "bottleneck" not in import_links(chain + "b,d,24").summary
    assert "bottleneck" not in import_links(chain, gateways=["a", "d"]).summary
    # A gateway of 0.36 Mb/s allows only 1%, so a faster link would not help.
    assert "bottleneck" not in import_links(chain, problem={"gateway_mbps": 0.36}).summary


@pytest.mark.parametrize("seed", range(4))
def test_the_share_in_the_warning_bounds_the_optimum(seed):
    rng = random.Random(seed)
    slow = rng.randrange(1, 5)
    rows = ["from,to,rate,reverse rate,wired"]
    for router in range(1, 5):
        ends = rng.sample([router, rng.randrange(router)], 2)
        rates = f"{rng.uniform(0.1, 1):.2f},{rng.uniform(0.1, 1):.2f},{seed % 2}"
        rows.append(f"{ends[0]},{ends[1]}," + (rates if router == slow else "24,24,0"))
    imported = import_links("\n".join(rows), gateways="0", channels=[36])
    stated = float(re.search(r"cannot exceed ([\d.]+)%", imported.summary)[1]) / 100
    optimum = optmesh.solve(imported.instance, "single-channel").objective
    assert 0.75 * stated <= optimum <= 1.005 * stated  # The stated share has three digits.
