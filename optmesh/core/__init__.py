"""Runs and their results. A method reports to a ``Run``, from which ``solve`` makes a ``Result``.

This layer also checks the figures of a result, and gives the JSON Schemas of the files.
"""
