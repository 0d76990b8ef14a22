"""The generator's defaults for each kind of problem.

Each kind has one module here, which declares a ``GeneratorKind`` under the name ``KIND``.
"""

DEFAULT_KIND = "capacity"  # The kind that is generated unless the user names another.
