"""How each kind of problem is worded and drawn. A kind has one module here."""
