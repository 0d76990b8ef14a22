"""Bundled instance files and the generators that made them."""
