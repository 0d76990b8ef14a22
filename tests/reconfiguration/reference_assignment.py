"""SA-JRCA's Algorithm 2 in plain Python, with every cost computed anew.

It shares no code with optmesh. An assignment is a dict from the number of a link to its channel.
"""

import networkx as nx

from tests.conflicts import conflicts_of, links_of


class ReferenceAssignment:
    def __init__(self, instance, loads):
        self.links = links_of(instance)
        self.conflicts = conflicts_of(instance)
        self.radios = {node["id"]: node["radios"] for node in instance["network"]["nodes"]}
        self.channels = range(len(instance["network"]["channels"]))
        self.loads = loads
        self.voluntary_moves = 0  # How often links were moved although some channel had room.

    def run(self):
        """Return the final assignment. Ties go to a channel with room, and then to the first."""
        assignment = {}
        loaded = [link for link, load in enumerate(self.loads) if load > 0]
        for link in sorted(loaded, key=lambda link: -self.loads[link]):
            choices = [
                choice
                for channel in self.channels
                for choice in self.ways_to_assign(assignment, link, channel)
            ]
            with_room = [choice for choice in choices if assignment.items() <= choice.items()]
            assignment = min(with_room + choices, key=lambda choice: round(self.cost(choice), 10))
            if with_room and assignment not in with_room:
                self.voluntary_moves += 1
        return assignment

    def ways_to_assign(self, assignment, link, channel):
        source, target = self.links[link][:2]
        for after_source in self.ways_to_make_room(assignment, source, channel):
            for after_both in self.ways_to_make_room(after_source, target, channel):
                yield after_both | {link: channel}

    def ways_to_make_room(self, assignment, router, channel):
        tuned = {used for link, used in assignment.items() if router in self.links[link][:2]}
        if len(tuned | {channel}) <= self.radios[router]:
            yield assignment
            return
        for old in sorted(tuned):
            on_old = [link for link, used in assignment.items() if used == old]
            graph = nx.Graph([self.links[link][:2] for link in on_old])
            connected = nx.node_connected_component(graph, router)
            moved = [link for link in on_old if self.links[link][0] in connected]
            yield assignment | dict.fromkeys(moved, channel)

    def cost(self, assignment):
        """Return the highest utilisation plus the contention (equation 18)."""
        utilization = {}
        for link, channel in assignment.items():
            sharing = [other for other, used in assignment.items() if used == channel]
            load = sum(self.loads[other] for other in sharing if (link, other) in self.conflicts)
            utilization[link] = load / self.links[link][2]
        weighted = sum(self.loads[link] * utilization[link] for link in assignment)
        return max(utilization.values()) + weighted / sum(self.loads[link] for link in assignment)
