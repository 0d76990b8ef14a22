"""The search and the baselines of the deployment problem."""
