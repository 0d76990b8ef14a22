"""The reconfiguration problem: traffic has moved, so which routes and channels should change."""
