"""The numbers of the interior-point method and its finish. docs/method.md has the formulas."""

# The start. Far inside costs a round or two, and near the bounds dozens. Seasonal stores make the
# mean value far larger than a demand, so beyond a demand it gets the duals' smaller margin.
PRIMAL_MARGIN, DUAL_MARGIN = 30.0, 3.0
# No load foretells a plan that sells all it can. Values that stay this many times beyond the start
# for so many rounds call for a start further out. Seasonal stores overshoot for fewer.
OUTGROWN, OUTGROWN_ROUNDS = 100.0, 6

# The proximal term, as a share of each node's own terms. With less, the pivots' rounding adds as
# much error as the term would.
REGULARISATION = 1e-9
# So where it holds back the columns or the rows, it can only move to the others, up to this factor.
MOST_IMBALANCE = 1e7
# Where prices or flows vanish, their scale stops at this share of the typical or the smallest one.
# Rounds that struggle near the optimum get the lower floor, since a tiny part may be held back.
SCALE_FLOOR, LOWER_FLOOR = 1e-3, 1e-8
# Below this gap the factor's errors begin to matter, and steps no longer overshoot.
NEAR_OPTIMUM = 1e-4
# Among this many bounds, some dispatch always costs nearly the same. The proximal term lets it
# trade places only slowly, and meanwhile it blocks every step. With fewer bounds that soon ends.
FEWEST_BOUNDS_TO_DRIFT = 200_000
# Such a drift shows below this gap. To end it, each dispatch is held in place by the stiffness, and
# its cost shifts to bear the force that this takes.
DRIFT_BELOW, STIFFNESS = 1e-8, 1e-5
# The most that a cost changes, as a share of its terms: for that force, or for the perturbation. It
# outweighs the proximal term, and stays below what the checks allow.
COST_SHIFT = 3e-7

# Shares of mu for the perturbation. They keep duals and values below 1e5 and 1e4 times the typical.
MARGIN, DAMPING = 1e-5, 1e-4
# For a second start. It keeps duals lower, but a chain of ramps that needs huge ones is then slow.
WIDE_MARGIN = 0.1
# For a third start. It frees small flows beside a huge store's level, and risks more rounding.
WEAK_REGULARISATION = 1e-11

# How much of the way to the boundary a step goes: a short one keeps further inside.
TO_BOUNDARY_SHORT, TO_BOUNDARY_LONG = 0.9, 0.99
# Each of Gondzio's correctors saves about 4% of the rounds. So there is one more for each doubling
# of the factor's flops beyond this many a node, which is what a round's other passes cost.
FEWEST_CORRECTORS, MOST_CORRECTORS, PER_NODE = 2, 8, 2500.0
# While all goes well they reach this share of Mehrotra's mu, which saves a wide network rounds.
AMBITION = 0.4
# They push every s z into this factor around mu.
CENTRALITY = 10.0
# A step below this length gets the most correctors.
SHORT_STEP = 0.35
# Far from the optimum a few bounds block a step that suits all others. So it goes this many times
# as far, or past this share of the bounds. That saves a quarter to a third of the rounds.
OVERSHOOT, PASSED_SHARE = 3.0, 1e-4
# What it would cross keeps this share of its slack, and this share of mu. The same share of mu is
# the most that such a step aims for.
KEPT, HELD_MU = 0.3, 0.2
# A slack below this share of its bound is known better than the difference of value and bound.
RESOLVED = 1e-9
# Rounds without progress until steps become careful, and until the path is given up.
STRUGGLING, PATIENCE = 3, 25

# A start from an earlier solution keeps this share of the usual one. Less is slower, or stalls.
COLD_SHARE = 0.1
# Closing has left no plan if the gap then grows to this multiple of itself, and of the whole cost.
ASTRAY = 10.0

# With fewer capacities the dense work is a small part of a round, and closing some would not pay.
FEWEST_CAPACITIES = 200
# A built capacity can be too small to show yet, so closing waits until the gap times the number of
# capacities is below this. A dense factor is worth more risk, with each doubling of its cost.
CLOSE_BELOW = 0.1
# While mu fell by the factor, such a capacity fell by at least this power of it.
WATCHED_FALL, FALLS_LIKE_MU = 5.0, 0.8
# It is this share of its cost from the market. Closing a smaller share of all would not pay.
LEAST_DISTANCE, FEWEST_CLOSED = 1 / 3, 1 / 5
# A start's prices are no guide if they put this share of its own investment as far from the market.
MISJUDGED = 0.1

# The finish is tried from this share of the tolerance on. Earlier it seldom finds the active set.
FINISH_BELOW = 1e-5
# A bound is active if the predictor leaves less than this share of its slack. Each pass of the
# projection takes a value for being at its bound within ever less: by this factor a pass.
ACTIVE, NEAR = 0.1, 1e-2
# The projection ends after this many passes. Each gains some digits, or never will.
MOST_PASSES = 8
# The rounds end when the finish leaves rows and prices these errors, as shares of their own terms.
# The tie rule is met as closely as the prices.
EXACT_ROWS, EXACT_PRICES = 1e-13, 1e-5
# A plan that passes the checks but is not exact gets this many rounds times nodes to become so.
MOST_SPARE_WORK = 2e6

# A value is tied if a random move along the optimal face changes it by this share of its room.
# Below the second, the factor's errors move most prices, which would make that face huge.
TIED_COLUMN, TIED_ROW = 1e-9, 1e-5
# A face starts with mu at this multiple of its typical price times size. With a tenth of it, mu can
# fall before the rows hold, and the steps then crawl.
FACE_START = 1e3
# A rough face ends with this many steps under this imbalance. An hourly year's rows then hold to
# 1e-10, where they would stay at 1e-6.
STEPS_ONTO_ROWS, ROWS_FIRST = 12, 1e5
# An auxiliary program takes some dozens of rounds. One that takes this many will not be solved.
MOST_INNER_ROUNDS = 200
# Beyond this many times the typical size, any row holds relative to its own terms.
FAR_OUT = 1e7
