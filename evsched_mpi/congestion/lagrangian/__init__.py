"""Lagrangian relaxation of the paper's MIP: a price on plug time replaces the limit on plugs.

knots       the times between which prices are linear
ascent      the search for good prices, by subgradient steps. Start here.
bound       the lower bound that they prove
assignment  the plans, and the order of service, that they lead to

Each car's answer to the prices is `schedule.subproblem`.
"""
