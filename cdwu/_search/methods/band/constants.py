"""The settings of Band's search, which are the same for every problem.

`asv_bench/measure_heuristics.py` shows what is lost without each heuristic.
"""

# At first a few designs are the anchors of all lines, and breeding from them alone would settle on
# a local front. So for this many generations, parents come from a population of `DWU()`.
STARTER_GENERATIONS = 50

# Reviews take most of Band's time. They are this many generations apart at first, and twice as many
# from each of these ages on, unless that would leave more than so many designs waiting.
FIRST_PERIOD = 5
AGES_OF_DOUBLING = (60, 200)
MOST_WAITING = 4000
# Far from the front, most designs are hopeless. Those of a batch this large do not wait.
LEAST_SCREENED = 500

# With one objective, two, and more: the most lines that are drawn at once.
MOST_DRAWN = (1, 256, 1024)
KEPT_PER_DRAWN = 2
# A trial is first judged after this share of the run so far, and then whenever its length doubles.
# It takes at least so many generations.
FIRST_VERDICT, SHORTEST_TRIAL = 0.1, 10
# In allowances: what a trial's corners may have gained, on average, in the second half of it.
SETTLED = 0.3
MOST_ARCHIVED = 8192

# A newcomer leaves some allowance unused, or the next small gain on the front would push it out.
ENTRY = 0.92
# Facing a gap in the front, a design is unbeaten however poor it is in one objective. So it must
# also be within this many allowances of an anchor.
REACH = 3.0
# The share of its squared distance that a design forfeits by using the whole allowance.
LAG_PENALTY = 0.22
# How much a design's squared distance gains if it also fills a gap in a front of two objectives.
# With more, a few designs cannot cover the front anyway.
GAP_BONUS = 0.85
# With two objectives, and with more, where the front's cells differ in size: how many times its
# usual most a cell may hold.
CELL_SLACK = (1, 2)
# Beyond this share of the cone's angle, an objective's best design is at the cone's edge. It is
# returned if that leaves this share of the members' least distance.
EDGE, LEAST_DISTANCE_LEFT = 0.9, 0.95
# Swaps take time in proportion to the square of the members.
MOST_SWAPPED = 500

# Anchors are parents in proportion to how often members are still pushed out.
LEAST_ANCHOR_SHARE, MOST_ANCHOR_SHARE, ANCHOR_SHARE_PER_DROP = 0.02, 0.9, 70
# What is left of that rate after a generation.
DROP_MEMORY = 0.95
# Anchors on trial, and crowded members, win tournaments of these sizes.
TOURNAMENTS = 2, 32
