"""The bundled instances and studies, the benchmark suite, and the generators of instances."""
