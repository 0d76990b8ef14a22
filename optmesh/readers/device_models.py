"""The radios of the device families that are common in community networks.

A map gives a model as free text, such as "TP-Link TL-WR841N/ND v11" or "nanostation m5loco". The
patterns below are searched for in that text, in lower case and with a single space in place of any
punctuation. A family is listed only if all its versions have the same bands.
"""

import re
from functools import lru_cache

_MAX_MODEL_LENGTH = 100  # Only this many characters of a model are compared.
_AIRMAX = r"(nano ?station|pico ?station|bullet|rocket|loco|nano ?beam|nano ?bridge|power ?beam)"

# The patterns of the families, by the band of each of their radios.
_FAMILIES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("2.4",): (
        r"wr ?(70[23]|710|74[013]|84[0-3]|94[01]|104[13])(?!\d)",  # TP-Link's routers,
        r"wa ?(701|730|750|801|830|850|860|901)(?!\d)",  # access points and repeaters,
        r"tl ?mr ?3(020|040|220|420)",  # mobile routers,
        r"(cpe|wbs) ?2[12]0(?!\d)",  # and outdoor devices.
        _AIRMAX + r" ?m?2(?!\d)",
        r"unifi( ap)?( lr| outdoor)?$",
        r"wrt ?(54g|160nl)",
        r"fritz ?box 4020",
        r"gl ?(ar150|ar300m|mt300)",
        r"dir ?(505|615)",
    ),
    ("5",): (
        r"(cpe|wbs) ?5[12]0(?!\d)",
        _AIRMAX + r" ?m?5(?!\d)",
    ),
    ("2.4", "5"): (
        r"wdr ?(3500|3600|4300|4900)",
        r"archer ?c(2|5|6|7|20|25|50|58|59|60)(?!\d)",
        r"\bre ?(200|305|355|450)(?!\d)",
        r"unifi (ap )?(ac|pro)\b",
        r"wndr ?(3700|3800|4300)",
        r"netgear r(6120|6220|7800)",
        r"wrt ?(1200|1900)ac",
        r"fritz ?box (4040|7530)",
        r"gl ?(ar750|b1300)",
        r"nbg ?(6616|6617|6716)",
        r"wg ?3526",
        r"devolo wifi pro 1(200|750)",
    ),
    # Wired routers and virtual machines have no radio.
    (): (r"ubnt erx|edge ?router", r"\bqemu\b|vmware|virtual ?(machine|box)"),
}

_MIKROTIK = r"\b(rb)?(lhgg?( xl)?( hp)?|sxt(sq)?g?( sa)?|ldf|disc|qrt|base ?box|net ?(box|metal))"
# These families count only where routers have interfaces. A small 2.4 GHz radio that serves only to
# manage a device, as in Ubiquiti's AC series, cannot mesh and is not listed.
_FURTHER_FAMILIES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("2.4",): (
        r"air ?grid ?m?2(?!\d)|air ?router",
        _MIKROTIK + r" ?(lite ?)?2(?!\d)",
        r"mant ?box 2 12s|\bhap (lite|mini)\b",
        r"gl ?usb150",
    ),
    ("5",): (
        r"lite ?beam ?(m ?5|5|ac)|\b(lbe|nbe|pbe) ?(m5|5ac)|air ?grid ?m?5(?!\d)",
        r"(nano ?station|nano ?beam|power ?beam|rocket)( loco)? ac\b",
        r"cpe ?(605|610|710)(?!\d)",
        _MIKROTIK + r" ?(lite ?)?5(?!\d)",
        r"mant ?box 1[59]s",
    ),
    ("2.4", "5"): (r"\b[hc]ap ac", r"(lhgg?|lhg xl|mant ?box) 52"),
    (): (),
}
_PATTERNS = {bands: re.compile("|".join(patterns)) for bands, patterns in _FAMILIES.items()}
_ALL_PATTERNS = {
    bands: re.compile("|".join(patterns + _FURTHER_FAMILIES[bands]))
    for bands, patterns in _FAMILIES.items()
}


@lru_cache(maxsize=4096)
def bands_of_model(model: str, *, has_interfaces: bool = False) -> tuple[str, ...] | None:
    """Return the band of each radio of a device model, which is () for a device without a radio.

    Return None if the model is unknown, or if its text names families with different bands.
    """
    text = re.sub(r"[\W_]+", " ", model[:_MAX_MODEL_LENGTH].casefold()).strip()
    patterns = _ALL_PATTERNS if has_interfaces else _PATTERNS
    matches = [bands for bands, pattern in patterns.items() if pattern.search(text)]
    return matches[0] if len(matches) == 1 else None
