"""The ids of the radios that optmesh adds, which tell a saved instance's radios apart."""

from collections.abc import Iterable
from itertools import count

from optmesh.network.interfaces import Interface

# An id is one of these prefixes and the band, as in "spare-5".
SPARE = "spare-"  # The device has the radio, but does not mesh on it.
NEW = "new-"  # The radio must be bought.
SECOND = "second-"  # The radio must be bought, and doubles the only radio of its band.
# The import gives this prefix to a device of its own behind an Ethernet port.
EXTERNAL = "radio behind "


def is_spare_radio(interface: Interface) -> bool:
    """Return whether an offered radio only has to be switched on, and not bought.

    The id of a proposed radio tells this, whatever its price is. Any other offered radio is spare
    if its price is 0, as it is for those of ``--spare-radios``.
    """
    if interface.price is None or interface.id.startswith((NEW, SECOND)):
        return False
    return interface.id.startswith(SPARE) or interface.price == 0


def is_proposed_radio(interface: Interface) -> bool:
    """Return whether a radio is on offer under an id that optmesh has given it."""
    return interface.price is not None and interface.id.startswith((SPARE, NEW, SECOND))


def is_external_radio(interface: Interface) -> bool:
    """Return whether a radio is a device of its own, about whose antenna nothing is known."""
    return interface.id.startswith(EXTERNAL)


def make_radio_id(prefix: str, band: str, taken: Iterable[str]) -> str:
    """Return an id such as "new-5", or the first of "new-5-2", "new-5-3", ... that is free."""
    used = set(taken)
    if prefix + band not in used:
        return prefix + band
    numbered = (f"{prefix}{band}-{number}" for number in count(2))
    return next(name for name in numbered if name not in used)
