"""Pictures, as matplotlib functions. Each draws on `ax`, or on a new figure, and returns it."""
