"""The generator's defaults for each kind of problem.

Each kind has one module here, which declares a ``GeneratorKind`` under the name ``KIND``.
"""
