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
    assert [bands_of_model(model) for model in models] == [bands] * len(models)
