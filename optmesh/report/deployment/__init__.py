"""What the reports and ``optmesh plan`` say about a deployment plan."""
