"""The settings of Band's search, which are the same for every problem.

`asv_bench/measure_heuristics.py` shows what is lost without each heuristic. It patches this
module, so read a value as `constants.NAME` where it is used.
"""

# --- The start

# At first a few designs are the anchors of all lines, and breeding from them alone would settle on
# a local front. So for this many generations, parents come from a population of `DWU()`.
STARTER_GENERATIONS = 50

# --- When to review

# Reviews take most of Band's time. They are this many generations apart at first.
FIRST_PERIOD = 5
# The period doubles after each of these ages.
AGES_OF_DOUBLING = (60, 200)
# Once this many designs wait, the first period holds again.
MOST_WAITING = 4000
# Far from the front, most designs are hopeless. Those of a batch this large do not wait.
LEAST_SCREENED = 500

# --- Lines and their trials

# The most lines that are drawn at once, by the number of objectives.
MOST_DRAWN_FOR_ONE_OBJECTIVE = 1
MOST_DRAWN_FOR_TWO_OBJECTIVES = 256
MOST_DRAWN_FOR_MORE_OBJECTIVES = 1024
# How many old lines are kept for each that may be drawn.
KEPT_PER_DRAWN = 2
# A trial is first judged after this share of the run so far, and then whenever its length doubles.
FIRST_VERDICT = 0.1
# A trial takes at least this many generations.
SHORTEST_TRIAL = 10
# In allowances: what a trial's corners may have gained, on average, in the second half of it.
SETTLED = 0.3

# --- Who may be a member

# The archive is compacted once it has more points than this.
MOST_ARCHIVED = 8192
# The share of the allowance that a newcomer may use. It leaves some unused, or the next small gain
# on the front would push it out.
ENTRY = 0.92
# A member may use the whole allowance, but for the rounding of its lag.
STAY = 0.999
# Facing a gap in the front, a design is unbeaten however poor it is in one objective. So it must
# also be within this many allowances of an anchor.
REACH = 3.0

# Supported designs alone may leave a hole in the front while the lines there are on trial. There is
# one if the members fall short of a design by this share of their span, beyond their spacing.
HOLE = 0.04
# That is judged by at most this many members.
MOST_JUDGING_HOLES = 128

# --- Spreading the members

# The share of its squared distance that a design forfeits by using the whole allowance.
LAG_PENALTY = 0.22
# How much a design's squared distance gains if it also fills a gap in a front of two objectives.
# With more, a few designs cannot cover the front anyway.
GAP_BONUS = 0.85
# How many times its usual most a cell may hold. With more objectives, the cells differ in size.
CELL_SLACK_FOR_TWO_OBJECTIVES = 1
CELL_SLACK_FOR_MORE_OBJECTIVES = 2
# Beyond this share of the cone's angle, an objective's best design is at the cone's edge.
EDGE = 0.9
# Such a design is returned if that leaves this share of the members' least distance.
LEAST_DISTANCE_LEFT = 0.95
# The most members that are spread by swaps, which take time in proportion to their number squared.
MOST_SWAPPED = 500

# --- Parents

# The anchors' share of the parents grows with the rate at which members are still pushed out.
LEAST_ANCHOR_SHARE = 0.02
MOST_ANCHOR_SHARE = 0.9
ANCHOR_SHARE_PER_DROP = 70
# What is left of that rate after a generation.
DROP_MEMORY = 0.95
# Anchors on trial, and crowded members, win tournaments of these sizes.
ANCHOR_TOURNAMENT = 2
MEMBER_TOURNAMENT = 32

# --- Outposts, among plans

N_OUTPOSTS = 5
# Their share of the children.
OUTPOSTS_SHARE = 0.5
# What each allowance of lag costs, and what it costs more beyond the third number.
COST_OF_LAG = 0.15
COST_BEYOND_FREE_LAG = 0.3
FREE_LAG = 0.8
# A step may leave as little as this share of an outpost's merit, so that it does not get stuck.
LEAST_MERIT_KEPT = 0.9
# Of a generation, only so many that lag least may become outposts.
MOST_NEWCOMERS = 32
