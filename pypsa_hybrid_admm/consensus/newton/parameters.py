"""The numbers that shape a factor, and the measured weights by which splits are compared.

Time is in flops of `dgemm`, so that the weights carry over between machines.
"""

# In lanes, a chunk whose columns are all this short is cheaper to finish than to hand over.
TALLEST_IN_LANES = 320
# Otherwise the panels take the columns above this height, where BLAS begins to pay.
TALLEST_COLUMN = 48

# The short columns' entries and flops, with full lanes.
PER_SHORT_ENTRY, PER_SHORT_FLOP = 300.0, 2.0
# Without lanes, they and the passes over the nodes take this many times as long.
WITHOUT_LANES = 3.0
# Panels reach about two thirds of the rate of `dgemm`.
PER_TALL_FLOP = 1.5
BYTES_PER_NODE, BYTES_PER_SHORT_ENTRY, BYTES_PER_TALL_ENTRY = 330, 24, 10

# The first chunk length to try. On narrow networks, time changes little from half to twice this.
USUAL_LENGTH = 48
# A round within this factor of merely visiting the nodes, or this brief, ends the search.
NEAR_THE_FLOOR, NEGLIGIBLE_TIME = 3.0, 1e7
# Another length must be this much better for the search to go on.
WORTH_GOING_ON = 0.95
# An uncut network's work for each step grows with its length, up to this power of it.
STEEPEST_GROWTH = 1.5
# Orderings of a sample chunk. The workers try harder, but these tell one split from another.
SAMPLE_ORDERINGS = 3
# The coordinator is one machine, whatever the cluster.
MOST_COORDINATOR_THREADS = 8
# Its threads share its factorisation, but not its solves.
COORDINATOR_EFFICIENCY = 0.6
# Of a single chunk, this many subtrees are dealt one by one. The rest are small, and fill the gaps.
DEALT_SINGLY = 2000
