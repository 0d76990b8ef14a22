"""The master LP of the utility problem. Its pricing problem is in ``formulations/linksets``."""
