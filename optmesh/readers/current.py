"""The channels that run today, from a table of routers and their channels."""

from optmesh.base.errors import error_context, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, require_kind
from optmesh.readers.maps.listing import SITES, Listing, channel_list
from optmesh.readers.rows import Row
from optmesh.readers.sites import Sites
from optmesh.readers.table import read_table


def add_current_channels(instance: Instance, path: PathLike) -> Instance:
    """A router may have several rows, as in a list of radios."""
    require_kind(instance, CapacityProblem, "--current")
    nodes = instance.network.nodes
    known = [Row("", {"id": node.id, "name": node.name or node.id}) for node in nodes]
    sites, today = Sites(Listing("", known, [])), dict[str, dict[object, None]]()
    labels = {str(channel): channel for channel in instance.network.channels}
    with error_context(make_printable(str(path))):
        for row in read_table(path, SITES, ["current_channels"]):
            key = "id" if "id" in row.cells else "name"
            with row.blamed(key):
                router = sites.require(row.text(key))
            for channel in map(str, row.read("current_channels", channel_list) or ()):
                if channel not in labels:
                    cause = (
                        f"{quote_value(channel)} is not among the instance's channels; add it there"
                    )
                    raise row.error("channels", cause)
                today.setdefault(router, {})[labels[channel]] = None
        changed = [
            n.replace(current_channels=list(today[n.id])) if n.id in today else n for n in nodes
        ]
        return instance.replace(network=instance.network.replace(nodes=changed))
