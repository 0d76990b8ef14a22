"""Sweeps from one file: what it says, the runs that follow, and their store."""
