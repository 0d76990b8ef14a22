"""The benchmark suite's records, which hold the best known plan and bound of each instance.

The instances and the bundled records are in ``instances/suite``. No lower layer can import this
folder, so no method can read a record.

==================  ========================================================================
``recipes.py``      how each instance was made
``records.py``      the format of a record, and how a record takes in a further run
``store.py``        reading and writing the files of records
``provenance.py``   describing a run so that it can be traced and repeated
``methods.py``      which methods are run on which kinds
``recording.py``    the resumable series of runs that makes or improves the records
``adding.py``       adding plans that were found elsewhere to the records
``tables.py``       the public functions ``suite_records`` and ``best_known``
``measuring.py``    what ``compare`` adds to its table when it is given a suite
==================  ========================================================================
"""
