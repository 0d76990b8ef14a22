"""The bundled records of the benchmark suite, as ``optmesh suite record`` writes them."""
