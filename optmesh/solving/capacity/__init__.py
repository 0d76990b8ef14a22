"""The methods ``exact`` and ``auto`` of the capacity problem, and its entry in the registry."""
