"""Turning a cleaned map into the radios and links of a deployment instance.

``draft`` runs these steps on the whole map, before the islands are chosen:

1. ``equipment`` collects what each router is known to have: from the user's ``interface_table``,
   from its own row, or from its device model.
2. ``band_inference`` gives a band to each end of each Wi-Fi link.
3. ``radios`` turns those ends into radios, and finds the radios that each link joins.
4. ``link_costs`` gives each link its rates and its routing metric.
5. ``spectrum`` settles the widths and the allowed channels. It chooses the current channels later,
   for the chosen islands only.

``spare_radios`` adds unused radios on request. ``assumptions`` says what was inferred, and
``network_warnings`` what looks wrong. All steps work on the classes in ``records``. ``map_facts``
keeps what the proposing of purchases needs to know beyond the instance.
"""
