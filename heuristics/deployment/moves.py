"""The moves of the annealing. Each changes ``graph.choices``, and may leave them invalid.

A single radio can seldom change its channel alone, because that breaks its links. So a move takes a
group of radios along, and ``restore_broken_link`` then adds radios until no router is harmed.
Unless a comment gives another reason, the constants were tuned.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel_helper, random_uniform
from optmesh.heuristics.deployment.graph import EXISTS, Backups, Graph, group_positions
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import possible_channels, possible_links

# The cumulative probabilities of the kinds of move. The remaining moves retune a group of radios.
_JOIN = 0.25
_RESTORE = 0.3
_SWAP = 0.37
_RELABEL = 0.39
# Where something can be bought, this share of the moves buys or sells one thing.
_TRADE_SHARE = 0.25

# A group's size is limited to the number of radios, raised to a uniform power up to this one. So
# small groups are the most likely, and a third of the groups have no effective limit.
_MAX_SIZE_EXPONENT = 1.5

# The follower rules, which say what neighbours a radio takes along besides those on forced links.
_ALONE = 0  # None.
_CONNECTED = 1  # Those that live links connect it to, up to the limit on the size.
_SUBTREE = 2  # Those that route through it.
_CHANGED = 3  # Those whose current channel is the new one, up to the limit on the size.
_ALL_CONNECTED = 4  # All that live links connect it to.


class Moves(NamedTuple):
    """What the moves may change, and the setup from which they start.

    Attributes
    ----------
    allowed
        Interfaces by channels: whether a move may choose the channel.
    current, router_of
        As in ``DeploymentData``.
    price
        For each item, its price, or NaN if it cannot be bought.
    for_sale
        The items that the budget can buy, and that can be of use.
    radios, joinable, tradable
        The interfaces, the wireless links and the items for sale at which a move may start.
    starts, links, peers
        The links of interface ``i`` are ``links[starts[i]:starts[i + 1]]``. ``peers`` has the
        interface at the far end of each.
    domain
        For each interface, a label. Two channels can be exchanged among all radios with one label.
    is_forced
        For each link, whether every valid setup needs it.
    old_choices, old_link_channel, old_next_link
        The setup before the move, with its live links and its routes.
    queue
        The radios that a move has reached.
    rng_state
        The state of the random numbers.
    """

    allowed: Bools2
    current: Ints
    router_of: Ints
    price: Floats
    for_sale: Ints
    radios: Ints
    joinable: Ints
    tradable: Ints
    starts: Ints
    links: Ints
    peers: Ints
    domain: Ints
    is_forced: Bools
    old_choices: Ints
    old_link_channel: Ints
    old_next_link: Ints
    queue: Ints
    rng_state: Longs


def moves_of(data: DeploymentData, rng_state: Longs) -> Moves:
    """List the moves of a network. All radios have one domain, and no link is forced yet."""
    allowed = possible_channels(data)
    is_possible = possible_links(data)
    wireless = np.flatnonzero(is_possible & ~data.wired).astype(np.int32)
    ends = data.link_interfaces[wireless]
    starts, positions = group_positions(ends.ravel(), len(data.router_of))
    option_count = allowed.sum(axis=1)
    option_count[~np.isnan(data.interface_price)] += 1  # Not to buy a radio is an option too.
    has_choice = option_count > 1
    has_link = starts[1:] > starts[:-1]
    price = data.item_prices
    is_useful = np.concatenate([has_link, is_possible, ~data.gateway])
    for_sale = np.flatnonzero(is_useful & (price <= data.spending_limit)).astype(np.int32)
    return Moves(
        allowed=allowed,
        current=data.current,
        router_of=data.router_of,
        price=price,
        for_sale=for_sale,
        radios=np.flatnonzero(has_choice & has_link).astype(np.int32),
        joinable=wireless[has_choice[ends].any(axis=1)],
        tradable=for_sale,
        starts=starts,
        links=wireless[positions // 2],
        peers=ends[:, ::-1].ravel()[positions],
        domain=np.zeros(len(data.router_of), dtype=np.int32),
        is_forced=np.zeros(len(data.ends), dtype=bool),
        old_choices=np.zeros(len(price), dtype=np.int32),
        old_link_channel=np.zeros(len(data.ends), dtype=np.int32),
        old_next_link=np.full(len(data.ids), NONE, dtype=np.int32),
        queue=np.zeros(len(data.router_of), dtype=np.int32),
        rng_state=rng_state,
    )


def focus_on(data: DeploymentData, moves: Moves, routers: list[int]) -> Moves:
    """Return the moves that start at some routers. They may still take any other radio along."""
    in_focus = np.zeros(len(data.ids), dtype=bool)
    in_focus[routers] = True
    link_in_focus = in_focus[data.ends[:, 0]] | in_focus[data.ends[:, 1]]
    item_in_focus = np.concatenate([in_focus[data.router_of], link_in_focus, in_focus])
    return moves._replace(
        radios=moves.radios[item_in_focus[moves.radios]],
        joinable=moves.joinable[link_in_focus[moves.joinable]],
        tradable=moves.tradable[item_in_focus[moves.tradable]],
    )


@kernel_helper
def make_random_move(graph: Graph, moves: Moves) -> None:
    """Make one move of a random kind. There must be a radio or a thing for sale to start at."""
    trade_share = _TRADE_SHARE if len(moves.radios) > 0 else 1.0
    if len(moves.tradable) > 0 and random_uniform(moves.rng_state) < trade_share:
        _trade(graph, moves, _draw_from(moves.tradable, moves.rng_state))
        return
    kind = random_uniform(moves.rng_state)
    radio = _draw_from(moves.radios, moves.rng_state)
    if kind < _JOIN or graph.choices[radio] == NONE:
        _join(graph, moves, _draw_from(moves.joinable, moves.rng_state))
    elif kind < _RESTORE and is_changed(graph, moves, radio):
        _retune(graph, moves, radio, as_int64(moves.current[radio]), as_int64(_CHANGED))
    elif kind < _SWAP:
        _swap_channels(graph, moves, radio, _draw_channel(graph, moves, radio))
    elif kind < _RELABEL:
        _relabel(graph, moves, radio, _draw_channel(graph, moves, radio))
    else:
        _retune(graph, moves, radio, _draw_channel(graph, moves, radio), _draw_follower_rule(moves))


@inline_helper
def is_changed(graph: Graph, moves: Moves, radio: int) -> bool:
    """Return whether a radio has left its current channel."""
    channel, current = graph.choices[radio], moves.current[radio]
    return bool(channel != current and channel != NONE and current != NONE)


@inline_helper
def _draw_below(count: int, rng_state: Longs) -> int:
    return int(random_uniform(rng_state) * count)


@inline_helper
def _draw_from(values: Ints, rng_state: Longs) -> int:
    return as_int64(values[_draw_below(len(values), rng_state)])


@inline_helper
def _draw_follower_rule(moves: Moves) -> int:
    """Draw one of ``_ALONE``, ``_CONNECTED`` and ``_SUBTREE``."""
    return _draw_below(as_int64(_SUBTREE + 1), moves.rng_state)


@kernel_helper
def _draw_channel(graph: Graph, moves: Moves, radio: int) -> int:
    """Draw another allowed channel for a radio. If there is none, return the one that it has.

    This is reservoir sampling: the n-th candidate replaces the choice with the probability 1 / n.
    It needs no list of the candidates, which a helper could not allocate.
    """
    chosen = as_int64(graph.choices[radio])
    seen = 0
    for channel in range(moves.allowed.shape[1]):
        if moves.allowed[radio, channel] and channel != graph.choices[radio]:
            seen += 1
            if _draw_below(seen, moves.rng_state) == 0:
                chosen = channel
    return chosen


@kernel_helper
def _retune(graph: Graph, moves: Moves, radio: int, channel: int, follower_rule: int) -> None:
    """Move a radio to a channel, and take a group along by breadth-first search."""
    old_channel = graph.choices[radio]
    if channel == NONE or channel == old_channel or not moves.allowed[radio, channel]:
        return
    size_limit = len(moves.queue) ** (_MAX_SIZE_EXPONENT * random_uniform(moves.rng_state)) + 1
    graph.choices[radio] = channel
    moves.queue[0] = radio
    done, size = 0, 1
    while done < size:
        member = moves.queue[done]
        done += 1
        for position in range(moves.starts[member], moves.starts[member + 1]):
            link, peer = moves.links[position], as_int64(moves.peers[position])
            if graph.choices[peer] == channel or not moves.allowed[peer, channel]:
                continue
            follows = moves.is_forced[link]
            if not follows and graph.choices[peer] == old_channel and old_channel != NONE:
                if follower_rule == _CONNECTED:
                    follows = size < size_limit
                elif follower_rule == _SUBTREE:
                    follows = moves.old_next_link[moves.router_of[peer]] == link
                elif follower_rule == _CHANGED:
                    follows = size < size_limit and moves.current[peer] == channel
                else:
                    follows = follower_rule == _ALL_CONNECTED
            if follows:
                graph.choices[peer] = channel
                moves.queue[size] = peer
                size += 1


@kernel_helper
def _swap_channels(graph: Graph, moves: Moves, radio: int, channel: int) -> None:
    """Exchange two channels in a Kempe chain: the radios on them that links connect to a radio.

    The same links are live afterwards. While a radio is in the queue, its new channel is marked.
    """
    own = graph.choices[radio]
    moves.queue[0] = radio
    graph.choices[radio] = _toggle_mark(channel)
    done, size = 0, 1
    while done < size:
        member = moves.queue[done]
        done += 1
        for position in range(moves.starts[member], moves.starts[member + 1]):
            peer = moves.peers[position]
            if graph.choices[peer] == own or graph.choices[peer] == channel:
                other = channel if graph.choices[peer] == own else as_int64(own)
                if moves.allowed[peer, other]:
                    graph.choices[peer] = _toggle_mark(other)
                    moves.queue[size] = peer
                    size += 1
    for position in range(size):
        member = moves.queue[position]
        graph.choices[member] = _toggle_mark(as_int64(graph.choices[member]))


@kernel_helper
def _relabel(graph: Graph, moves: Moves, radio: int, channel: int) -> None:
    """Exchange a radio's channel with another one throughout its domain, wherever it is allowed."""
    own = graph.choices[radio]
    for member in range(graph.first_link):
        has_either = graph.choices[member] == own or graph.choices[member] == channel
        if has_either and moves.domain[member] == moves.domain[radio]:
            other = channel if graph.choices[member] == own else as_int64(own)
            if moves.allowed[member, other]:
                graph.choices[member] = other


