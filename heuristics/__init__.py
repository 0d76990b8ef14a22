"""The methods, one folder per kind of problem."""
