"""What every layer uses: errors, limits, records, the clock, files, compilation and processes."""
