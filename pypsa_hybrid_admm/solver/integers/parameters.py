"""The tuning numbers of the integer search. Effort is counted, never timed, so results repeat."""

# Scaling

# A scaled flow, and a scaled cost, is about this large. HiGHS's tolerances of 1e-7 to 1e-6 are
# absolute, and it stays accurate up to about 1e7, so this leaves room on both sides.
TYPICAL = 100.0
# No flow counts as smaller than this share of the largest that it is joined to: a bus with a tiny
# load may still carry large flows.
SMALLEST_SHARE = 1e-4
# Scaled costs and coefficients stay below this, however many are tiny. HiGHS fails far above it.
LARGEST_SCALED = 1e9
# A size is handed on through at most so many rows. Each pass reads the whole graph of series.
SIZE_PASSES = 20
# A part that turns over less than this share of the largest hides in its gap, and is solved again.
SMALL_PART = 0.1
# A flow with a smaller scaled coefficient in a row does not join its own part to that row's.
WEAK_LINK = 1e-2

# Tightening

# Totals of totals are resolved to this depth. Each pass reads the whole matrix.
TOTAL_PASSES = 8
# Propagation converges only in the limit. It ends after so many passes that change no integer, or
# when it has read the matrix so many times, and ignores gains below this share.
IDLE_PASSES, PROPAGATION_READS, SMALLEST_GAIN = 6, 50, 1e-3
# A coefficient is tightened if it is so many times larger than it need be. HiGHS does the rest.
LOOSE = 10.0
# An integer's coefficient that is still so many typical flows is a big M: HiGHS's tolerance for
# whole values would let a thousandth of a flow through.
BIG_M = 1e3
# Big Ms are then tightened for the plans that cost at most so many turnovers above the relaxation.
CEILING = 4.0

# Whole values

# A relaxed value is whole if rounding moves it this little, and any flow by this share.
NEARLY_WHOLE = 1e-5
# HiGHS's default tolerance for whole values, and that of a second try if flow leaks through.
WHOLENESS, STRICT_WHOLENESS = 1e-6, 1e-9
# Costs that differ by this share of their turnover are equal, also where they add up to zero.
EQUAL_COSTS = 1e-9

# What HiGHS gets whole

# Coefficients times steps. The simplex method's work grows so, and is about a second here.
BRIEF = 1e7
# Up to both of these, HiGHS nearly always proves its default gap within seconds.
FEW_INTEGERS, FEW_COEFFICIENTS = 2_000, 50_000
# HiGHS's default. A small model is solved to it even if mip_gap is coarser, as that costs little.
HIGHS_GAP = 1e-4
# Even a small model can take hours. After the first number of nodes a coarser mip_gap is enough,
# and after the second HiGHS stops, unless a time limit says how long the user will wait.
WHOLE_ENOUGH_NODES, WHOLE_MOST_NODES = 5_000, 100_000
# Coefficients times steps beyond which HiGHS's root node alone outlasts the search in chunks.
WHOLE_LARGEST = 3e7
# Below that, HiGHS goes on while its gap falls to this share within so many of its own checks of
# limits, times the coefficients and steps. It checks after each round of cuts, and each node.
WHOLE_PROGRESS, WHOLE_PATIENCE = 0.9, 1e8
# A model with few integers counts as so many times smaller, since its proof is likely to end.
FAVOUR_OF_FEW = 30
# Each round of tangents to quadratic costs cuts their error to about a quarter.
TANGENT_ROUNDS, EVEN_TANGENTS = 20, 7
# Narrowing a conflict only shortens a message, so it gets few nodes and few trials.
CONFLICT_NODES, CONFLICT_TRIALS = 2_000, 40

# Stages

# The first stage aims at this gap. One sweep usually reaches it, and finer ones are slower.
COARSE_GAP = 0.01
# The second stage starts no work once the rounds are so many times those of the first.
REFINEMENT_ROUNDS = 2.25
# It solves chunks to this share of the gap that is left: the bound's weakness is most of that.
REFINEMENT_PRECISION = 0.2
# Relaxations and designs in each stage. Each design costs a sweep.
COARSE_COUNTS, FINE_COUNTS = (24, 3), (100, 6)
# A Lagrangian bound costs more than a sweep. So many branches get one, if it closes this share of
# what the gap has to lose.
LAGRANGIAN_BOUNDS, WORTHWHILE_BOUND = 4, 1 / 3
# A design is passed over if it would not win even with only this share of the best plan's excess
# over its own relaxation.
COARSE_HOPE, FINE_HOPE = 0.75, 0.5
# Up to so many integers are all branched on, with up to so many relaxations: that is a proof.
BRANCHED_INTEGERS, BRANCHED_RELAXATIONS = 40, 800

# Chunks

# HiGHS's time grows fast with the integers of a chunk, and with its length if there is storage.
INTEGERS_PER_CHUNK, SHORTEST_CHUNK, LONGEST_CHUNK = 5_000, 12, 48
# Chunks are solved in order within lanes of so many, and the lanes side by side. A lane's last
# chunk has to meet the first of the next, so few long lanes give the better plan.
SHORTEST_LANE, LONGEST_LANE, FEWEST_LANES = 4, 16, 4
# The chunks together may miss their own optima by this share of the gap aimed at.
SHARE_OF_GAP = 0.25
# A chunk's plan rarely improves after the first number of nodes. Without one it gets the second.
CHUNK_ENOUGH_NODES, CHUNK_MOST_NODES = 50, 5_000
# So many chunks show whether a sweep pays for the others, and half of them whether a bound does.
SAMPLE = 8
# A chunk gets more freedom at once if being whole costs it so many times what it costs others.
UNUSUAL = 3
# An infeasible chunk is widened twice, and further while HiGHS can still take its integers.
FEWEST_WIDENINGS, WIDEST_INTEGERS = 2, 20_000
# Sweeps to repair an overdrawn budget, one for each freedom, and sweeps to improve one plan.
REPAIRS, IMPROVEMENTS = 3, 8
# A chunk pays this much more than a budget's price for exceeding its share, and earns this much
# less for saving. The floor is a share of what the whole system costs per unit of the budget.
MARKUP, PRICE_FLOOR = 0.2, 0.01
# The price of a row that must hold if at all possible, in the same unit as the floor.
STIFF = 100.0
# A reduced cost that is rounding does not count towards a bound so many times its column's size.
FAR = 1e3

# The client hears from a busy worker this often, so that Ctrl-C and time limits act soon.
SECONDS_PER_MESSAGE = 0.05
