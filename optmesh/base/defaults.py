"""Defaults that the Python API, the command and study files share.

The command's help shows them at start-up, so this module must not import anything.
"""

# The kind of an instance that is imported, generated or built in code, unless another is named.
DEFAULT_KIND = "capacity"

# Generated traffic for a run over time: the number of intervals, and how much it varies.
DEFAULT_INTERVALS = 8
DEFAULT_VARIATION = 0.4
