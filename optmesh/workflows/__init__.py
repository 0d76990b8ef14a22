"""Public functions that combine two layers: they solve something, and then present it."""
