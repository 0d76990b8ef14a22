"""The utility problem's methods that use column generation, and its entry in the registry."""
