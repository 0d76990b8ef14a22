"""The instances of the benchmark suite. ``optmesh/experiments/suite`` has their recipes."""
