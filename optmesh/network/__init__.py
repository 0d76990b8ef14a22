"""Routers, links, positions and interference: what every problem stands on."""
