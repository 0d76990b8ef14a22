"""Running many jobs in this process, in child processes or on an executor."""