@inline_helper
def _toggle_mark(channel: int) -> int:
    """Map the channels to the numbers below ``NONE``, and those numbers back to the channels."""
    return NONE - 1 - channel


@kernel_helper
def _join(graph: Graph, moves: Moves, link: int) -> None:
    """Make a wireless link live, and buy it and its radios if need be.

    One end takes the channel of the other. If the link is live already, both take a new channel.
    """
    side = int(random_uniform(moves.rng_state) < 0.5)
    leader = as_int64(graph.link_interfaces[link, side])
    follower = as_int64(graph.link_interfaces[link, 1 - side])
    channel = as_int64(graph.choices[leader])
    is_live = channel == graph.choices[follower] and graph.choices[graph.first_link + link] != NONE
    graph.choices[graph.first_link + link] = EXISTS
    if channel == NONE or is_live or not moves.allowed[follower, channel]:
        channel = _draw_channel(graph, moves, leader)
        _retune(graph, moves, leader, channel, _draw_follower_rule(moves))
    _retune(graph, moves, follower, channel, _draw_follower_rule(moves))


@kernel_helper
def _trade(graph: Graph, moves: Moves, item: int) -> None:
    """Sell an item that has been bought, or else buy it with all that it needs to be of use."""
    if graph.choices[item] != NONE:
        graph.choices[item] = NONE
    elif item < graph.first_link:
        links = moves.links[moves.starts[item] : moves.starts[item + 1]]
        _join(graph, moves, _draw_from(links, moves.rng_state))
    elif item < graph.first_uplink and graph.link_interfaces[item - graph.first_link, 0] != NONE:
        _join(graph, moves, item - graph.first_link)
    else:
        graph.choices[item] = EXISTS


