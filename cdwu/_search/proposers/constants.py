"""The settings of the breeder and its scouts, which are the same for every problem.

`asv_bench/measure_search.py` shows what is lost without each part. It patches this module, so read
a value as `constants.NAME` where it is used. Those of a scout's descent are in `_core/scouts/`.
"""

import numpy as np

# --- Operators

# What a step is worth, by crossover, a wide differential and a local one. On a front that has been
# reached, wide moves earn by straying as far from it as dominance allows.
STEP_WORTH = np.array([2.0, 1.0, 2.0])
# What each operator gets, whatever it has earned, so that it can earn again.
LEAST_OPERATOR_SHARE = 0.03
# Crossover and mutation get this much for each variable, up to the second share. Only a mutation
# leaves a local front, and it earns nothing until it does.
CROSSOVER_SHARE_PER_VARIABLE = 0.07
MOST_CROSSOVER_SHARE_UNEARNED = 0.6
# What is left of the earnings after a generation.
TALLY_MEMORY = 0.9

# --- The scouts' budget

# They may take this share of a generation, and at first of the run.
SCOUTS_SHARE = 0.5
# Their share of the run halves by the time that they have spent this many evaluations,
PATIENCE = 1400
# or this many for each design of a smaller population.
PATIENCE_PER_DESIGN = 14
# Scouts that are under way may go on to this many times their allowance. They then come in waves,
# which saves time: a generation with a few of their designs takes as long as one with many.
OVERDRAFT = 2
MOST_SCOUTS = 32
# A scout compares itself with at most this many of the population.
MOST_KNOWN = 1024
# With noise, probes stay this share of a range apart. Closer ones would measure the noise.
WIDTH_UNDER_NOISE = 0.15

# --- Landmarks

# More than the first number are thinned to the second.
MOST_LANDMARKS = 48
N_LANDMARKS_LEFT = 32
# The method is reminded of them every so many generations.
REMINDER_PERIOD = 8
