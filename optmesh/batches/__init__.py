"""Many runs: what compare and studies share."""
