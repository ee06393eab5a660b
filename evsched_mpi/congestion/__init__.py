"""Many cars and few plugs: the paper's Algorithm 3, and our methods beside it.

rounds          the loop. Start here.
assessment      what a round's plans cost, from
    occupancy       the overflow of each site, by Allreduce
    queues, fifo    the FIFO queues, on rank 0, with `chains`, `calendar`, `events` and `windows`
peak            the paper's penalties
penalties       how cars answer those, or a user's (`own_rule`)
hourly          our methods `hourly` and `informed`, with `pricing`, `observation` and `admission`
mip, optimum    the paper's Equations 1 to 13, for a few cars
"""
