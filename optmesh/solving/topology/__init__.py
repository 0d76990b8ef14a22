"""The methods of the topology problem.

``kind`` lists the methods, and ``methods`` and ``fitc`` have their entry points. ``optimizer`` is
the search behind ``auto`` and ``exact``, and ``bounds`` has their bounds. All methods find the best
routes and schedule for given channels with ``column_generation``.
"""
