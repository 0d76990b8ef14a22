"""The interactive map in the report of a deployment plan.

``placement`` decides where each router is drawn, ``content`` gathers what the map shows, and
``widget`` joins that with the files for the browser. Our own are in ``assets``, and ``leaflet``
holds an unmodified copy of that library.
"""
