"""The result of a run, the only way from a method to a result, and the check of a result."""
