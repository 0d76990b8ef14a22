"""The methods of the deployment problem that need more than a heuristic."""
