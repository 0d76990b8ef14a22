"""Maps and charts, drawn with matplotlib.

Each ``plot_*`` function draws on the given axes, or else on a new figure, and returns the axes.
Sizes of fonts, markers and lines are in points, as in matplotlib, and only affect the looks.
"""
