"""What each kind of problem asks, and what counts as a valid answer. Nothing here uses a solver.

Each kind has a folder with its problem, its plan, its checker and its tables. The modules beside
those folders hold what several kinds share. ``kinds`` lists the kinds.
"""
