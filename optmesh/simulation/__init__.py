"""Simulating a plan packet by packet in ns-3. ``docs/simulation.md`` states the assumptions.

``simulate.py`` holds the public function, which takes these steps:

1. ``inputs.py`` loads and checks the results.
2. ``flows.py`` turns each plan into flows along paths. It asks the plan's kind for the routes:
   ``declaration.py`` says what a kind declares, and ``kinds/<kind>.py`` declares it.
   The kind also describes its radios and cables, in the terms of ``hardware.py``. It does so with
   ``tunable_radios.py`` if any radio can take any channel. A deployment has
   ``deployment_hardware.py`` instead.
3. ``script.py`` lists the calls that build the network and the flows in ns-3, with the physical
   rates that ``rates.py`` chooses.
4. ``running.py`` sends that script to a child process. There, ``engine.py`` makes the calls on the
   C++ class in ``scenario.cc`` and counts the packets.
5. ``tables.py`` turns the counts into rows and totals.

``settings.py`` holds the settings of all these steps, and ``measures.py`` reduces the rows to the
figures that a study reports.
"""
