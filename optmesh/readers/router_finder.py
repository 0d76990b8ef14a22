"""Finding a router by what a file or a user calls it: its id, its name or one of its addresses."""

import re
from collections.abc import Iterable

from optmesh.base.errors import InputError, describe_unknown, join_names, quote_value
from optmesh.network.model import Node

# What a spreadsheet removes from a numeric id or adds to it: the "00" of 007, and the ".0" of 7.0.
_NUMBER_PADDING = re.compile(r"^0+(?=\d+(\.0)?$)|(?<=\d)\.0$")


class RouterFinder:
    """Finds routers by their aliases, regardless of case, spacing and leading zeros.

    A router's id and its name are aliases from the start. ``add_alias`` adds others.
    """

    def __init__(self, nodes: Iterable[Node]) -> None:
        self._name_of_router: dict[str, str | None] = {}
        self._routers_by_alias: dict[str, set[str]] = {}
        for node in nodes:
            self._name_of_router[node.id] = node.name
            self.add_alias(node.id, node.id)
            if node.name:
                self.add_alias(node.id, node.name)

    def add_alias(self, router: str, alias: str) -> None:
        """Let a further text, such as an address, refer to the router with this id."""
        self._routers_by_alias.setdefault(_normalise_name(alias), set()).add(router)

    def search(self, name: str) -> str | None:
        """Return the id of the router that has a name among its aliases, or None if none has.

        An id or a name that is spelt in exactly the same way is preferred. If several routers match
        equally well, an InputError is raised. Many routers may share an alias, so this can be slow.
        """
        matches = sorted(self._routers_by_alias.get(_normalise_name(name), ()))
        exact_matches = [
            router for router in matches if name in (router, self._name_of_router[router])
        ]
        if exact_matches:
            matches = exact_matches
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} routers are named {quote_value(name)}; "
                f"use one of their ids instead: {join_names(matches)}"
            )
        return matches[0] if matches else None

    def require(self, name: str) -> str:
        """Return the router with this id, or else search for it. Raise InputError if none fits."""
        if name in self._name_of_router:
            return name
        router = self.search(name)
        if router is None:
            raise self.unknown_name_error("router", name)
        return router

    def unknown_name_error(self, noun: str, name: str) -> InputError:
        """Return the error for a name that no router has. It suggests the nearest id or name."""
        ids = list(self._name_of_router)
        names = [known for known in self._name_of_router.values() if known]
        return InputError(describe_unknown(noun, name, dict.fromkeys(ids + names)))


def _normalise_name(name: str) -> str:
    """Return a name in lower case, with single spaces, and without the padding of a number."""
    return _NUMBER_PADDING.sub("", " ".join(name.casefold().split()))
