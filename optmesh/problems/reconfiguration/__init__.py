"""The reconfiguration problem: which routes and channels should change when traffic has changed."""
