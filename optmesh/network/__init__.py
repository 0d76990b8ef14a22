"""The network, which every kind of problem builds on: routers, links, positions and interference.

``model`` and ``radio`` hold the records of the instance file, and ``mesh`` holds the same network
as arrays. There are two models of interference. In ``interference``, two links either conflict or
do not. In ``signals``, interference adds up, and a link works if its SINR is high enough.
"""
