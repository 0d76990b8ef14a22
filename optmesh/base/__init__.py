"""The bottom layer, which every other layer may use.

It holds the errors, the limits on input, the base class of records, the clock, and the helpers for
files, progress, compiled kernels and child processes. Nothing in it knows about networks.
"""
