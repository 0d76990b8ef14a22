"""Studies: sweeps over instances, methods, options and seeds that one file describes.

=================  ========================================================================
``design.py``      the keys of a study file
``grids.py``       parameter grids, in which every list is an axis to sweep over
``instances.py``   loading and generating the instances of a study
``planning.py``    expanding a design into its list of runs
``digests.py``     the hashes that identify a run, so that a study can be resumed
``store.py``       the folder that holds one file for each finished run
``statistics.py``  the summary of a table of runs
=================  ========================================================================
"""
