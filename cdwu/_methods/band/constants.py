"""The settings of Band's search, which are the same for every problem.

`asv_bench/measure_heuristics.py` shows what is lost without each.
"""

STARTER_GENERATIONS = 50

# In generations.
PERIOD = 5
SHORTEST_TRIAL = 10
# A trial is first judged after this share of the run so far, and then whenever its length doubles.
FIRST_VERDICT = 1 / 32
# In allowances: what a trial's corners may have gained, on average, in the second half of it.
SETTLED = 0.3
# A newcomer leaves some allowance unused, or the next small gain on the front would push it out.
ENTRY = 0.92
# A member that nothing beats may stay this far from a corner, which drifts aside as it falls.
GRACE = 1.3
# The share of its squared distance that a design forfeits by using the whole allowance.
LAG_PENALTY = 0.18
DROP_MEMORY = 0.95**PERIOD
# With one objective, two, and more: the most lines that are drawn at once.
MOST_DRAWN = (1, 256, 1024)
KEPT_PER_DRAWN = 2
SPARES_PER_MEMBER, MOST_SPARES = 4, 1024
# Facing a gap in the front, a corner rests on one objective alone. So a member must also be within
# this many allowances of the anchor in each objective.
REACH = 3.0
MOST_ARCHIVED = 8192
# Swaps take time in proportion to the square of the members.
MOST_SWAPPED = 500
# How much a design's squared distance gains if it also fills a gap in a front of two objectives.
# With more, a few designs cannot cover the front anyway.
GAP_BONUS = 0.6

# Anchors are parents in proportion to how often members are still pushed out.
LEAST_ANCHOR_SHARE, MOST_ANCHOR_SHARE = 0.04, 0.9
ANCHOR_SHARE_PER_DROP = 200
# What they gain if there are as many lines on trial as members.
TRIAL_SHARE = 0.1
# Parents: the size of the tournament, of how many a nearby mate is the closest, the share of such
# mates, and the share of fine moves.
ANCHOR_MATING = 2, 8, 0.5, 0.2
MEMBER_MATING = 48, 16, 0.4, 0.25
