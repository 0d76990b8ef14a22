"""The methods `exact` and `auto` of the topology problem, and its entry in the registry."""
