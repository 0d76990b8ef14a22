"""The table of device families, on models as maps and their users write them."""

import pytest

from optmesh.readers.device_models import bands_of_model


@pytest.mark.parametrize(
    ("bands", "models"),
    [
        (("2.4",), ["TP-Link TL-WR841N/ND v11", "TPLINK-WR1043NDv3", "NanoStation loco M2"]),
        (("5",), ["CPE 510", "nanostation m5loco", "Ubiquiti NanoBeam 5AC"]),
        (("2.4", "5"), ["wdr-3600", "TP-LINK Archer C7 v5", "Ubiquiti UniFi-AC-MESH"]),
        ((), ["UBNT-ERX", "QEMU Standard PC"]),
        # These are sold for either band, name two devices, or only resemble a known model.
        (None, ["Ubiquiti Nanostation M XW", "CPE210 and CPE510", "Archer C5400", "TL-WR902AC"]),
    ],
)
def test_the_bands_of_a_model(bands, models):
    for has_interfaces in (False, True):
        found = [bands_of_model(model, has_interfaces=has_interfaces) for model in models]
        assert found == [bands] * len(models)


@pytest.mark.parametrize(
    ("bands", "models"),
    [
        (("5",), ["Ubiquiti LiteBeam 5AC Gen2", "LiteBeam M5", "LBE-5AC-Gen2", "NanoBeam AC"]),
        (("5",), ["TP-Link CPE710", "MikroTik LHG 5", "SXTsq 5 ac", "RBLHG-5HPnD", "SXT Lite5"]),
        (("2.4",), ["MikroTik LHG 2", "SXTsq Lite2", "AirGrid M2", "hAP lite"]),
        (("2.4", "5"), ["MikroTik hAP ac lite", "hAP ac2", "LHG XL 52 ac"]),
        (None, ["MikroTik LHG 60G", "SXT LTE", "LHG", "Rocket M900"]),
    ],
)
def test_further_models_count_only_where_routers_have_interfaces(bands, models):
    assert {bands_of_model(model, has_interfaces=True) for model in models} == {bands}
    assert {bands_of_model(model) for model in models} == {None}
