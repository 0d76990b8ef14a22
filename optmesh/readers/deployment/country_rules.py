"""The sentences on a country's rules, which an import and a report both state."""

from collections import Counter
from collections.abc import Iterable

from optmesh.base.errors import format_count
from optmesh.network.regulations import table_version
from optmesh.readers.wording import join_phrases


def describe_country_rules(country: str | None, is_outdoors: Iterable[bool]) -> str:
    """Say for how many radios the rules give the channels. ``is_outdoors`` has a flag for each."""
    places = Counter("outdoors" if outdoors else "indoors" for outdoors in is_outdoors)
    radios = join_phrases(
        f"{format_count(count, 'radio')} {place}" for place, count in places.most_common()
    )
    rules = f"The rules of {country} in wireless-regdb {table_version()}"
    return f"{rules} give the channels of {radios}."


def describe_dfs_rule(allows_dfs: bool) -> str:
    """Say whether the channels that need radar detection may be used."""
    verdict = "may be used" if allows_dfs else "are excluded"
    return f"Channels that need radar detection (DFS) {verdict}."
