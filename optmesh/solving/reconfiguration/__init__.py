"""The methods `exact` and `auto` of the reconfiguration problem, and its entry in the registry."""
