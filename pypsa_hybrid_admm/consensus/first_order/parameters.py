"""The numbers of the first-order method."""

# rho follows |multiplier| / |value| every so many rounds. ADMM converges once it is frozen.
ADAPT_EVERY, FROZEN_AFTER = 5, 100
# In scaled units, smaller ones than these say nothing about that ratio.
SMALLEST_VALUE, SMALLEST_MULTIPLIER = 0.1, 0.01
# A plan is sought this often even when it does not look close, which also finds infeasibility.
ROUNDS_BETWEEN_PLANS, FEWEST_ROUNDS_BETWEEN_PLANS = 50, 10
# Each trial adds the cuts of the chunks that object. After so many, more rounds do more.
MOST_TRIALS = 40
# The gap of a subproblem. Its error lowers the bound, and all chunks' errors add up.
SUBPROBLEM_GAP = 1e-9