@kernel_helper
def sell_unused(graph: Graph, moves: Moves) -> None:
    """Sell the links that are not live, and the radios that have no live link."""
    for item in moves.for_sale:
        is_used = item >= graph.first_uplink  # An uplink always serves its own router.
        if item < graph.first_link:
            for position in range(moves.starts[item], moves.starts[item + 1]):
                is_used = is_used or graph.link_channel[moves.links[position]] != NONE
        elif item < graph.first_uplink:
            is_used = graph.link_channel[item - graph.first_link] != NONE
        if not is_used:
            graph.choices[item] = NONE


@kernel_helper
def sell_earlier(graph: Graph, moves: Moves, excess: float) -> bool:
    """Sell something that an earlier move bought. Return whether there is anything.

    A thing whose price is close to the excess over the budget is the most likely. So an uplink is
    mostly exchanged for another uplink, and not for all radios.
    """
    chosen, total = NONE, 0.0
    for item in moves.for_sale:
        price = moves.price[item]
        if graph.choices[item] != NONE and moves.old_choices[item] != NONE and price > 0:
            # A sale that does not cover the excess needs further ones, so it is less likely.
            weight = excess / price if price >= excess else (price / excess) ** 2
            total += weight
            if random_uniform(moves.rng_state) * total <= weight:
                chosen = item
    if chosen != NONE:
        graph.choices[chosen] = NONE
    return chosen != NONE


