"""How an imported map becomes an instance of each kind.

Each kind has one module here, which declares an ``ImportKind`` under the name ``KIND``.
"""
