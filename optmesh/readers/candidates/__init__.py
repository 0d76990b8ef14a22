"""The candidates for purchase: the priced radios, links and uplinks that a plan may buy.

``propose.add_candidates`` adds them to a deployment instance. Its steps all work on one
``offers.Offers``, which is a copy of the network that can be changed:

1. ``table`` reads the user's own candidates, and ``listed`` adds the radios among them.
2. ``radios`` proposes further radios, and ``radio_links`` gives all new radios their links.
3. ``cables`` proposes cables, and each router that is no gateway is offered an uplink.
4. ``listed`` applies the table's other rows, which add, change or rule out offers.
5. ``assumptions`` says what is on offer, and what was assumed about it.

``prices`` has the kinds of candidate and their prices, and ``radio_ids`` the ids of the radios.
"""
