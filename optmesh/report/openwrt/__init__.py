"""The shell scripts that retune routers which run OpenWrt or Gluon.

``retune.sh`` is the body that all scripts share, and ``scripts`` puts a router's settings into it.
"""
