"""One reader for each format that can be imported.

A reader only lists the routers and links of a file in a ``RawMap``. Judging and repairing them is
the job of ``optmesh.readers.cleaned_map``, so that all formats are treated alike. A new format
needs a reader here and a ``MapFormat``, which ``formats`` describes.
"""
