"""Solving: `solve`, `build_model`, the registry of methods, and each kind's `exact` and `auto`."""
