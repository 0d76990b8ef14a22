"""How each kind of problem is put into words and drawn.

A kind has one module here, named after it. The module holds a ``ReportKind`` under the name
``KIND``; ``optmesh.report.declaration`` explains the fields.
"""
