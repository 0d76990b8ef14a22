"""Many runs at once: `compare`, and the design, execution and store of studies."""
