"""How an imported map becomes an instance of each kind.

Each kind has one module here, which declares an ``ImportKind`` under the name ``KIND``.
"""

# The kind of an instance that is imported or built in code, unless the user names another. The
# command reads this at start-up, so this module must not import anything slow.
DEFAULT_KIND = "capacity"
