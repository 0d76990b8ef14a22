"""The deployment problem: channels for the radios that a mesh has, under the routing that it runs.

A plan's decisions are a ``Setup`` (``setup``): the channels and the purchases. Everything else
follows from them without a solver: the routes (``routing``), the load on the links (``usage``), and
the best shares (``shares``). ``outcome`` takes these steps together. ``checker`` applies the rules,
with ``backups`` for the rule on backup paths. ``data`` holds an instance as arrays, ``nearness``
says which links can hear each other, and ``islands`` splits an instance into independent parts.

``comparison`` sets a plan beside the current channels, for ``tables`` and ``robustness``.
``rollout`` puts the changes of a plan in a safe order, which ``rollout_checker`` verifies.
"""
