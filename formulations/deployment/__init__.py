"""The MILP of the deployment problem."""
