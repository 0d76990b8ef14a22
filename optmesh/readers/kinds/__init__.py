"""How an imported map becomes an instance of each kind. A kind has one module here."""
