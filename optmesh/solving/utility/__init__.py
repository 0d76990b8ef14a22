"""The methods `exact` and `auto` of the utility problem, and its entry in the registry."""
