"""Make the bundled table of legal channels from Debian's package wireless-regdb.

Run this in a checkout, on Debian or Ubuntu::

    apt-get download wireless-regdb
    python -m optmesh.network.make_regulations wireless-regdb_*.deb

The package holds the database in the binary form that the Linux kernel loads. All numbers in it are
big-endian, and a pointer counts units of four bytes from the start of the file.
"""

import argparse
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.files import write_json
from optmesh.network.channels import WIFI_BANDS, band_of_frequency
from optmesh.network.regulations import TABLE_PATH

# The time zone database lists the countries' names, and is in the public domain.
COUNTRY_NAMES_PATH = Path("/usr/share/zoneinfo/iso3166.tab")

_HEADER = struct.pack(">4sI", b"RGDB", 20)  # The magic number and the version of the format.
_COUNTRY = struct.Struct(">2sH")  # The code, and a pointer to the country's list of rules.
_RULE_LIST = struct.Struct(">BB")  # The length of the list's header, and the number of rules.
# The length, the flags, the power in 0.01 dBm, and the start, end and largest width in kHz.
_RULE = struct.Struct(">BBHIII")
_FLAGS = ("NO-OFDM", "NO-OUTDOOR", "DFS", "NO-IR", "AUTO-BW")  # From the lowest bit up.
_POINTER_UNIT = 4
_WORLD = "00"  # These rules are for a device that does not know where it is.


def read_database(database: bytes) -> dict[str, list[list[Any]]]:
    """Return each country's rules for the Wi-Fi bands, from the content of regulatory.db."""
    if not database.startswith(_HEADER):
        raise InputError("this is not a regulatory.db in version 20 of the format")
    countries = {}
    for offset in range(len(_HEADER), len(database), _COUNTRY.size):
        code, pointer = _COUNTRY.unpack_from(database, offset)
        if pointer == 0:
            break
        countries[code.decode("ascii")] = sorted(_read_rules(database, pointer * _POINTER_UNIT))
    countries.pop(_WORLD, None)
    return countries


def _read_rules(database: bytes, offset: int) -> Iterator[list[Any]]:
    header_length, count = _RULE_LIST.unpack_from(database, offset)
    padding = header_length % 2  # The pointers start at an even offset.
    first_pointer = offset + header_length + padding
    for pointer in struct.unpack_from(f">{count}H", database, first_pointer):
        _, bits, power, *khz = _RULE.unpack_from(database, pointer * _POINTER_UNIT)
        if bits >> len(_FLAGS):
            # A new flag may forbid something, so it must not be dropped in silence.
            raise InputError(f"a rule has the flags {bits:#b}, which are not all known")
        start_mhz, end_mhz, width_mhz = (_int_if_whole(value / 1000) for value in khz)
        if band_of_frequency((start_mhz + end_mhz) / 2) in WIFI_BANDS:
            flags = [flag for bit, flag in enumerate(_FLAGS) if (bits >> bit) & 1]
            yield [start_mhz, end_mhz, width_mhz, _int_if_whole(power / 100), flags]


def _int_if_whole(value: float) -> float:
    """Return a whole number as an int, which JSON writes without a decimal point."""
    return int(value) if value.is_integer() else value


def _read_country_names() -> dict[str, str]:
    lines = COUNTRY_NAMES_PATH.read_text(encoding="utf-8").splitlines()
    return dict(line.split("\t") for line in lines if not line.startswith("#"))


def _read_licence(copyright_file: str) -> dict[str, str]:
    """Return the database's authors and the text of its licence, from Debian's copyright file."""
    paragraphs = copyright_file.split("\n\n")
    files = next(text for text in paragraphs if text.startswith("Files: *"))
    holders, _, licence = files.partition("Copyright:")[2].partition("License:")
    terms = next(text for text in paragraphs if text.startswith(f"License:{licence}"))
    return {
        "copyright": "; ".join(line.strip() for line in holders.strip().splitlines()),
        "licence": licence.strip(),
        "licence_text": " ".join(word for word in terms.partition("\n")[2].split() if word != "."),
    }


def make_table(package: Path) -> dict[str, Any]:
    """Return the table for a .deb file of wireless-regdb."""
    version = subprocess.check_output(["dpkg-deb", "--field", package, "Version"], text=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["dpkg-deb", "--extract", package, folder], check=True)
        database = next(Path(folder).rglob("regulatory.db-upstream")).read_bytes()
        copyright_file = next(Path(folder).rglob("copyright")).read_text(encoding="utf-8")
    rules = read_database(database)
    names = _read_country_names()
    return {
        "source": f"Debian's package wireless-regdb {version.strip()}",
        "version": version.partition("-")[0].strip(),
        **_read_licence(copyright_file),
        "rule_columns": ["start_mhz", "end_mhz", "max_width_mhz", "max_power_dbm", "flags"],
        "countries": [
            {"code": code, "name": names.get(code, code), "rules": rules.get(code, [])}
            for code in sorted(names.keys() | rules.keys())
        ],
    }


def main() -> None:
    """Write the table for the package that the command line names."""
    parser = argparse.ArgumentParser(description="Make optmesh/network/regulations.json.")
    parser.add_argument("package", type=Path, help="the .deb file of wireless-regdb")
    write_json(TABLE_PATH, make_table(parser.parse_args().package))


if __name__ == "__main__":
    main()
