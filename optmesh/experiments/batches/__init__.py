"""Running a batch of jobs, where a job is one run of one method on one instance.

================  ==========================================================================
``jobs.py``       a job, its outcome, and the function that runs it
``workers.py``    the child processes that isolate a job that crashes or hangs
``dispatch.py``   running many jobs in this process, in child processes or on an executor
``folders.py``    locking the folder into which a batch saves its runs
``run_table.py``  the table of outcomes, with each plan's gap to the best bound
================  ==========================================================================
"""
