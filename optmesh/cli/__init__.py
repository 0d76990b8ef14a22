"""The ``optmesh`` command. ``main.py`` lists the subcommands, and the other modules define them.

Each subcommand imports what it needs inside its own function. That way, ``optmesh --help`` does
not have to load NumPy, pandas or Pyomo. Typer shows a subcommand's docstring as its help text.
"""
