"""Checking that the coordinate reference system (CRS) that a file names is in degrees."""

import re
from functools import lru_cache

from optmesh.base.errors import InputError, quote_value

# Names of longitude and latitude that need no look-up: WGS 84, and the OGC's NAD83 and NAD27.
_USUAL_NAME = re.compile(r"(?i)(^|[:/])(CRS:?(84h?|83|27)|WGS[ _]?(19)?84|4326)$")
# An authority and its code, as in EPSG:4283, urn:ogc:def:crs:EPSG:6.6:4283 or .../EPSG/0/4283.
_AUTHORITY_CODE = re.compile(r"(?i)\b(EPSG|ESRI)\b(?:[:/][\d.]{0,10})?[:/ ](\d{4,6})\b")
_ADVICE = "export the file with the CRS WGS 84 (EPSG:4326)"


@lru_cache(maxsize=64)
def require_degrees(name: str) -> None:
    """Refuse a CRS unless it has latitudes and longitudes in degrees, counted from Greenwich.

    The datum is disregarded. It shifts all routers alike, and so leaves their distances intact.
    """
    if _USUAL_NAME.search(name):
        return
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    unknown = InputError(f"names the unknown CRS {quote_value(name)}; {_ADVICE}")
    # Only a code is passed on, since PROJ would open the files that other definitions can name.
    code = _AUTHORITY_CODE.search(name)
    if code is None:
        raise unknown
    try:
        crs = CRS.from_authority(code[1].upper(), code[2])
    except CRSError:
        raise unknown from None
    is_in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.startswith("degree")
    if not is_in_degrees or (crs.prime_meridian and crs.prime_meridian.longitude != 0):
        raise InputError(f"is not in degrees from Greenwich, but in {crs.name}; {_ADVICE}")
