"""Per kind of problem: its data, its plan, its checker and its tables. No solver here."""
