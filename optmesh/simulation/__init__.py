"""Plans on packets, in ns-3. docs/simulation.md states the assumptions."""
