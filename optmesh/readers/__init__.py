"""From files, tables and graphs to instances."""
