"""The generator's defaults for each kind of problem. A kind has one module here."""
