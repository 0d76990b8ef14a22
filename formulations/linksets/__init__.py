"""Link sets, which the utility and topology problems schedule.

An *arc* is a link in one direction. A *level* is an index into the radio's rates, from the lowest
rate up. A *link set* is a set of arcs, each at one level, that can transmit at the same time on
one channel: they share no router, and there are powers at which every receiver has the
signal-to-interference-plus-noise ratio (SINR) that its rate needs.

=================  ==========================================================================
``powers``         decides whether a set is feasible, and computes its least powers
``pool``           holds the link sets that are known, and converts them for a plan
``enumeration``    lists all link sets of a small network
``items``          holds arcs at levels with their weights, from which the searches choose
``pricing``        looks for the most valuable link set at given prices, with the two searches
``local_search``   is the heuristic search
``annealing``      is a heuristic search for large sets, which the topology's slot search uses
``exact_search``   is the branch and bound, which also proves that no better set exists
``item_search``    runs that search under a clock
``floors``         chooses the values that it tries to prove, one after the other
``conflicts``      finds the pairs of items that exclude each other, for that search's bound
``cliques``        finds groups of items that all exclude each other
``dominance``      removes the items that a most valuable set does not need
``pricing_model``  states the pricing problem as a mixed-integer linear program (MILP)
``milp_search``    solves that MILP, as an alternative to the branch and bound
=================  ==========================================================================
"""
