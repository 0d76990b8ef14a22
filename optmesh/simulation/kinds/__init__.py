"""How each kind's plan becomes flows of packets. A kind has one module here."""
