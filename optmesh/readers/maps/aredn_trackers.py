"""Finding the entry of AREDN's link quality monitor, called a tracker, that belongs to a link."""

from enum import Enum, auto
from typing import Any

from optmesh.readers.maps.json_values import JsonObject

# A tracker is indexed under its device, under its type, and under ``_ANY_MEDIUM``.
_ANY_MEDIUM = "any"
_NO_TYPE = "no type"
# The routing's type "TUN" is the monitor's "Tunnel", so only this many letters are compared.
_TYPE_LETTERS = 3


class Identifier(Enum):
    """What a link and its tracker may have in common, the most reliable first."""

    CANONICAL_IP = auto()
    IP = auto()
    NAME = auto()


class TrackerIndex:
    """The keys of a node's trackers, each of which can be taken by one link."""

    def __init__(self) -> None:
        self._keys: dict[tuple[Identifier, str, str], list[str]] = {}
        self._taken: set[str] = set()

    def add(self, key: str, tracker: JsonObject, *, ip: str, name: str | None) -> None:
        """Add a tracker. It is preferred to the earlier ones that fit a link equally well."""
        values = {
            Identifier.CANONICAL_IP: tracker.get("canonical_ip"),
            Identifier.IP: ip,
            Identifier.NAME: name,
        }
        media = [_ANY_MEDIUM, _label_type(tracker.get("type")) or _NO_TYPE, _label_device(tracker)]
        for identifier, value in values.items():
            for medium in media:
                if value and medium is not None:
                    text = _normalise(identifier, str(value))
                    self._keys.setdefault((identifier, text, medium), []).append(key)

    def take(self, identifier: Identifier, value: str, link: JsonObject) -> str | None:
        """Return the key of a free tracker with this value, or None if none fits the link.

        The same device is the best fit, then the same type, and then a tracker without a type. Only
        an ``ip`` is so specific that any medium will do, as it will for a link without a type.
        """
        link_type = _label_type(link.get("linkType")) or _ANY_MEDIUM
        media = [_label_device(link), link_type, _NO_TYPE]
        if identifier is Identifier.IP:
            media.append(_ANY_MEDIUM)
        for medium in media:
            if medium is None:
                continue
            keys = self._keys.get((identifier, _normalise(identifier, value), medium), [])
            while keys:
                key = keys.pop()
                if key not in self._taken:
                    self._taken.add(key)
                    return key
        return None


def _normalise(identifier: Identifier, value: str) -> str:
    """Return a name in lower case, since the name service ignores case, and an address as it is."""
    return value.casefold() if identifier is Identifier.NAME else value


def _label_device(fields: JsonObject) -> str | None:
    name = fields.get("device") or fields.get("olsrInterface") or fields.get("interface")
    return f"device {name}" if name else None


def _label_type(link_type: Any) -> str | None:
    return f"type {str(link_type).casefold()[:_TYPE_LETTERS]}" if link_type else None