@kernel_helper
def restore_earlier(graph: Graph, moves: Moves) -> bool:
    """Undo a change that an earlier move made. Return whether there is one."""
    chosen, seen = NONE, 0
    for radio in range(graph.first_link):
        if graph.choices[radio] != moves.old_choices[radio]:
            continue
        if is_changed(graph, moves, radio) and moves.allowed[radio, moves.current[radio]]:
            seen += 1
            if _draw_below(seen, moves.rng_state) == 0:
                chosen = radio
    if chosen != NONE:
        _retune(graph, moves, chosen, as_int64(moves.current[chosen]), as_int64(_CHANGED))
    return chosen != NONE


@kernel_helper
def restore_broken_link(graph: Graph, moves: Moves, backups: Backups) -> bool:
    """Restore a link that the move has broken, by moving its other end too.

    A link of a harmed router is preferred. Return whether there is a link to restore.
    """
    chosen, chosen_channel, highest = NONE, NONE, 0.0
    for radio in range(graph.first_link):
        channel = as_int64(graph.choices[radio])
        if channel == moves.old_choices[radio] or channel == NONE:
            continue
        for position in range(moves.starts[radio], moves.starts[radio + 1]):
            peer = as_int64(moves.peers[position])
            was_live = moves.old_link_channel[moves.links[position]] != NONE
            has_stayed = graph.choices[peer] == moves.old_choices[peer]
            if was_live and has_stayed and moves.allowed[peer, channel]:
                router, neighbour = moves.router_of[radio], moves.router_of[peer]
                priority = random_uniform(moves.rng_state)
                if backups.is_harmed[router] or backups.is_harmed[neighbour]:
                    priority += 1
                if priority > highest:
                    chosen, chosen_channel, highest = peer, channel, priority
    if chosen == NONE:
        return False
    _retune(graph, moves, chosen, chosen_channel, as_int64(_ALONE))
    return True


@kernel_helper
def rejoin_harmed(graph: Graph, moves: Moves, backups: Backups) -> bool:
    """Move a harmed router's radio, with all that it links to, to the channel of a neighbour.

    This mends what the sale of a radio or an uplink has broken. Return whether there is such a
    radio, whose neighbour is not harmed.
    """
    chosen, chosen_channel, seen = NONE, NONE, 0
    for radio in range(graph.first_link):
        if graph.choices[radio] == NONE or not backups.is_harmed[moves.router_of[radio]]:
            continue
        for position in range(moves.starts[radio], moves.starts[radio + 1]):
            peer = moves.peers[position]
            channel = as_int64(graph.choices[peer])
            if channel == NONE or channel == graph.choices[radio]:
                continue
            if moves.allowed[radio, channel] and not backups.is_harmed[moves.router_of[peer]]:
                seen += 1
                if _draw_below(seen, moves.rng_state) == 0:
                    chosen, chosen_channel = radio, channel
    if chosen != NONE:
        _retune(graph, moves, chosen, chosen_channel, as_int64(_ALL_CONNECTED))
    return chosen != NONE


@inline_helper
def has_sold(graph: Graph, moves: Moves) -> bool:
    """Return whether the move has sold anything."""
    sales = 0
    for item in moves.for_sale:
        if graph.choices[item] == NONE and moves.old_choices[item] != NONE:
            sales += 1
    return sales > 0
